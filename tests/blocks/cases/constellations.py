CASES = [
    ("pam_mapper", {"order": 8, "samples_per_symbol": 3, "low": 0}),
    ("psk_mapper", {"order": 8, "samples_per_symbol": 4, "pulse": "impulse"}),
    ("qam_mapper", {"order": 32}),
    ("pam_decider", {"order": 8, "low": 2, "high": -1}),
    ("psk_decider", {"order": 2}),
    ("psk_decider", {"order": 8, "phase": 7}),
    ("qam_decider", {"order": 32, "gain": 1.5, "phase": 0.3}),
    ("saturating_amplifier", {"saturation": 0.8}),
]
