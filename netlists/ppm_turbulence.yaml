# The photon counter behind weak turbulence. Errors come from the rare deep fades, so the BER falls slowly. Try:
#   berflow run ppm_turbulence --sweep scintillation=0.1:0.5:5 --plot ber.png
description: Pulse position modulation through log-normal turbulence into a photon counter

parameters:
  order: 16
  signal_photons: 100         # the count that the pulse adds to its slot, averaged over the fades
  background_photons: 0.2     # the mean count in every slot
  scintillation: 0.3          # the variance of the fade, whose mean is 1
  bit_rate: 1 Mbit/s
  # Blocks work in watts. This much power brings one photon a slot: h c / wavelength, times the slot rate.
  one_photon: 6.62607015e-34 J*s * 299792458 m/s / (1550 nm) * $bit_rate * $order / log2($order)

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  encoder: {type: ppm_encoder, order: $order}
  laser: {type: laser, on_power: $signal_photons * $one_photon}
  # Each word gets a fade of its own. A coherence_time would bunch the errors, and leave the BER as it is.
  turbulence: {type: lognormal_turbulence, scintillation: $scintillation}
  sky: {type: background_light, power: $background_photons * $one_photon}   # added after the fade, so it is steady
  counter: {type: photon_counter, wavelength: 1550 nm}
  decoder: {type: ppm_decoder}
  errors: {type: error_counter}

connections:
  - bits -> encoder -> laser -> turbulence -> sky -> counter -> decoder -> errors.received
  - bits -> errors.sent

theory:
  model: photon_counting_ppm
  order: $order
  signal_photons: $signal_photons
  background_photons: $background_photons
  scintillation: $scintillation
