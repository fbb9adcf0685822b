"""What a filter costs as it grows, and how soon a run with millions of taps stops when it is told to."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.engine.planning.plan import Plan
from berflow.studies.sources import open_netlist

SAMPLES = 2_000_000
LIMITS = (1, 2, 4)  # seconds


def link(samples_per_bit: int, filter_block: dict) -> dict:
    blocks = {
        "bits": {"type": "bit_source"},
        "mapper": {"type": "nrz_mapper", "samples_per_bit": samples_per_bit},
        "filter": filter_block,
        "noise": {"type": "gaussian_noise", "sigma": 0.3},
        "integrator": {"type": "integrator"},
        "slicer": {"type": "slicer"},
        "errors": {"type": "error_counter"},
    }
    return {"blocks": blocks, "connections": [" -> ".join(blocks), "bits -> errors.sent"]}


def stream_seconds(taps: int, folder: Path) -> float:
    np.save(folder / f"{taps}.npy", np.random.default_rng(0).normal(size=taps))
    (folder / "link.yaml").write_text(json.dumps(link(1, {"type": "fir_filter", "taps": f"{taps}.npy"})))
    experiment = Experiment(Plan(open_netlist(folder / "link.yaml").resolve()), "errors")
    times = []
    for _ in range(3):
        started = time.process_time()
        experiment.count_errors((0,), SAMPLES, 1)
        times.append(time.process_time() - started)
    return min(times)


def overrun(netlist: Path, seconds: float, by_signal: bool) -> float:
    """The row's time beyond --max-time; or from Ctrl-C to the end of the process."""
    command = [
        sys.executable,
        "-m",
        "berflow",
        "run",
        netlist,
        "--json",
        "--max-time",
        "1h" if by_signal else str(seconds),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        if not by_signal:
            return json.loads(process.communicate()[0])["results"][0]["seconds"] - seconds
        time.sleep(seconds)
        sent = time.monotonic()
        process.send_signal(signal.SIGINT)
        process.communicate()
        return time.monotonic() - sent


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would pass on that it ignores it
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        base = stream_seconds(100, folder)
        for taps in (1000, 10_000, 100_000):
            print(f"{taps:,} taps: {stream_seconds(taps, folder) / base:.1f} times the time of 100")
        (folder / "link.yaml").write_text(json.dumps(link(4000, {"type": "raised_cosine_filter", "span": 1000})))
        for way, by_signal in (("--max-time", False), ("Ctrl-C", True)):
            worst = max(overrun(folder / "link.yaml", seconds, by_signal) for seconds in LIMITS)
            print(f"4 million taps stop at most {worst:.2f} s after {way} (target: 1 s)")


if __name__ == "__main__":
    main()
