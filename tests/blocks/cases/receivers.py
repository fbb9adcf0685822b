OVERSAMPLED = {"samples_per_symbol": 4, "rate": 1e6}

CASES = [
    ("nrz_mapper", {"samples_per_bit": 5, "pulse": "impulse"}),
    ("laser", {"on_power": "1 mW", "rise_time": "2 us", "samples_per_bit": 4}, {"rate": 1e6}),
    ("gaussian_noise", {"sigma": 0.3}),
    ("raised_cosine_filter", {"span": 6}, OVERSAMPLED),
    ("iir_filter", {"denominator": [1, -0.9]}),
    ("iir_filter", {"cutoff": "100 kHz", "order": 5, "design": "bessel"}, OVERSAMPLED),
    ("integrator", {"tail": -0.1}, OVERSAMPLED),
    ("sampler", {"offset": 0.3}, OVERSAMPLED),
    ("sampler", {"offset": 0.55}, OVERSAMPLED),
    ("sampler", {"offset": -0.45}, OVERSAMPLED),
    ("slicer", {"threshold": 0.4}),
    ("ppm_encoder", {"order": 8, "samples_per_slot": 3, "guard_slots": 2}),
    ("ppm_decoder", {"order": 16}),
]
