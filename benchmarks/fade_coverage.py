"""How often intervals hold the truth where a fade lasts many words. An argument scales the number of seeds."""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.fading_links import faded_ber, faded_link
from support.systems import measure

MILD, SEVERE = {"sigma": 0.5, "scintillation": 0.1}, {"sigma": 0.15, "scintillation": 0.4}
DEEP = {"sigma": 0.04, "scintillation": 0.05}
STUDIES = [  # the link, words in a fade, the settings, seeds
    (MILD, 1e2, {"method": "mc", "accuracy": 0.1}, 400),
    (SEVERE, 1e2, {"method": "mc", "bits": 10**5}, 400),
    (SEVERE, 1e2, {"method": "mc", "bits": 4 * 10**5}, 400),
    (SEVERE, 1e2, {"method": "mc", "bits": 10**6}, 400),
    (SEVERE, 1e2, {"method": "mc", "accuracy": 0.3}, 400),
    (MILD, 1e4, {"method": "mc", "bits": 10**6}, 100),
    (MILD, 1e4, {"method": "mc", "accuracy": 0.3}, 80),
    (SEVERE, 1e4, {"method": "mc", "bits": 10**7}, 40),
    (MILD, 1e6, {"method": "mc", "bits": 10**7}, 40),
    (MILD, 1e6, {"method": "mc", "accuracy": 0.3}, 10),
    (SEVERE, 1e6, {}, 120),
    (DEEP, 1e6, {}, 120),
    (DEEP | {"jitter": 0.05}, 1e9, {}, 120),
    ({"sigma": 0.03, "scintillation": 0.05, "jitter": 0.055}, 1e9, {}, 120),  # fades and jitter matter alike
]


def main(scale: float = 1) -> None:
    print("Target: at least 91 in 100 of the trusted intervals hold the truth.")
    for link, words, settings, seeds in STUDIES:
        truth, started = faded_ber(**link), time.process_time()
        netlist = faded_link(**link, coherence=words)
        results = [measure(netlist, seed=seed, **settings) for seed in range(max(1, round(seeds * scale)))]
        trusted = [result for result in results if result.trusted]
        held = sum(result.interval[0] <= truth <= result.interval[1] for result in trusted)
        print(
            f"BER {truth:.2e}, fades of {words:.0e} words, {settings or 'auto'}: {len(trusted)} of {len(results)} "
            f"trusted, and {held} of those right; {(time.process_time() - started) / len(results):.2f} s each",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
