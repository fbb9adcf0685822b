# The concatenated code of CCSDS. Viterbi's errors come in bursts, which the interleaver shares among codewords. Try:
#   berflow run concatenated_awgn --sweep depth=1,5 --sweep ebn0_db=1.8:2.2:3 --plot ber.png
description: Reed-Solomon round a convolutional code on BPSK, with an interleaver

parameters:
  ebn0_db: 2                  # for each information bit
  depth: 5                    # codewords that are interleaved
  rate: 1/2                   # of the inner code

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  outer_encoder:
    type: reed_solomon_encoder
    n: 255
    k: 223
    polynomial: [8, 7, 2, 1, 0]
    first_root: 112
    root_step: 11
  interleaver: {type: block_interleaver, rows: $depth}   # a row is a codeword, and its bytes stay whole
  inner_encoder: {type: convolutional_encoder, generators: [171, 133], rate: $rate}
  mapper: {type: nrz_mapper}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}
  demapper: {type: bpsk_demapper}
  inner_decoder: {type: viterbi_decoder}
  deinterleaver: {type: deinterleaver}
  outer_decoder: {type: reed_solomon_decoder}
  errors: {type: error_counter}

connections:
  - bits -> outer_encoder -> interleaver -> inner_encoder -> mapper -> noise
  - noise -> demapper -> inner_decoder -> deinterleaver -> outer_decoder -> errors.received
  - bits -> errors.sent
