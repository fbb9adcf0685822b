"""How near optimize and solve come, what they cost, and how often their intervals hold the exact value.

Arguments: the number of seeds, and words that choose among the cases.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import berflow
from berflow.theory import ook_noncoherent_ber
from support.searches import BEST_THRESHOLDS, SOLVED, UNEVEN_LINK, Search, uneven_ber, value_interval

SAMPLED = {"g_method": False}
CASES = [
    *((search, {}) for search in (*BEST_THRESHOLDS, *SOLVED)),  # the netlists of Remondo et al. default to adaptive
    (SOLVED[0], {"method": "adaptive"}),
    (Search("ook_noncoherent", {"snr_db": 17}, "threshold", (0.53, 0.9), 1e-4, ook_noncoherent_ber), {}),
    *(
        (Search(UNEVEN_LINK, parameters, name, ends, target, uneven_ber), options)
        for parameters, options in (({}, {}), ({}, SAMPLED), ({"sigma": 0.25}, {"method": "mc"}))
        for name, ends, target in (("threshold", (0, 1.3), None), ("gain", (0.3, 4), None), ("gain", (1, 4), 0.05))
    ),
    (Search(UNEVEN_LINK, {}, "sigma", (0.001, 1), 1e-12, uneven_ber), SAMPLED),
]


def study(search: Search, options: dict, seeds: int) -> None:
    truth, started = search.truth(), time.process_time()
    rows = [search.run(seed=seed, **options) for seed in range(seeds)]
    seconds = (time.process_time() - started) / seeds
    trusted = [row for row in rows if row.trusted]
    held = sum(low <= truth <= high for low, high in map(value_interval, trusted))
    miss = max(abs(row.parameters[search.name] - truth) for row in rows)
    cost = max(row.trials for row in rows) / search.point_trials(**options)
    print(
        f"{search} {options or ''}: worst miss {miss:.2g} (target {search.tolerance:.2g}); at most {cost:.1f} points; "
        f"{len(trusted)} of {seeds} trusted, and {held} of those right; {seconds:.2f} s each",
        flush=True,
    )


def fifth_channel_penalty(seed: int) -> float:
    """In dB at 1e-9, each with the threshold that is best at 22 dB."""
    needed = []
    for channels in (4, 5):
        link = {"xsr_db": -25, "channels": channels}
        best = berflow.optimize("wdm_crosstalk", link | {"snr_db": 22}, vary={"threshold": (0.1, 0.9)}, seed=seed)
        link["threshold"] = best.parameters["threshold"]
        needed.append(berflow.solve("wdm_crosstalk", link, vary={"snr_db": (15, 35)}, ber=1e-9, seed=seed))
    return needed[1].parameters["snr_db"] - needed[0].parameters["snr_db"]


def main(seeds: str = "10", *words: str) -> None:
    print("Targets: for the shipped netlists, at most 20 times the trials of one ±3% point; 95 in 100 intervals right.")
    for search, options in CASES:
        if all(word in f"{search} {options}" for word in words):
            study(search, options, int(seeds))
    if all(word in "penalty" for word in words):
        penalties = [fifth_channel_penalty(seed) for seed in range(int(seeds))]
        print(f"The fifth channel's penalty: {min(penalties):.3f} to {max(penalties):.3f} dB (target 1.03 ± 0.1)")


if __name__ == "__main__":
    main(*sys.argv[1:])
