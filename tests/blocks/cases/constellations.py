from support.systems import chain


def link(family, order, *between):
    mapper = {"type": f"{family}_mapper", "order": order}
    return chain(mapper, *between, {"type": "gaussian_noise", "sigma": 0.2}, {"type": f"{family}_decider"})


CASES = [
    ("pam_mapper", {"order": 8, "samples_per_symbol": 3, "low": 0}),
    ("psk_mapper", {"order": 8, "samples_per_symbol": 4, "pulse": "impulse"}),
    ("qam_mapper", {"order": 16, "samples_per_symbol": 3, "pulse": "impulse"}),
    ("pam_decider", {"order": 8, "low": 2, "high": -1}),
    ("psk_decider", {"order": 2}),
    ("psk_decider", {"order": 8, "phase": 7}),
    ("qam_decider", {"order": 32, "gain": 1.5, "phase": 0.3}),
    ("saturating_amplifier", {"saturation": 0.8}),
]
NETLISTS = [
    link("pam", 8, {"type": "gain", "gain": -2}),
    link("psk", 2),
    link("psk", 8),
    link("qam", 8),
    link("qam", 64),
]
