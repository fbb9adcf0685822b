"""Over many seeds: are faulty biases untrusted, and do trusted intervals hold the truth?

Usage: python benchmarks/trust.py [SEEDS]
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.bias_studies import DOUBTFUL, RIGHT, WRONG, score

GROUPS = {
    "Faulty biases. Target: trusted for at most 5% of the seeds.": WRONG,
    "Sound biases. Target: trusted, and right about 95 times in 100.": RIGHT,
    "Doubtful biases. Target: trusted and wrong for at most about 5% of the seeds.": DOUBTFUL,
}


def main(seeds: int = 100) -> None:
    for title, cases in GROUPS.items():
        print(f"\n{title}\n{'':42}trusted   right   of {seeds}")
        for case in cases:
            found = score(case, range(seeds))
            print(f"{case.name:42}{found.trusted:7}{found.right:8}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
