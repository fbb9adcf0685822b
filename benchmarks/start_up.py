"""Start to exit, against importing the libraries: a small run, and the nine-point curve down to 1e-15."""

import os
import subprocess
import sys
import time

BERFLOW = [sys.executable, "-m", "berflow", "run"]
BASELINE = [sys.executable, "-c", "import numpy, networkx, scipy.special, yaml"]
CASES = {
    "a small run": ([*BERFLOW, "ppm_apd", "--set", "signal_power=11pW", "--method", "mc", "--bits", "1000"], 1.5),
    "a small run of bpsk_awgn": ([*BERFLOW, "bpsk_awgn", "--method", "mc", "--bits", "1000"], 1.5),
    "the nine-point curve": ([*BERFLOW, "ppm_apd", "--sweep", "signal_power=11pW:13.4pW:9"], 3),
}


def seconds(command: list[str]) -> float:
    # An installed package has its bytecode, so a checkout may keep its own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
    return time.perf_counter() - started


def main(repeats: int = 9) -> None:
    for name, (command, target) in CASES.items():
        pairs = [(seconds(BASELINE), seconds(command)) for _ in range(repeats)]
        baseline, ours = map(min, zip(*pairs, strict=True))
        print(f"{name}: {ours:.2f} s, {ours / baseline:.2f} times the imports (target: at most {target})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
