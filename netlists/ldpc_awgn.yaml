# An LDPC code on BPSK. The word error rate is the frame error rate. Try:
#   berflow run ldpc_awgn --method mc --sweep ebn0_db=1:3:5 --plot ber.png
description: An LDPC code, decoded by belief propagation, on BPSK in white Gaussian noise

parameters:
  ebn0_db: 2              # of an information bit
  code: wimax_576_288     # or wifi_648_540, ccsds_128_64, nr_1024_512, ...
  algorithm: min_sum      # or sum_product
  schedule: layered       # or flooding
  scale: 0.75             # this and the offset are for min_sum
  offset: 0
  clip: none              # the largest LLR that goes into a check
  iterations: 20

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  encoder: {type: ldpc_encoder, standard: $code}   # or your own matrix, as in file: mine.alist
  mapper: {type: nrz_mapper}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}
  demapper: {type: bpsk_demapper}
  decoder:
    type: ldpc_decoder
    algorithm: $algorithm
    schedule: $schedule
    scale: $scale
    offset: $offset
    clip: $clip
    iterations: $iterations
  errors: {type: error_counter}

connections:
  - bits -> encoder -> mapper -> noise -> demapper -> decoder -> errors.received
  - bits -> errors.sent
