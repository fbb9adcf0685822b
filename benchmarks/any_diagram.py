"""With no flag but an accuracy of 10%, on one core: is a link's result trusted, right and quick?

The links are those of `tests/support/exact_links`. A run is wrong if it misses the truth by more than twice its
interval's half-width on that side. A bare upper bound counts as untrusted. Times are CPU times from the netlist to the
result, but the limit of 15 s is on the clock, so the machine should be idle.
"""

import argparse
import math
import os
import resource
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from pathlib import Path
from statistics import median
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import berflow
from support.exact_links import further, generated, listed

ACCURACY, MAX_TIME, MOST_HALF_WIDTHS = 0.1, 15, 2
IMPORTS = [sys.executable, "-c", "import numpy, networkx, scipy.special, yaml"]
SEEDS = {"listed": 20, "further": 5}
TARGETS = {
    "listed": "of the 37, none trusted and wrong, at least 35 trusted and right in time, and a median of at most 1 s",
    "further": "as for the listed links",
    "generated": "at least 95% trusted, at least 94% of those hold the truth, misses on both sides, and none wrong",
}


class Run(NamedTuple):
    name: str
    seed: int
    seconds: float
    method: str
    trusted: bool = False
    ratio: float = math.nan  # to the truth
    half_width: float = math.inf  # relative
    miss: float = math.inf  # in half-widths, and negative where the estimate is low
    in_time: bool = False

    @property
    def right(self):
        return abs(self.miss) <= MOST_HALF_WIDTHS

    def __str__(self):
        verdict = "untrusted" if not self.trusted else "trusted" if self.right else "WRONG"
        return (
            f"{self.seed:7} {self.ratio:9.3g} ±{self.half_width:<6.1%} {self.miss:+6.1f} {verdict:9} "
            f"{self.method:12} {self.seconds:6.2f} s  {self.name}"
        )


def run(link, seed):
    started = time.process_time()
    try:
        (result,) = berflow.run(link.netlist, accuracy=ACCURACY, max_time=MAX_TIME, seed=seed, workers=1)
    except Exception as error:  # one failure must not cost the whole study
        print(f"{link.name}, seed {seed}: {error!r}", file=sys.stderr)
        return Run(link.name, seed, time.process_time() - started, "failed")
    seconds = time.process_time() - started
    reach = abs(result.interval[result.ber < link.ber] - result.ber)
    return Run(
        link.name,
        seed,
        seconds,
        result.method,
        result.trusted and result.ber > 0,
        ratio=result.ber / link.ber,
        half_width=result.relative_error or math.inf,
        miss=(result.ber - link.ber) / max(reach, sys.float_info.min),
        in_time=result.stopped == "accuracy" and seconds <= MAX_TIME,
    )


def import_seconds():
    # An installed package has its bytecode, so a checkout may keep its own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(IMPORTS, check=True, env=environment)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def share(part, whole):
    return f"{len(part)} of {len(whole)} ({len(part) / max(len(whole), 1):.1%})"


def summarize(runs, imports):
    trusted = [each for each in runs if each.trusted]
    held = [each for each in trusted if abs(each.miss) <= 1]
    low, high = (sum(side * each.miss > 1 for each in trusted) for side in (-1, 1))
    print(f"  runs trusted: {share(trusted, runs)}")
    print(f"  their intervals that hold the truth: {share(held, trusted)}; {low} miss low and {high} high")
    if trusted:
        worst = max(trusted, key=lambda each: abs(each.miss))
        print(f"  worst miss: {worst.miss:+.2f} half-widths, on {worst.name} with seed {worst.seed}")
    print(f"  runs trusted and wrong: {sum(not each.right for each in trusted)}")
    print(f"  runs trusted, right, and at ±{ACCURACY:.0%} within {MAX_TIME} s: {share([*filter(good, runs)], runs)}")
    seconds = median(each.seconds for each in runs)
    print(f"  median time: {seconds:.2f} s, {seconds / imports:.2f} times the imports ({imports:.2f} s)")
    methods = Counter(each.method for each in runs).most_common()
    print("  methods:", ", ".join(f"{method} {count / len(runs):.1%}" for method, count in methods), flush=True)


def good(each):
    return each.trusted and each.right and each.in_time


def summarize_links(runs):
    seeds = Counter(each.name for each in runs)
    failures = Counter(each.name for each in runs if not good(each))
    wrong = dict.fromkeys(each.name for each in runs if each.trusted and not each.right)
    print(f"  links trusted and wrong on any seed: {', '.join(wrong) or 'none'}")
    print(f"  links trusted and right in time on every seed: {len(seeds) - len(failures)} of {len(seeds)}")
    for name, count in failures.most_common():
        print(f"    {name} is not, on {count} of {seeds[name]}")


def cases(group, options):
    """Pairs of a link and a seed for its run."""
    if group == "generated":
        pairs = [(generated(seed), seed) for seed in range(options.first, options.first + options.count)]
    else:
        links = listed() if group == "listed" else further()
        pairs = [(link, seed) for link in links for seed in range(options.seeds or SEEDS[group])]
    return [(link, seed) for link, seed in pairs if any(fnmatch(link.name, pattern) for pattern in options.only)]


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(TARGETS)}; all if left out")
    parser.add_argument("--seeds", type=int, help="runs of each listed link (20) and each further one (5)")
    parser.add_argument("--first", type=int, default=100_000, help="the first generated link; tune below 100000")
    parser.add_argument("--count", type=int, default=1000, help="of generated links")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="NAME", help="such as mrc4 or '*isi*'")
    parser.add_argument("--processes", type=int, default=1, help="runs at a time")
    parser.add_argument("--each", action="store_true", help="print a line for each run")
    options = parser.parse_args()
    if unknown := [group for group in options.groups if group not in TARGETS]:
        parser.error(f"there is no group '{unknown[0]}'")
    return options


def main():
    options, imports = arguments(), min(import_seconds() for _ in range(3))
    with ProcessPoolExecutor(options.processes) as pool:
        for group in options.groups or TARGETS:
            if not (chosen := cases(group, options)):
                continue
            print(f"\nThe {group} links. Target: {TARGETS[group]}.", flush=True)
            if options.each:
                print("   seed  to truth  width    miss verdict   method            CPU  link")
            runs = []
            for each in pool.map(run, *zip(*chosen, strict=True)):
                runs.append(each)
                if options.each:
                    print(each, flush=True)
            summarize(runs, imports)
            if group != "generated":
                summarize_links(runs)


if __name__ == "__main__":
    main()
