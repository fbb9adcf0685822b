"""Runs every point of a study, in order, saving as it goes."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

from berflow.engine.base.cancel import Cancelled
from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist.diagram import Diagram
from berflow.estimators.core.stopping import nothing_yet
from berflow.studies.checkpoint import Checkpoint
from berflow.studies.files import claiming
from berflow.studies.job import Job, pack_ledger, unpack_ledger
from berflow.studies.result import Header, Result, result_of
from berflow.studies.result_file import RESULT_SUFFIXES
from berflow.studies.resume import State, fresh_state
from berflow.studies.runner import Runner, open_runner
from berflow.studies.study import Study
from berflow.studies.time_limit import TimeLimit

# A finished point's ledger only speeds up a tighter run, and all of them could make a file too large to read.
FINISHED_LEDGER_BYTES = 32 << 20
UNCHECKED = "The run was cut off before this estimate was checked. Let it run for longer (--max-time)."


class Watcher(Protocol):
    """Whoever follows a run."""

    def progress(self, header: Header, finished: Sequence[Result], current: Result | None, total: int) -> None:
        """Called often. `current` is None between points and during a pilot."""

    def notify(self, message: str) -> None: ...


@dataclass(frozen=True)
class Outcome:
    """The rows that a run got, and what cut it short if anything did."""

    header: Header
    rows: Sequence[Result]
    signal_number: int | None = None
    failure: BerflowError | None = None


def run_sweep(
    study: Study,
    watcher: Watcher,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Outcome:
    """Input that is wrong from the start raises; a failure on the way is returned with the rows before it."""
    if resume and out is None:
        raise BerflowError("there is no file to resume from", "Name the file of the earlier run with --out.")
    checkpoint, failure = None, None
    with ExitStack() as resources:
        if out is not None:
            path = study.output_path(out, RESULT_SUFFIXES)
            resources.enter_context(claiming(path))
            checkpoint = Checkpoint(path, resume, watcher.notify)
        state = fresh_state(study)
        if checkpoint:
            state = checkpoint.starting_state(study, state)
        if state.carried_over_from:
            watcher.notify(
                f"{path.name} was saved by berflow {state.carried_over_from:.60}. Its finished rows stay as they are, "
                "and its other points start afresh."
            )
        runner = resources.enter_context(open_runner(study, cluster, [job.point for job in state.jobs]))
        try:
            _Sweep(study, state, runner, watcher, checkpoint).run()
        except BerflowError as error:
            failure = error
    return Outcome(state.header, state.rows(), runner.interrupt.signal_number, failure)


@dataclass(frozen=True)
class _Sweep:
    study: Study
    state: State
    runner: Runner
    watcher: Watcher
    checkpoint: Checkpoint | None

    def run(self) -> None:
        try:
            self._run_jobs()
        except BaseException:
            if self.checkpoint and self.state.rows():
                self.checkpoint.save(self.state)
            raise
        if self.checkpoint:
            self.checkpoint.finish(self.state, self.runner.interrupt.is_set())

    def _run_jobs(self) -> None:
        finished: list[Result] = []
        room = FINISHED_LEDGER_BYTES

        def show(current: Result | None) -> None:
            self.watcher.progress(self.state.header, finished, current, len(self.state.jobs))

        for job in self.state.jobs:
            row = job.row if job.row and job.is_done(self.study.settings) else self._run_job(job, show)
            # An interrupt between two points ends the next one at once, whose row then shows that the run is not over.
            if row.stopped == "interrupted" and self.runner.interrupt.is_set():
                return
            if job.is_done(self.study.settings) and (room := room - len(job.ledger)) < 0:
                job.ledger = ""
            finished.append(row)
            show(None)
            if self.checkpoint and self.checkpoint.is_due:
                self.checkpoint.save(self.state)

    def _run_job(self, job: Job, show: Callable[[Result | None], None]) -> Result:
        settings, ledger = self.study.settings, unpack_ledger(job.ledger)
        study = replace(self.study, settings=replace(settings, max_time=settings.max_time - job.checking_seconds))
        origin, latest = time.monotonic() - job.seconds - job.checking_seconds, None

        def timed(row: Result) -> Result:
            return replace(row, seconds=round(time.monotonic() - origin, 6))

        def keep(row: Result | None) -> None:
            job.seconds = time.monotonic() - origin
            job.ledger = pack_ledger(ledger) if self.checkpoint else ""
            # A pilot that was cut short has nothing to show, and must not wipe out the row of an earlier run.
            if row and (row.bits or not job.row or row.stopped not in ("interrupted", "time")):
                job.record(row, settings)

        def on_progress(current: Result | None) -> None:
            nonlocal latest
            current = current and timed(current)
            latest = current or latest
            show(current)
            if self.checkpoint and self.checkpoint.is_due:
                keep(current)
                self.checkpoint.save(self.state)

        diagram = self.study.diagram(job.point)
        try:
            row = self._in_time(study, job, diagram, ledger, on_progress) or self._cut_off(job, diagram, latest)
            if row.stopped == "time":
                self.runner.workers.explain_timeout()
        except BerflowError as error:
            if self.checkpoint and latest:  # what was counted since the last save
                keep(latest)
            raise self.study.at_point(error, diagram) from error.__cause__
        keep(row := timed(row))
        return row

    def _in_time(
        self, study: Study, job: Job, diagram: Diagram, ledger: dict[str, Any], show: Callable[[Result | None], None]
    ) -> Result | None:
        """None if the work had to be left behind."""
        limit = TimeLimit(study.settings.max_time, self.runner.interrupt)

        def report(current: Result | None = None) -> None:
            limit.report(lambda: show(current))

        def work() -> Result:
            if study.question:
                from berflow.studies.search.answer import answer

                return answer(study, job.point, job.counter, self.runner, ledger, report)
            return self.runner.estimate(diagram, job.counter, study.settings, ledger=ledger, on_progress=report)

        with suppress(Cancelled):
            if study.settings.max_time > 0:
                return limit.run(work)
        return None

    def _cut_off(self, job: Job, diagram: Diagram, latest: Result | None) -> Result:
        stopped = "interrupted" if self.runner.interrupt.is_set() else "time"
        if latest:
            warnings = tuple(dict.fromkeys((*latest.warnings, UNCHECKED)))
            return replace(latest, stopped=stopped, trusted=False, warnings=warnings)
        nothing = result_of(nothing_yet(self.study.settings.method), diagram.parameters, job.counter, 0)
        return replace(nothing, stopped=stopped)
