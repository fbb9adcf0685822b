# The coded form of ppm_photon_counting, as in CCSDS 142.0-B-1. The word error rate is the frame error rate. Try:
#   berflow run scppm_downlink --method mc --sweep signal_photons=1.9:2.0:3 --plot ber.png
description: Serially concatenated PPM into a photon counter

parameters:
  order: 64
  rate: 1/2                   # or 1/3 or 2/3
  signal_photons: 1.96        # the mean count that the pulse adds to its slot
  background_photons: 0.2     # the mean count in every slot
  iterations: 32
  bit_rate: 1 Mbit/s
  # A codeword's 15120 bits carry 34 fewer than the rate says: the CRC and the tail.
  slot_rate: $bit_rate * 15120 / (15120 * $rate - 34) * $order / log2($order)
  # Blocks work in watts. This much power brings one photon a slot: h c / wavelength, times the slot rate.
  one_photon: 6.62607015e-34 J*s * 299792458 m/s / (1550 nm) * $slot_rate

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  encoder: {type: scppm_encoder, rate: $rate}
  modulator: {type: ppm_encoder, order: $order}
  laser: {type: laser, on_power: $signal_photons * $one_photon}
  sky: {type: background_light, power: $background_photons * $one_photon}
  counter: {type: photon_counter, wavelength: 1550 nm}
  decoder:
    type: scppm_decoder
    low: $background_photons                      # the mean counts that it expects
    high: $background_photons + $signal_photons
    iterations: $iterations
  errors: {type: error_counter}

connections:
  - bits -> encoder -> modulator -> laser -> sky -> counter -> decoder -> errors.received
  - bits -> errors.sent

run: {accuracy: 20%}   # about 100 wrong frames, each of which runs every iteration
