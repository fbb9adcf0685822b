from support.systems import chain

NOISE = {"type": "gaussian_noise", "sigma": 0.5}
NRZ = {"type": "nrz_mapper"}
HARD = (NRZ, NOISE, {"type": "slicer"})
SOFT = (NRZ, NOISE, {"type": "bpsk_demapper"})


def demapped(mapper, **demapper):
    family = mapper["type"].partition("_")[0]
    between = [NRZ] if family == "ppm" else []
    return chain(mapper, *between, NOISE, {"type": f"{family}_demapper", **demapper}, {"type": "slicer"})


NETLISTS = [
    chain({"type": "crc_encoder", "k": 21, "standard": "crc11"}, *HARD, {"type": "crc_decoder"}),
    chain(*SOFT, {"type": "slicer"}),
    demapped({"type": "pam_mapper", "order": 8}),
    demapped({"type": "psk_mapper", "order": 8}, metric="max_log"),
    demapped({"type": "psk_mapper", "order": 4}),
    demapped({"type": "qam_mapper", "order": 32}),
    demapped({"type": "ppm_encoder", "order": 8, "guard_slots": 2}),
]
