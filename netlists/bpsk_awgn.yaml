# The textbook link, whose BER is Q(sqrt(2 Eb/N0)) for any number of samples a bit. Try:
#   berflow run bpsk_awgn --sweep ebn0_db=0:15:16 --plot ber.png
description: Binary phase-shift keying in white Gaussian noise

parameters:
  ebn0_db: 6
  samples_per_bit: 1

blocks:
  bits: {type: bit_source, rate: 1 Mbit/s}
  mapper: {type: nrz_mapper, samples_per_bit: $samples_per_bit}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}   # the engine knows the energy of a bit here
  integrator: {type: integrator}                  # as long as a bit, since no length is given
  slicer: {type: slicer}
  errors: {type: error_counter}

connections:
  - bits -> mapper -> noise -> integrator -> slicer -> errors.received
  - bits -> errors.sent

# A curve from berflow.theory, drawn on the plot beside the results.
theory: {model: bpsk, ebn0_db: $ebn0_db}
