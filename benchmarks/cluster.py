"""Two Dask workers against one on a minute-long run, and the costs from which a larger cluster's speed follows."""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import berflow
from berflow.api import open_study
from berflow.studies.runner import open_runner

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.dask_cluster import dask_cluster

NETLIST, PARAMETERS = "ppm_apd", {"signal_power": "11.6 pW"}


class Measurement(NamedTuple):
    row: berflow.Result
    batches: int
    client_seconds: float  # of processor time
    scheduler_seconds: float


def measure(workers: int, bits: int) -> Measurement:
    study = open_study(NETLIST, PARAMETERS, None, method="mc", bits=bits, max_time=3600)
    ledger: dict[str, Any] = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        dask_cluster(Path(folder), workers) as (address, _),
        open_runner(study, address) as runner,
    ):
        [scheduler] = [child for child in psutil.Process().children() if "scheduler" in child.cmdline()]
        client_start, scheduler_start = time.process_time(), sum(scheduler.cpu_times()[:2])
        row = runner.estimate(study.diagram({}), "errors", study.settings, ledger=ledger)
        spent = time.process_time() - client_start, sum(scheduler.cpu_times()[:2]) - scheduler_start
    return Measurement(row, sum(stage["batches"] for stage in ledger.values()), *spent)


def main(seconds: float = 60) -> None:
    sample = berflow.run(NETLIST, PARAMETERS, method="mc", bits=10**15, max_time=1, workers=1)
    bits = int(sample.bits / sample.seconds * seconds)
    one, two = measure(1, bits), measure(2, bits)
    print(f"one worker {one.row.seconds:.1f} s, two {two.row.seconds:.1f} s, same result: {one.row == two.row}")
    print(f"two workers reach {one.row.seconds / two.row.seconds:.2f} times one (target: at least 1.7)")
    batch = one.row.seconds / one.batches
    client, scheduler = two.client_seconds / two.batches, two.scheduler_seconds / two.batches
    print(f"a batch lasts {batch * 1e3:.1f} ms")
    print(f"it costs the client {client * 1e3:.2f} ms, and the scheduler {scheduler * 1e3:.2f} ms")
    print(f"so they can keep {batch / max(client, scheduler):.0f} cores busy, and more as the bundles grow")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
