"""How often Monte Carlo's trusted intervals hold the truth, where feedback or a hidden state makes bursts."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from support.bursty_links import gilbert_link, one_tap_dfe
from support.systems import experiment

RUNS = 200
MOST_MISSES = 18  # 5% of the runs, and two and a half standard deviations
CASES = {
    "DFE, weak echo, 10 errors": (one_tap_dfe(0.2, 0.3), {"bits": 25_000}),
    "DFE, weak echo, to 20%": (one_tap_dfe(0.2, 0.35), {"accuracy": 0.2}),
    "DFE, strong echo, 2 errors": (one_tap_dfe(0.9, 0.25), {"bits": 30_000}),
    "DFE, strong echo, to 15%": (one_tap_dfe(0.9, 0.35), {"accuracy": 0.15}),
    "outages of 30 words": (gilbert_link(3e-4, 1 / 30, 0.3), {"accuracy": 0.25}),
    "outages of 1,000 words": (gilbert_link(2e-4, 1e-3, 0.3), {"accuracy": 0.3}),
    "one outage of 300 words in 3 runs": (gilbert_link(3e-6, 1 / 300, 0.1), {"bits": 100_000}),
    "the same, among scattered errors": (gilbert_link(3e-6, 1 / 300, 0.32), {"bits": 100_000}),
}

if __name__ == "__main__":
    misses = []
    for name, ((link, truth), goal) in CASES.items():
        built = experiment(link)
        results = [estimate(built, Driver(Settings("mc", seed=seed, **goal))) for seed in range(RUNS)]
        trusted = [result for result in results if result.trusted]
        held = sum(low <= truth <= high for low, high in (result.interval for result in trusted))
        print(f"{name}: {len(trusted)} of {RUNS} trusted, and {held} of those hold the truth", flush=True)
        misses.append(len(trusted) - held)
    sys.exit(int(max(misses) > MOST_MISSES))
