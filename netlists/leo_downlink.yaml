# A small satellite low over the horizon sends 100 Mbit/s to a 40 cm telescope with a photon-counting array. Try:
#   berflow run leo_downlink --sweep distance=1500km:3000km:7 --plot ber.png
#   berflow solve leo_downlink --vary peak_power=0.2W:3W --ber 1e-9
description: A PPM downlink from low Earth orbit, with loss, pointing, turbulence, spreading and clock jitter

parameters:
  order: 16
  guard_slots: 4              # time for the laser to recharge; with 16 more they make slots of 2 ns
  bit_rate: 100 Mbit/s
  peak_power: 1 W             # the mean power is a twentieth of this
  distance: 1500 km
  divergence: 500 µrad        # a wider beam forgives the pointing, and brings less light
  pointing_jitter: 50 µrad
  background_power: 50 pW     # the sky, behind the optical filter
  coherence_time: 1 ms        # 25,000 words: it bunches the errors and leaves the BER as it is

blocks:
  bits: {type: bit_source, rate: $bit_rate}
  encoder: {type: ppm_encoder, order: $order, guard_slots: $guard_slots}
  laser: {type: laser, on_power: $peak_power, extinction_ratio: 40 dB}
  path:
    type: path_loss
    distance: $distance
    divergence: $divergence
    receive_aperture: 40 cm
    loss: 10 dB               # the air, and the optics at both ends
  pointing: {type: pointing_jitter, jitter: $pointing_jitter, divergence: $divergence, coherence_time: 10 ms}
  # The telescope averages over many small eddies, which leaves a scintillation index of 0.066.
  turbulence: {type: gamma_gamma_turbulence, alpha: 40, beta: 25, coherence_time: $coherence_time}
  # Both of these move light into the neighbouring slots, so they come before the counter.
  spreading: {type: pulse_spreading, spread: 150 ps}
  clock: {type: timing_jitter, jitter: 50 ps}
  sky: {type: background_light, power: $background_power}
  # An array shares the photons among many elements, so its dead time is left out.
  counter: {type: photon_counter, wavelength: 1550 nm, quantum_efficiency: 0.5, dark_rate: 100 kHz}
  decoder: {type: ppm_decoder}
  errors: {type: error_counter}

connections:
  - bits -> encoder -> laser -> path -> pointing -> turbulence -> spreading -> clock -> sky -> counter
  - counter -> decoder -> errors.received
  - bits -> errors.sent
