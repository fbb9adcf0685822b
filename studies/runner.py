"""Estimates one point at a time, on threads or on a cluster. Sweeps and searches are built on it."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from berflow.engine.base.cancel import Cancelled, cancellable, check_cancelled
from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.netlist.diagram import Diagram
from berflow.engine.planning.plan import Plan
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate, Settings
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.methods import estimate
from berflow.studies.interrupt import Interrupt, catching_signals
from berflow.studies.result import Result, result_of
from berflow.studies.study import Point, Study
from berflow.studies.workers import ThreadWorkers

if TYPE_CHECKING:
    from berflow.studies.dask_workers import DaskWorkers


@dataclass(frozen=True)
class Runner:
    workers: "ThreadWorkers | DaskWorkers"
    interrupt: Interrupt

    def estimate(
        self,
        diagram: Diagram,
        counter: str,
        settings: Settings,
        *,
        ledger: dict[str, Any] | None = None,
        on_progress: Callable[[Result | None], None] | None = None,
    ) -> Result:
        """The row of one counter at one point. A `ledger` is carried on from, and kept up to date.

        `on_progress` gets the row so far, or None during a pilot. An interrupt gives a row that says so.
        """
        started = time.monotonic()

        def row(found: Estimate) -> Result:
            return result_of(found, diagram.parameters, counter, time.monotonic() - started)

        def report(found: Estimate | None) -> None:
            if on_progress:
                on_progress(row(found) if found else None)

        # The driver's clock starts here, so the set-up counts against the time.
        driver = Driver(settings, self.workers, ledger=ledger, interrupt=self.interrupt, on_progress=report)
        if (experiment := self.set_up(diagram, counter)) is None:
            return row(nothing_yet(settings.method))
        return row(estimate(experiment, driver))

    def set_up(self, diagram: Diagram, counter: str) -> Experiment | None:
        """None if the run is interrupted first."""
        try:
            with cancellable(self.interrupt):
                check_cancelled()
                return Experiment(Plan(diagram), counter)
        except Cancelled:
            return None


@contextmanager
def open_runner(study: Study, cluster: str | None = None, points: Iterable[Point] | None = None) -> Iterator[Runner]:
    """Start the workers, for the study's own points unless others are given.

    Inside the block, Ctrl-C and SIGTERM only set the runner's `interrupt`.
    """
    with closing(_start_workers(study, cluster, points or study.points())) as workers, catching_signals() as interrupt:
        yield Runner(workers, interrupt)


def _start_workers(study: Study, cluster: str | None, points: Iterable[Point]) -> "ThreadWorkers | DaskWorkers":
    if cluster is None:
        return ThreadWorkers(study.workers)
    try:
        from berflow.studies.cluster import connect
    except ImportError as error:
        cure = "Install the extra: pip install 'berflow[cluster]'."
        raise BerflowError(f"a cluster needs Dask, which cannot be imported: {error}", cure) from None
    return connect(cluster, study, points)
