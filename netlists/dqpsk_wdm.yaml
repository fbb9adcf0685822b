# The long-haul link of Serena et al. (2009), section IV.B, measured on its middle channel. It takes minutes:
#   berflow run dqpsk_wdm --max-time 1h --out wdm.json
# The paper's RZ case is
#   --set pulse=rz --set spans=20 --set noise_figure=4dB --set residual=12.5ps/nm --set fields=separate
description: DQPSK channels at 40 Gb/s through amplified, dispersion-managed spans

parameters:
  power_dbm: 0              # of each channel
  pulse: nrz
  rise_fraction: 0          # the paper gives none; slower edges spill less into the next channel
  spans: 10
  channels: 5
  fields: one               # "separate" leaves out four-wave mixing, and needs only 8 samples a symbol
  noise_figure: 9 dB
  polarizations: 1          # that carry noise
  residual: 25 ps/nm        # the dispersion that each span leaves
  precompensation: -290 ps/nm
  phase_step: 3 mrad
  # The symbols by which the outermost channel slips past the middle one. A frame, a power of 4, must be longer.
  walk_off: >-
    (max(abs($spans * $residual), abs($precompensation)) + 500 ps/nm) * max(1, floor($channels / 2)) * 0.4 nm / (50 ps)
  frame_symbols: 4 ^ max(2, ceil(log2($walk_off) / 2))
  samples_per_symbol: max(8, 4 * $channels)

subsystems:
  sender:
    outputs: [light, sent]
    blocks:
      bits: {type: de_bruijn_source, rate: 40 Gbit/s, symbols: $frame_symbols, bits_per_symbol: 2}
      transmitter:
        type: dqpsk_transmitter
        power: $power_dbm dBm
        pulse: $pulse
        rise_fraction: $rise_fraction
        samples_per_symbol: $samples_per_symbol
    connections:
      - bits -> transmitter -> light
      - bits -> sent

  neighbour:
    blocks:
      sender: {type: sender}
      multiplexer: {type: wdm_multiplexer, spacing: 50 GHz, fields: $fields}
    connections:
      - in -> multiplexer -> out
      - sender -> multiplexer.add

  span:
    blocks:
      fibre:
        type: fibre
        length: 100 km
        attenuation: 0.2 dB/km
        dispersion: 8 ps/nm/km
        nonlinearity: 2 * pi * 2.7e-20 m^2/W / (1550 nm * 63 µm^2)
        phase_step: $phase_step
      compensator: {type: linear_dispersion, dispersion: $residual - 800 ps/nm}
      amplifier: {type: optical_amplifier, gain: 20 dB, noise_figure: $noise_figure, polarizations: $polarizations}
    connections:
      - in -> fibre -> compensator -> amplifier -> out

  arm:
    parameters: {phase: 45 deg}
    blocks:
      interferometer: {type: delay_interferometer, phase: $phase}
      detector: {type: balanced_detector}
      filter: {type: bessel_filter, cutoff: 13 GHz, order: 5}
      sampler: {type: frame_sampler}
    connections:
      - in -> interferometer
      - interferometer.constructive -> detector.plus
      - interferometer.destructive -> detector.minus
      - detector -> filter -> sampler -> out

blocks:
  middle: {type: sender}
  neighbours: {type: neighbour, repeat: $channels - 1}
  precompensator: {type: linear_dispersion, dispersion: $precompensation}
  line: {type: span, repeat: $spans}
  postcompensator: {type: linear_dispersion, dispersion: -$precompensation - $spans * $residual}
  channel_filter: {type: channel_filter, bandwidth: 30 GHz, order: 2}
  in_phase: {type: arm, phase: 45 deg}
  quadrature: {type: arm, phase: -45 deg}
  serializer: {type: serializer}
  slicer: {type: slicer}
  errors: {type: error_counter}

connections:
  - middle -> neighbours -> precompensator -> line -> postcompensator -> channel_filter
  - channel_filter -> in_phase -> serializer.first
  - channel_filter -> quadrature -> serializer.second
  - serializer -> slicer -> errors.received
  - middle.sent -> errors.sent

run:
  method: stratified
  accuracy: 20%
  # Long steps, and more noise so that the fast system errs wherever the true one might.
  fast: {phase_step: 10 * $phase_step, noise_figure: $noise_figure + 3 dB}
  max_rejection: 15

# One channel with no Kerr effect. The amplifiers leave it an OSNR of 58 dB + power - loss - noise figure - spans.
theory:
  model: linear_dqpsk
  osnr_db: 57.954 + $power_dbm - 20 - $noise_figure / (1 dB) - to_db(max($spans, 1))
  pulse: $pulse
  rise_fraction: $rise_fraction
  polarizations: $polarizations
  samples_per_symbol: $samples_per_symbol
