# Baker's (1993) free-space receiver, with the values of his Table 6.1. Try:
#   berflow run ppm_apd --sweep signal_power=11pW:13.4pW:9 --plot ber.png
description: Pulse position modulation into an avalanche photodiode

# Names that --set and --sweep can change, and that blocks use as $name.
# A value is a number in SI units, a quantity with its unit, or arithmetic.
parameters:
  order: 2                    # slots in a word
  bit_rate: 1 kbit/s
  samples_per_slot: 10
  signal_power: 11.8 pW       # all the light in the pulse's slot
  background_power: 10 pW     # all the light in an empty slot
  gain: 200
  ionization_ratio: 0.02
  dark_current: 5.2 pA
  thermal_sigma: 0 A          # the preamplifier's noise in each sample
  tail: -0.05                 # how much of the previous slot the integrator lets in

# Each block has a name and a type. `berflow blocks TYPE` lists a type's parameters.
blocks:
  bits: {type: bit_source, rate: $bit_rate}   # every other rate follows from this one
  encoder: {type: ppm_encoder, order: $order, samples_per_slot: $samples_per_slot}
  laser: {type: laser, on_power: $signal_power, off_power: $background_power}
  apd:
    type: apd
    gain: $gain
    ionization_ratio: $ionization_ratio
    quantum_efficiency: 0.75
    wavelength: 810 nm
    dark_current: $dark_current
  thermal: {type: gaussian_noise, sigma: $thermal_sigma}
  integrator: {type: integrator, length: $samples_per_slot, tail: $tail}
  decoder: {type: ppm_decoder, order: $order}
  errors: {type: error_counter}

# A bare name is the block's main input or output; block.port names another.
connections:
  - bits -> encoder -> laser -> apd -> thermal -> integrator -> decoder -> errors.received
  - bits -> errors.sent       # the engine delays this to match

# Flags on the command line override these.
run:
  method: auto
  accuracy: 5%
