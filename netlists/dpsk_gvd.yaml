# The linear link of Serena et al. (2009), section IV.A. Try:
#   berflow run dpsk_gvd --sweep osnr_db=6:12:4 --plot ber.png
#   berflow run dpsk_gvd --method stratified --json
description: NRZ-DPSK at 10 Gb/s through dispersion, with optical noise

parameters:
  osnr_db: 8                # in 12.5 GHz, with noise in both polarizations
  dispersion: 1000 ps/nm
  frame_symbols: 2 * max(3, 1 + ceil(abs($dispersion) / (500 ps/nm)))   # a frame must outlast the spread of a pulse
  receiver_samples: 5       # a bit; they hold all that the optical filter passes, so 16 gives the same BER

blocks:
  bits: {type: frame_source, rate: 10 Gbit/s, symbols: $frame_symbols}
  transmitter: {type: dpsk_transmitter, power: 0 dBm, samples_per_symbol: 16}
  band: {type: frame_resampler, samples_per_symbol: $receiver_samples}
  line: {type: linear_dispersion, dispersion: $dispersion}
  noise: {type: noise_loading, osnr: $osnr_db, signal_power: 0 dBm}
  optical_filter: {type: super_gaussian_filter, bandwidth: 18 GHz, order: 2}
  interferometer: {type: delay_interferometer}
  detector: {type: balanced_detector}
  electrical_filter: {type: bessel_filter, cutoff: 6.5 GHz, order: 5}
  sampler: {type: frame_sampler}
  slicer: {type: slicer}
  errors: {type: error_counter}

connections:
  - bits -> transmitter -> band -> line -> noise -> optical_filter -> interferometer
  - interferometer.constructive -> detector.plus
  - interferometer.destructive -> detector.minus
  - detector -> electrical_filter -> sampler -> slicer -> errors.received
  - bits -> errors.sent

run:
  # For method stratified: back to back, with more noise and a slower receiver in place of the dispersion.
  fast: {line.dispersion: 0, osnr_db: $osnr_db - 3.75, electrical_filter.cutoff: 5 GHz}

# A curve from berflow.theory, drawn on the plot beside the results.
theory: {model: linear_dpsk, osnr_db: $osnr_db, dispersion: $dispersion}
