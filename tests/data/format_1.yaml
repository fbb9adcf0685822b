# Files of format 1 must go on working. Never edit this one, nor the result files beside it. It gave format_1.json.
format: 1
description: Binary PPM into an avalanche photodiode
parameters:
  order: 2
  signal_power: 11.8 pW
blocks:
  bits:       {type: bit_source, rate: 1 kbit/s}
  encoder:    {type: ppm_encoder, order: $order, samples_per_slot: 10}
  laser:      {type: laser, on_power: $signal_power, off_power: 10 pW}
  apd:
    type: apd
    gain: 200
    ionization_ratio: 0.02
    quantum_efficiency: 0.75
    wavelength: 810 nm
    dark_current: 5.2 pA
  thermal:    {type: gaussian_noise, sigma: 0 A}
  integrator: {type: integrator, length: 10, tail: -0.05}
  decoder:    {type: ppm_decoder, order: $order}
  errors:     {type: error_counter}
connections:
  - bits -> encoder -> laser -> apd -> thermal -> integrator -> decoder -> errors.received
  - bits -> errors.sent
sweep:
  signal_power: [10.8 pW, 11 pW]
run:
  method: mc
  accuracy: 5%
