from support.systems import chain

NRZ, NOISE = {"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": 0.9}
SOFT = (NRZ, NOISE, {"type": "bpsk_demapper"})
COARSE = (*SOFT, {"type": "quantiser", "levels": 5, "step": 2})  # full of ties

NETLISTS = [
    chain({"type": "ldpc_encoder", "standard": "nr_60_25"}, *COARSE, {"type": "ldpc_decoder"}),
    chain(
        {"type": "ldpc_encoder", "standard": "ccsds_128_64"},
        *SOFT,
        {"type": "ldpc_decoder", "algorithm": "sum_product", "schedule": "flooding", "iterations": 5},
    ),
    chain({"type": "polar_encoder", "n": 32, "k": 20}, *COARSE, {"type": "polar_decoder"}),
    chain(
        {"type": "polar_encoder", "n": 64, "k": 30, "crc": "crc6"}, *COARSE, {"type": "polar_decoder", "list_size": 4}
    ),
]
SHRUNK = {"scppm_downlink": {"order": 4, "iterations": 2}}
