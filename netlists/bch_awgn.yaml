# A word is a codeword's information bits, so the word error rate is that of the codewords. Try:
#   berflow run bch_awgn --sweep ebn0_db=4:6:5 --plot ber.png
description: A binary BCH code on BPSK, with hard decisions

parameters:
  ebn0_db: 5                  # for each information bit
  n: 127                      # bits in a codeword
  k: 64                       # information bits in it; this code corrects 10 errors

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  encoder: {type: bch_encoder, n: $n, k: $k}
  mapper: {type: nrz_mapper}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}
  slicer: {type: slicer}
  decoder: {type: bch_decoder}            # takes its code from the encoder
  errors: {type: error_counter}

connections:
  - bits -> encoder -> mapper -> noise -> slicer -> decoder -> errors.received
  - bits -> errors.sent

# It leaves out miscorrection, which raises the BER of a code that corrects only a few errors.
theory: {model: bch, ebn0_db: $ebn0_db, n: $n, k: $k}
