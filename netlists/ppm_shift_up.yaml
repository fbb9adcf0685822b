# The receiver of ppm_apd with Baker's (1993) shift-up bias: every sample of an empty slot gets `shift` more
# electrons, so errors are common, and each error counts with the weight that undoes the shift.
# Too small a shift gives few errors. Too large a one gives many, but a few of them carry all the weight: the
# estimate falls too low, and is marked untrusted. See both, as in his Fig. 6.4:
#   berflow run ppm_shift_up --bits 200000 --sweep shift=0:50000:11 --plot shift.png
# Method adaptive finds the best shift by itself, and method auto does far better than any shift.
description: PPM into an avalanche photodiode, with the empty slots shifted up

parameters:
  order: 2                    # slots in a word
  bit_rate: 1 kbit/s
  samples_per_slot: 10
  signal_power: 11.6 pW       # all the light in the pulse's slot
  background_power: 10 pW     # all the light in an empty slot
  gain: 200
  ionization_ratio: 0.02
  dark_current: 5.2 pA
  thermal_sigma: 0 A          # the preamplifier's noise in each sample
  tail: -0.05                 # how much of the previous slot the integrator lets in
  shift: 16000                # electrons a sample; the best value grows with signal_power

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  encoder: {type: ppm_encoder, order: $order, samples_per_slot: $samples_per_slot}
  laser: {type: laser, on_power: $signal_power, off_power: $background_power}
  apd:
    type: shift_up_apd
    shift: $shift
    gain: $gain
    ionization_ratio: $ionization_ratio
    quantum_efficiency: 0.75
    wavelength: 810 nm
    dark_current: $dark_current
  thermal: {type: gaussian_noise, sigma: $thermal_sigma}
  integrator: {type: integrator, length: $samples_per_slot, tail: $tail}
  decoder: {type: ppm_decoder, order: $order}
  errors: {type: error_counter}

connections:
  - bits -> encoder -> laser -> apd -> thermal -> integrator -> decoder -> errors.received
  - bits -> errors.sent
  - encoder -> apd.control    # tells the bias which slots are empty

run:
  method: importance          # mc turns the bias off
  accuracy: 5%
