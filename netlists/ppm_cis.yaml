# The receiver of ppm_apd with Baker's (1993) conditional sampling: the pulse is drawn as usual, and then an empty
# slot is drawn on condition that it comes within `offset` of the pulse. The weight is the chance of that.
# A smaller offset gives more errors, but the answer is right only while the condition holds every error. The
# integrator's `tail` lets an empty slot win from a little below the pulse, so offset 0 is too low, and untrusted:
#   berflow run ppm_cis --bits 200000 --sweep offset=0:10000:6 --plot offset.png
description: PPM into an avalanche photodiode, with an empty slot conditioned on the pulse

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
  offset: 5000                # electrons a sample
  condition: slot             # compare the slots' sums; sample compares each sample, as Baker did

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  encoder: {type: ppm_encoder, order: $order, samples_per_slot: $samples_per_slot}
  laser: {type: laser, on_power: $signal_power, off_power: $background_power}
  apd:
    type: cis_apd
    offset: $offset
    condition: $condition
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
