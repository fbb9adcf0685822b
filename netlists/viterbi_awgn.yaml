# The convolutional code of CCSDS and DVB-S, with constraint length 7. Try:
#   berflow run viterbi_awgn --sweep decisions=soft,hard --sweep ebn0_db=2:4.5:6 --plot ber.png
description: A convolutional code on BPSK, with Viterbi decoding

parameters:
  ebn0_db: 3                  # for each information bit
  rate: 1/2                   # 2/3, 3/4, 5/6 and 7/8 are punctured
  decisions: soft             # or hard

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  encoder: {type: convolutional_encoder, generators: [171, 133], rate: $rate}
  mapper: {type: nrz_mapper}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}
  demapper: {type: bpsk_demapper}                           # gives LLRs; it derives the levels and the noise
  decoder: {type: viterbi_decoder, decisions: $decisions}   # takes its code from the encoder
  errors: {type: error_counter}

connections:
  - bits -> encoder -> mapper -> noise -> demapper -> decoder -> errors.received
  - bits -> errors.sent

# The union bound, which is tight at low error rates.
theory: {model: viterbi_bound, ebn0_db: $ebn0_db, generators: [171, 133], rate: $rate, decisions: $decisions}
