# The last decision picks the echo to cancel. One wrong decision can cause the next, so the loop's memory
# has no limit and it runs by Monte Carlo. Try:
#   berflow run decision_feedback.yaml --sweep sigma=0.3,0.4,0.5
description: A decision-feedback equaliser beside a plain slicer

parameters:
  echo: 0.6       # of the previous bit
  sigma: 0.35

subsystems:
  equaliser:
    parameters:
      echo: 0
    blocks:
      sum:        {type: adder}
      slicer:     {type: slicer}
      previous:   {type: delay, samples: 1}
      after_zero: {type: constant, value: $echo}
      after_one:  {type: constant, value: -$echo}
      correction: {type: select}
    connections:
      - in -> sum -> slicer -> out
      - slicer -> previous -> correction.condition
      - after_zero -> correction.zero
      - after_one -> correction.one
      - correction -> sum.b

blocks:
  bits:      {type: bit_source, rate: 1 Mbit/s}
  mapper:    {type: nrz_mapper}
  channel:   {type: fir_filter, taps: [1, $echo]}
  noise:     {type: gaussian_noise, sigma: $sigma}
  dfe:       {type: equaliser, echo: $echo}
  slicer:    {type: slicer}
  equalised: {type: error_counter}
  plain:     {type: error_counter}

connections:
  - bits -> mapper -> channel -> noise
  - noise -> dfe -> equalised.received
  - noise -> slicer -> plain.received
  - bits -> equalised.sent
  - bits -> plain.sent
