# A word is a codeword's information bits, so the word error rate is that of the codewords. Try:
#   berflow run reed_solomon_awgn --set n=544 --set k=514 --sweep ebn0_db=6:6.8:5 --plot ber.png
description: A Reed-Solomon code on BPSK, with hard decisions

parameters:
  ebn0_db: 5.8                # for each information bit
  n: 255                      # symbols in a codeword; they have the fewest bits that allow so many
  k: 223                      # information symbols in it

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  encoder: {type: reed_solomon_encoder, n: $n, k: $k}
  mapper: {type: nrz_mapper}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}
  slicer: {type: slicer}
  decoder: {type: reed_solomon_decoder}   # takes its code from the encoder
  errors: {type: error_counter}

connections:
  - bits -> encoder -> mapper -> noise -> slicer -> decoder -> errors.received
  - bits -> errors.sent

theory: {model: reed_solomon, ebn0_db: $ebn0_db, n: $n, k: $k}
