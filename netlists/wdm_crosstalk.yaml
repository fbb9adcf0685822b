# One channel of a WDM router, with in-band crosstalk from all the others, which are always on
# (Remondo et al., 2000, section IV). Currents are in units of the ON current. Try:
#   berflow run wdm_crosstalk --sweep xsr_db=-35:-20:7 --plot ber.png
#   berflow optimize wdm_crosstalk --vary threshold=0.2:0.6
description: On-off keying with in-band crosstalk from a WDM router

parameters:
  xsr_db: -25               # one interferer's power over the signal's
  snr_db: 10 * log10(128)   # 1 / (2 sigma²), about 21.07
  channels: 4               # the wanted one included; at least 2
  threshold: 0.5

blocks:
  bits: {type: bit_source, rate: 10 Gbit/s}
  field: {type: nrz_mapper, low: 0, high: 1}
  crosstalk:
    type: interferers
    count: $channels - 1
    amplitude: sqrt(from_db($xsr_db))
    # Uniform phases, from which method adaptive starts.
    bias:
      zero: {gather: 0}   # a 0 fails when the interferers add up, in any direction
      one: {oppose: 0}    # a 1 fails when they cancel the signal
  photodiode: {type: square_law_detector}
  # This noise needs no bias. It reaches the slicer directly, so the g-method integrates it exactly.
  noise: {type: gaussian_noise, sigma: sqrt(0.5 / from_db($snr_db))}
  slicer: {type: slicer, threshold: $threshold}
  errors: {type: error_counter}

connections:
  - bits -> field -> crosstalk -> photodiode -> noise -> slicer -> errors.received
  - bits -> errors.sent
  - bits -> crosstalk.control

run:
  method: adaptive

# The usual approximation, which overstates the BER of few channels. crosstalk_chernoff is another.
theory: {model: crosstalk_gaussian, xsr_db: $xsr_db, snr_db: $snr_db, channels: $channels, threshold: $threshold}
