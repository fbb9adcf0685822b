# On-off keying into an envelope detector (Remondo et al., 2000, section III-A). Try:
#   berflow run ook_noncoherent --sweep snr_db=10:22:7 --plot ber.png
#   berflow optimize ook_noncoherent --vary threshold=0.4:0.7
description: On-off keying with an envelope detector

parameters:
  snr_db: 17        # A² / (2 sigma²), with an amplitude A of 1
  threshold: 0.5    # a fraction of A

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  mapper: {type: nrz_mapper, low: 0, high: 1}
  noise:
    type: complex_noise
    sigma: sqrt(0.5 / from_db($snr_db))
    # These values change nothing. They name what method adaptive may tune, and where it starts.
    bias:
      zero: {scale: 1}    # a 0 fails in any direction, so widen the noise
      one: {shift: 0}     # a 1 fails in one direction, so move the noise
  envelope: {type: envelope_detector}
  slicer: {type: slicer, threshold: $threshold}
  errors: {type: error_counter}

connections:
  - bits -> mapper -> noise -> envelope -> slicer -> errors.received
  - bits -> errors.sent
  - bits -> noise.control   # chooses between the biases zero and one

run:
  method: adaptive

theory: {model: ook_noncoherent, snr_db: $snr_db, threshold: $threshold}
