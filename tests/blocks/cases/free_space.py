import numpy as np

LIGHT = {"inputs": np.random.default_rng(0).choice([1e-13, 2e-12], 5003), "rate": 1e6}
FADES = {
    "lognormal_turbulence": {"scintillation": 0.2},
    "gamma_gamma_turbulence": {"rytov_variance": 0.5},
    "pointing_jitter": {"jitter": 2e-6, "divergence": 1e-5},
}

CASES = [
    *((name, values | {"coherence_time": time}, LIGHT) for name, values in FADES.items() for time in (0, "30 us")),
    ("pin", {"wavelength": "1550 nm", "dark_current": "0.1 pA"}, LIGHT),
    ("photon_counter", {"wavelength": "1550 nm", "dead_time": "0.2 us"}, LIGHT),
    ("photon_counter", {"wavelength": "1550 nm", "dead_time": "2.5 us", "paralyzable": True}, LIGHT),
    ("apd", {"model": "mcintyre", "gain": 50, "wavelength": "1550 nm"}, LIGHT),
    ("pulse_spreading", {"spread": "2 us", "shape": "exponential"}, LIGHT),
    ("timing_jitter", {"jitter": "0.3 us", "coherence_time": "30 us"}, LIGHT),
]
