from support.systems import chain


def link(family, order, *between):
    mapper = {"type": f"{family}_mapper", "order": order}
    return chain(mapper, *between, {"type": "gaussian_noise", "sigma": 0.2}, {"type": f"{family}_decider"})


CASES = [("qam_mapper", {"order": 16, "samples_per_symbol": 3, "pulse": "impulse"})]
NETLISTS = [
    link("pam", 8, {"type": "gain", "gain": -2}),
    link("psk", 2),
    link("psk", 8),
    link("qam", 8),
    link("qam", 64),
]
