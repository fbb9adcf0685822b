from support.systems import chain

NOISE = {"type": "gaussian_noise", "sigma": 0.5}
NRZ = {"type": "nrz_mapper"}
DEINTERLEAVER = {"type": "deinterleaver"}
HARD = (NRZ, NOISE, {"type": "slicer"})
SOFT = (NRZ, NOISE, {"type": "bpsk_demapper"})


def demapped(mapper, **demapper):
    family = mapper["type"].partition("_")[0]
    between = [NRZ] if family == "ppm" else []
    return chain(mapper, *between, NOISE, {"type": f"{family}_demapper", **demapper}, {"type": "slicer"})


def coded(family, channel, **code):
    decoder = "viterbi" if family == "convolutional" else family
    return chain({"type": f"{family}_encoder", **code}, *channel, {"type": f"{decoder}_decoder"})


NETLISTS = [
    coded("crc", HARD, k=21, standard="crc11"),
    coded("crc", SOFT, k=9, polynomial=[3, 1, 0]),
    coded("reed_solomon", SOFT, n=12, k=7),
    coded("bch", HARD, n=32, k=21),
    coded("hamming", HARD, n=13, k=8),
    coded("hamming", SOFT),
    coded("golay", HARD),
    coded("golay", SOFT, n=23),
    coded("convolutional", HARD, generators=[5, 7]),
    coded("convolutional", SOFT, generators=[561, 753], puncture=[1, 1, 1, 0, 1, 0]),
    chain({"type": "block_interleaver", "rows": 3, "columns": 5}, *SOFT, DEINTERLEAVER, {"type": "slicer"}),
    chain({"type": "convolutional_interleaver", "branches": 4, "step": 2, "symbol_bits": 3}, *HARD, DEINTERLEAVER),
    demapped({"type": "pam_mapper", "order": 8}),
    demapped({"type": "psk_mapper", "order": 8}, metric="max_log"),
    demapped({"type": "psk_mapper", "order": 4}),
    demapped({"type": "qam_mapper", "order": 32}),
    demapped({"type": "ppm_encoder", "order": 8, "guard_slots": 2}),
]
