# An amplifier near saturation pulls the corners of 16-QAM in and turns them. See what back-off buys:
#   berflow run qam16_amplifier --sweep backoff_db=2:14:7 --plot ber.png
description: 16-QAM through a saturating amplifier, in white Gaussian noise

parameters:
  ebn0_db: 18                 # at the amplifier's output, so back-off costs no energy here
  backoff_db: 8               # from saturation down to the mean input power
  smoothness: 2               # of Rapp's model; 2 to 3 suits a solid-state amplifier
  am_pm: 10 deg               # the turn of phase in deep saturation
  samples_per_symbol: 1

blocks:
  bits: {type: bit_source, rate: 100 Mbit/s}
  mapper: {type: qam_mapper, order: 16, samples_per_symbol: $samples_per_symbol}
  amplifier: {type: saturating_amplifier, backoff: $backoff_db, smoothness: $smoothness, am_pm: $am_pm}
  noise: {type: gaussian_noise, ebn0: $ebn0_db}   # flat pulses keep their shape, so the energy of a bit is known
  integrator: {type: integrator}
  decider: {type: qam_decider}                    # fits its grid to the points that arrive, as gain control would
  errors: {type: error_counter}

connections:
  - bits -> mapper -> amplifier -> noise -> integrator -> decider -> errors.received
  - bits -> errors.sent
