# A feedback loop: y[n] = x[n] + pole y[n-1]. It is linear, so the engine measures its memory and the
# fast methods work through it. Try:
#   berflow run one_pole_loop.yaml --sweep ebn0_db=4:14:6
description: A one-pole loop that undoes a channel's echo

parameters:
  ebn0_db: 8
  pole: 0.4

blocks:
  bits:     {type: bit_source, rate: 1 Mbit/s}
  mapper:   {type: nrz_mapper}
  channel:  {type: fir_filter, taps: [1, -$pole]}
  noise:    {type: gaussian_noise, ebn0: $ebn0_db}
  sum:      {type: adder}
  previous: {type: delay, samples: 1}       # every loop needs a delay
  feedback: {type: gain, gain: $pole}
  slicer:   {type: slicer}
  errors:   {type: error_counter}

connections:
  - bits -> mapper -> channel -> noise -> sum -> slicer -> errors.received
  - sum -> previous -> feedback -> sum.b
  - bits -> errors.sent
