# Differential PSK, whose BER is exp(-snr) / 2 (Remondo et al., 2000, section III-B). Try:
#   berflow run dpsk --sweep snr_db=6:15:10 --plot ber.png
# The receiver compares the envelopes of the sum and the difference of two symbols.
# This diagram is arranged to be easy to bias. The noise on the sum and on the difference is independent, so it is
# added there: each decision has two noise samples to itself, and each takes a bias of its own. In a real receiver,
#   encoder -> mapper -> complex_noise -> differential_detector -> slicer
# each noise sample enters two decisions. The BER is the same, but an error needs the noise of two symbols to move
# together, in a direction that depends on the data.
description: Differential phase-shift keying with envelope detectors

parameters:
  snr_db: 10    # A² / (2 sigma²), with an amplitude A of 1 and the sigma of the receiver's input

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  encoder: {type: differential_encoder}
  mapper: {type: nrz_mapper}
  branches: {type: sum_and_difference}
  # Method adaptive tunes these for each sent bit. It moves the branch that holds the signal towards zero,
  # and widens the noise on the other.
  sum_noise: {type: complex_noise, sigma: sqrt(0.25 / from_db($snr_db)), bias: {inward: 0, scale: 1}}
  difference_noise: {type: complex_noise, sigma: sqrt(0.25 / from_db($snr_db)), bias: {inward: 0, scale: 1}}
  sum_envelope: {type: envelope_detector}
  difference_envelope: {type: envelope_detector}
  invert: {type: gain, gain: -1}
  compare: {type: adder}
  slicer: {type: slicer}
  errors: {type: error_counter}

connections:
  - bits -> encoder -> mapper -> branches
  - branches.sum -> sum_noise -> sum_envelope -> compare.a
  - branches.difference -> difference_noise -> difference_envelope -> invert -> compare.b
  - compare -> slicer -> errors.received
  - bits -> errors.sent

run:
  method: adaptive

theory: {model: dpsk, snr_db: $snr_db}
