# A polar code from 5G NR's sequence, on BPSK. The word error rate is the frame error rate. Try:
#   berflow run polar_awgn --method mc --set list_size=8 --set crc=crc11 --sweep ebn0_db=1:2:3 --plot ber.png
description: A polar code, decoded by successive cancellation or with a list, on BPSK in white Gaussian noise

parameters:
  ebn0_db: 2.5       # of an information bit
  n: 1024
  k: 512             # without the CRC
  list_size: 1       # 1 is plain successive cancellation
  crc: none          # or crc6, crc11, crc24c, ...
  systematic: false

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  encoder: {type: polar_encoder, n: $n, k: $k, crc: $crc, systematic: $systematic}
  mapper: {type: nrz_mapper}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}
  demapper: {type: bpsk_demapper}
  decoder: {type: polar_decoder, list_size: $list_size}
  errors: {type: error_counter}

connections:
  - bits -> encoder -> mapper -> noise -> demapper -> decoder -> errors.received
  - bits -> errors.sent
