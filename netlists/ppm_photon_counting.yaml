# An ideal photon counter: the only noise is the Poisson law of the light itself. Try:
#   berflow run ppm_photon_counting --sweep signal_photons=5:40:8 --plot ber.png
description: Pulse position modulation into a photon counter

parameters:
  order: 16
  signal_photons: 10          # the mean count that the pulse adds to its slot
  background_photons: 0.2     # the mean count in every slot
  bit_rate: 1 Mbit/s
  # Blocks work in watts. This much power brings one photon a slot: h c / wavelength, times the slot rate.
  one_photon: 6.62607015e-34 J*s * 299792458 m/s / (1550 nm) * $bit_rate * $order / log2($order)

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  encoder: {type: ppm_encoder, order: $order}
  laser: {type: laser, on_power: $signal_photons * $one_photon}
  sky: {type: background_light, power: $background_photons * $one_photon}
  counter: {type: photon_counter, wavelength: 1550 nm}   # also takes quantum_efficiency, dark_rate and dead_time
  decoder: {type: ppm_decoder}                           # counts often tie, and a tie is decided at random
  errors: {type: error_counter}

connections:
  - bits -> encoder -> laser -> sky -> counter -> decoder -> errors.received
  - bits -> errors.sent

theory:
  model: photon_counting_ppm
  order: $order
  signal_photons: $signal_photons
  background_photons: $background_photons
