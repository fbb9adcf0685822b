"""Method adaptive from neutral biases to ±3%: its trials, and over many seeds, how often its intervals hold the truth.

Usage: python benchmarks/adaptive.py [SEEDS]
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.bias_studies import ADAPTIVE, score


def main(seeds: int = 200) -> None:
    print(
        f"Target: every run trusted, and right at least 91 times in 100.\n{'':52}trusted   right   most trials   target"
    )
    for case, budget in ADAPTIVE:
        found = score(case, range(seeds), "adaptive")
        share = found.right / max(found.trusted, 1)
        print(f"{case.name:52}{found.trusted / seeds:7.1%}{share:8.1%}{found.most_trials:14,}{budget:9,}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
