"""Stratified sampling on the two fibre links, beside plain Monte Carlo.

    python benchmarks/stratified.py [gain] [coverage] [wdm]

Each takes some minutes of one core.
"""

import sys

import numpy as np

import berflow
from berflow.theory import linear_dpsk_ber

NO_LIMIT = "10 h"
COVERAGE_SEEDS, COVERAGE_OSNR_DB, COVERAGE_ACCURACY = 200, 5, 0.2
FAST_SYSTEMS = {
    "the netlist's own": None,
    "poor (back to back with no added noise)": {"line.dispersion": 0},
    "useless (hardly ever errs)": {"osnr_db": 12},
}


def summary(row: berflow.Result) -> str:
    low, high = row.interval
    return f"{row.ber:.3e} ({low:.3e} .. {high:.3e}){'' if row.trusted else ' UNTRUSTED'}"


def gain() -> None:
    truth = linear_dpsk_ber(osnr_db=8, dispersion=1.0)
    print(f"dpsk_gvd at 8 dB and 1000 ps/nm, exactly {truth:.3e}")
    for accuracy, seeds in ((0.1, 3), (0.05, 1)):
        (plain,) = berflow.run("dpsk_gvd", method="mc", accuracy=accuracy, max_time=NO_LIMIT)
        print(f"  ±{accuracy:.0%}, mc: {summary(plain)}, {plain.bits:,} bits")
        for seed in range(seeds):
            (row,) = berflow.run("dpsk_gvd", method="stratified", accuracy=accuracy, seed=seed, max_time=NO_LIMIT)
            ratio = plain.bits / row.diagnostics["true_bits"]
            print(f"    stratified: {summary(row)}, {ratio:.1f} times fewer true bits (target 5)", flush=True)


def coverage() -> None:
    truth = linear_dpsk_ber(osnr_db=COVERAGE_OSNR_DB, dispersion=1.0)
    print(f"dpsk_gvd at {COVERAGE_OSNR_DB} dB to ±{COVERAGE_ACCURACY:.0%}, {COVERAGE_SEEDS} seeds, by fast system")
    options = {"method": "stratified", "accuracy": COVERAGE_ACCURACY, "max_time": NO_LIMIT, "workers": 1}
    for name, fast in FAST_SYSTEMS.items():
        rows = [
            berflow.run("dpsk_gvd", {"osnr_db": COVERAGE_OSNR_DB}, fast=fast, seed=seed, **options)[0]
            for seed in range(COVERAGE_SEEDS)
        ]
        held = np.mean([row.interval[0] <= truth <= row.interval[1] for row in rows])
        mean = np.mean([row.ber for row in rows]) / truth
        print(f"  {name}: {held:.1%} hold the truth (target 91%), mean {mean:.3f} of it", flush=True)


def wdm() -> None:
    print("dqpsk_wdm at 0 dBm to ±20%; Serena et al. (2009) give 3.23e-4, with 70% fewer FFTs")
    found = {}
    for method in ("stratified", "mc"):
        (row,) = berflow.run("dqpsk_wdm", method=method, accuracy=0.2, max_time=NO_LIMIT)
        found[method] = row.diagnostics
        print(f"  {method}: {summary(row)}, {row.diagnostics['ffts']:.3g} FFTs", flush=True)
    print(f"  {1 - found['stratified']['ffts'] / found['mc']['ffts']:.0%} fewer FFTs (target 60%)")
    print(f"  {found['stratified']['fft_saving']:.0%} fewer than Monte Carlo would need on the same frames")


STUDIES = {study.__name__: study for study in (gain, coverage, wdm)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or STUDIES:
        STUDIES[chosen]()
