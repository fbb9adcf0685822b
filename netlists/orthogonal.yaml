# The correlation receiver of Figueiras Vidal et al.: one output for each of `order` orthogonal signals, all with
# noise of variance 1, and the largest wins. Slots in time are orthogonal signals like any others. Try:
#   berflow run orthogonal --sweep energy=10,20,40,100
description: Orthogonal signals in white Gaussian noise

parameters:
  order: 4
  energy: 40                  # the square of the sent output's mean

blocks:
  bits: {type: bit_source, rate: 1 kbit/s}
  encoder: {type: ppm_encoder, order: $order}
  correlators: {type: nrz_mapper, low: 0, high: sqrt($energy)}
  noise: {type: gaussian_noise, sigma: 1}
  decoder: {type: ppm_decoder}
  errors: {type: error_counter}

connections:
  - bits -> encoder -> correlators -> noise -> decoder -> errors.received
  - bits -> errors.sent

theory: {model: orthogonal, order: $order, energy: $energy}
