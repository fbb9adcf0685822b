"""Two Dask workers against one on a minute-long run, and the cost from which a larger cluster's speed follows."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import berflow
from berflow.api import open_study
from berflow.engine.experiment import Experiment
from berflow.engine.planning.plan import Plan
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.core.stopping import run_to_goal
from berflow.estimators.counting.monte_carlo import Counts, MonteCarlo
from berflow.studies.runner import open_runner

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.dask_cluster import dask_cluster

NETLIST, PARAMETERS = "ppm_apd", {"signal_power": "11.2 pW"}
FLOOD_SECONDS = 15
FULL_SIZED_BATCH = 2000  # the first ones are smaller


@contextmanager
def cluster_of(workers: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder, dask_cluster(Path(folder), workers) as (address, _):
        yield address


def batch_costs(address: str) -> tuple[float, float]:
    """Processor seconds for a batch: on a worker, and on the client when it is flooded with ready-made tallies."""
    study = open_study(NETLIST, PARAMETERS, None)
    task = MonteCarlo(Experiment(Plan(study.diagram({})), "errors"), seed=0)
    task(0)
    started = time.process_time()
    tally = task(FULL_SIZED_BATCH)
    work = time.process_time() - started

    def ready_made(_batch: int) -> Counts:
        return tally

    with open_runner(study, address) as runner:
        driver = Driver(Settings(accuracy=0, max_time=FLOOD_SECONDS), runner.workers)
        driver.accumulate("until the bundles have grown", ready_made, Counts(), batches=2000)
        started = time.process_time()
        run_to_goal(driver, "flood", ready_made, Counts(), task.judge, None)
        return work, (time.process_time() - started) / driver.ledger["flood"]["batches"]


def main(seconds: float = 60) -> None:
    sample = berflow.run(NETLIST, PARAMETERS, method="mc", bits=10**15, max_time=2, workers=1)
    options = {"method": "mc", "bits": int(sample.bits / sample.seconds * seconds), "max_time": 3600}
    with cluster_of(1) as address:
        one = berflow.run(NETLIST, PARAMETERS, cluster=address, **options)
    with cluster_of(2) as address:
        two = berflow.run(NETLIST, PARAMETERS, cluster=address, **options)
        work, merging = batch_costs(address)
    print(f"one worker {one.seconds:.1f} s, two {two.seconds:.1f} s, same result: {one == two}")
    print(f"two workers reach {one.seconds / two.seconds:.2f} times one (target: at least 1.7)")
    print(f"a batch takes {work * 1e3:.1f} ms on a worker and {merging * 1e3:.3f} ms on the client")
    print(f"so one client keeps {work / merging:.0f} cores busy, and 1,000 with batches of {merging * 1e6:.0f} ms")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
