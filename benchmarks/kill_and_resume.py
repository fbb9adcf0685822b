"""A sweep that is killed with SIGKILL at 20 random moments must end with exactly the uninterrupted result."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import berflow

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.command_line import run_with_kills

SWEEPS = {
    "mc": ("ppm_apd", "signal_power", "11pW:11.4pW:3"),
    "auto": ("ppm_apd", "signal_power", "11pW:13pW:3"),
    "adaptive": ("dpsk", "snr_db", "10:14:3"),
    "mixture": ("dpsk", "snr_db", "12:14:3"),
    "splitting": ("ppm_apd", "signal_power", "11pW:11.4pW:3"),
    "stratified": ("bpsk_awgn", "ebn0_db", "5:7:3"),
}
SECONDS_PER_KILL = 0.7  # of work, so that the run is still going at the last kill
LONGEST_WAIT = 0.4


def study(method: str, kills: int) -> bool:
    netlist, name, values = SWEEPS[method]
    fast = {"ebn0_db": "$ebn0_db - 1"} if method == "stratified" else None
    accuracy, needed = 0.3, SECONDS_PER_KILL * kills
    while True:  # tighten the accuracy until the run is long enough on this machine
        started = time.perf_counter()
        expected = berflow.run(
            netlist, sweep={name: values}, method=method, accuracy=accuracy, max_time=3600, g_method=False, fast=fast
        )
        if (seconds := time.perf_counter() - started) > needed:
            break
        accuracy /= min(1.2 * (needed / seconds) ** 0.5, 3)
    arguments = [
        netlist,
        f"--sweep={name}={values}",
        f"--method={method}",
        f"--accuracy={accuracy!r}",
        "--max-time=3600",
        "--no-g-method",  # which can be exact at once, and leave nothing to kill
        *(f"--fast={name}={value}" for name, value in (fast or {}).items()),
    ]
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "sweep.json"
        hits = run_with_kills(arguments, out, kills, LONGEST_WAIT)
        same = berflow.load(out) == expected
    verdict = "identical" if same else "DIFFERENT"
    print(f"{method}: {seconds:.0f} s of work, killed {hits} times: {verdict} (target: identical)")
    return same


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=list(SWEEPS), default=list(SWEEPS))
    parser.add_argument("--kills", type=int, default=20)
    options = parser.parse_args()
    outcomes = [study(method, options.kills) for method in options.methods]
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main()
