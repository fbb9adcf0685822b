# The light and the photodiode of ppm_apd, switched on and off once a bit. A 1 is noisier than a 0, so the best
# threshold lies below the middle. Try:
#   berflow optimize ook_apd --vary threshold=0.4:0.6
description: On-off keying into an avalanche photodiode

parameters:
  bit_rate: 1 kbit/s
  samples_per_slot: 10        # a slot is a bit here
  signal_power: 11.8 pW       # all the light in a 1
  background_power: 10 pW     # all the light in a 0
  gain: 200
  ionization_ratio: 0.02
  dark_current: 5.2 pA
  thermal_sigma: 0 A
  tail: -0.05
  threshold: 0.5              # 0 is the integrator's mean output for a 0, and 1 is its mean for a 1

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  laser: {type: laser, on_power: $signal_power, off_power: $background_power, samples_per_bit: $samples_per_slot}
  apd:
    type: apd
    gain: $gain
    ionization_ratio: $ionization_ratio
    quantum_efficiency: 0.75
    wavelength: 810 nm
    dark_current: $dark_current
  thermal: {type: gaussian_noise, sigma: $thermal_sigma}
  integrator: {type: integrator, tail: $tail}
  slicer:
    type: slicer
    # The current at that share of the way from dark to light, plus the tail of an average bit before it.
    # 0.489981794 A/W is the responsivity before the gain: the quantum efficiency times q λ / h c.
    threshold: >-
      $samples_per_slot * $gain * ((1 + $tail) * $dark_current + 0.489981794 A/W * (
      (1 + $tail) * $background_power + ($threshold + $tail / 2) * ($signal_power - $background_power)))
  errors: {type: error_counter}

connections:
  - bits -> laser -> apd -> thermal -> integrator -> slicer -> errors.received
  - bits -> errors.sent
