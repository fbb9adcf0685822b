import numpy as np

TWO_LANES = {"inputs": np.random.default_rng(0).normal(size=(5003, 4)).view(complex)}

CASES = [
    ("constant", {"value": 1, "kind": "bit"}),
    ("constant", {"value": 1, "imaginary": -2}),
    ("compare", {"relation": "at_most", "threshold": 0.3}),
    ("multiply", {"conjugate": True}),
    ("hold", {"samples": 3}),
    ("hold", {"samples": 3}, TWO_LANES),
    ("repeat", {"times": 2}, TWO_LANES),
    ("decimate", {"every": 3, "phase": 2}),
    ("limiter", {"limit": 0.7}),
    ("limiter", {"limit": 0.7}, TWO_LANES),
    ("limiter", {"low": -0.2}),
    ("magnitude", {"squared": True}, TWO_LANES),
    ("file_source", {"file": "recording.csv", "column": "volts"}),
    ("file_source", {"file": "recording.csv", "column": "bit"}),
]
