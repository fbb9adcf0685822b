"""One counter of one diagram: all that an estimator may ask of the engine."""

import functools
import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from berflow.engine.analysis.bursts import provoked_burst
from berflow.engine.analysis.drift import trend_doubt
from berflow.engine.analysis.findings import measure_timing, with_lasting_effects
from berflow.engine.analysis.loops import find_recursions
from berflow.engine.analysis.retiming import Findings, Link
from berflow.engine.analysis.short_runs import feeders
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array
from berflow.engine.contract.vetting import vet_user_blocks
from berflow.engine.kernels._scheduler import ErrorSums
from berflow.engine.kernels.python_kernel import PythonKernel
from berflow.engine.netlist.diagram import Diagram, Endpoint
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule, Step
from berflow.engine.running.machine import CHUNK_BYTES, COMPILED_CHUNK_ITEMS, PYTHON_CHUNK_ITEMS, Key, Machine
from berflow.engine.running.overflow import check_finite
from berflow.engine.trials.measurement import Measurement
from berflow.engine.trials.trials import Bench, Trials
from berflow.engine.trials.variates import Variates

TRIAL_PASS_ITEMS = 1 << 17  # on the fastest wire: enough to hide NumPy's calls, in a megabyte of reals
BYTES_BETWEEN_CHECKS = 1 << 26  # of signals: enough to hide the return to Python, and soon done after Ctrl-C
LONG_HISTORY = 256  # items, from which a filter gains by the FFT, and so by chunks several times its length


class Experiment(Measurement):
    def __init__(self, plan: Plan, counter: str, findings: Findings | None = None) -> None:
        """Measures the link's timing, and plans again if need be, unless `findings` has that from an earlier time."""
        self._lay_out(plan.for_counter(counter), counter)
        self._check_carries_data(self.schedule.steps[counter])
        self.findings = findings or measure_timing(self._link())
        if self.findings.timing != self.plan.timing:
            self._lay_out(Plan(plan.diagram, timed_for=counter, timing=self.findings.timing), counter)
        if findings is None:
            self.findings = with_lasting_effects(self.findings, self._link(), self.layout)
        self._machines = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.plan.diagram, self.counter, self.findings)

    @property
    def recorded_periods(self) -> int:
        """Those of a recording that are counted."""
        longest, every = super().recorded_periods, self.plan.timing.seam_every
        return math.ceil(longest / every) * (every - self.findings.seam) if every else longest

    @functools.cached_property
    def burst_words(self) -> float:
        """How many wrong words one piece of bad luck brings, through a state whose memory has no limit."""
        settling = self.layout.settling
        return (provoked_burst(self._link()) or max(1, settling.memory * self.words_per_period)) if settling else 1

    def trend_doubt(self, *, rises: bool) -> str:
        """What to say of a run whose errors are commoner at one end of its batches."""
        return trend_doubt(self._link(), self.layout.settling.stages if self.layout.settling else (), rises=rises)

    @functools.cached_property
    def trials_per_pass(self) -> int:
        """As many trials as suit one call of `trials`."""
        return max(1, self._periods_for(TRIAL_PASS_ITEMS) // self.layout.periods)

    @functools.cached_property
    def chunk_periods(self) -> int:
        in_python = any(self._has_python_kernel(step) for step in self.schedule.steps.values())
        items = PYTHON_CHUNK_ITEMS if in_python else COMPILED_CHUNK_ITEMS
        if (history := max(step.block.history for step in self.schedule.steps.values())) >= LONG_HISTORY:
            items = max(PYTHON_CHUNK_ITEMS, 8 * history)
        periods = self._periods_for(items)
        # Every chunk moves the histories, so it should be no shorter than they are.
        return max(periods, math.ceil(self.schedule.history_bytes / self.schedule.period_bytes))

    def trials(self, key: Key, count: int) -> Trials:
        """`count` trials with the variates that `key` names, valid until this thread next asks for trials."""
        bench: Bench | None = getattr(self._machines, "bench", None)
        if bench is None or bench.capacity < count:
            bench = self._machines.bench = Bench(self, max(count, self.trials_per_pass))
            _keep_freed_memory()
        return Trials(self, bench, key, count)

    def drawn_trials(self, key: Key, count: int) -> Iterator[Trials]:
        """`count` trials with their variates drawn, a pass at a time."""
        for first in range(0, count, self.trials_per_pass):
            trials = self.trials((*key, first), min(self.trials_per_pass, count - first))
            trials.draw()
            yield trials

    def trials_at(self, variates: Variates, points: Array, key: Key) -> Iterator[Trials]:
        """A trial for each point, a pass at a time. Variates that have no coordinate are not drawn."""
        for first in range(0, len(points), self.trials_per_pass):
            some = points[first : first + self.trials_per_pass]
            trials = self.trials((*key, first), len(some))
            trials.centre()
            variates.supply(trials, some)
            yield trials

    def count_errors(
        self,
        key: Key,
        periods: int,
        group_periods: int,
        machine: Machine | None = None,
        first_period: int = 0,
        by_group: bool = False,
    ) -> ErrorSums:
        """Run an unbiased stream, and count every word of `periods` periods after the guard.

        `first_period` is how many the earlier batches count, so that a recording goes on from where they stop.
        `by_group` keeps each group's errors.
        """
        machine = machine or getattr(self._machines, "stream", None)
        if machine is None:
            machine = self._machines.stream = Machine(self.schedule, self.chunk_periods)
        guard, words = self.layout.periods - 1, self.words_per_period
        seam, stretch = self.findings.seam, self.plan.timing.seam_every - self.findings.seam
        uncounted = seam and (first_period // stretch + 1) * seam
        machine.start(key, first_period=first_period + uncounted - guard)
        sums = ErrorSums(guard * words, group_periods * words, -(-periods // group_periods) if by_group else 0)
        if seam:
            sums.leave_gaps((stretch - first_period % stretch) * words, stretch * words, seam * words)
            periods += (first_period % stretch + periods - 1) // stretch * seam
        wrong_bits = machine.read(self.wrong_bits, machine.capacity)
        chunk = machine.capacity
        stride = chunk * max(1, BYTES_BETWEEN_CHECKS // (chunk * self.schedule.period_bytes))
        for done in range(0, guard + periods, stride):
            check_cancelled()
            machine.program.stream(min(stride, guard + periods - done), chunk, sums, wrong_bits, words)
        check_finite(machine)
        sums.finish()
        sums.ffts = machine.ffts
        return sums

    def _lay_out(self, plan: Plan, counter: str) -> None:
        schedule = Schedule(plan, [counter])
        vet_user_blocks(schedule)
        super().__init__(schedule, counter)
        find_recursions(schedule)

    def _link(self) -> Link:
        return Link(self.schedule, self.counter, self.layout.periods - 1)

    def _periods_for(self, items: int) -> int:
        schedule = self.schedule
        periods, most = items // schedule.period_items, CHUNK_BYTES // schedule.period_bytes
        unit = max(-(-step.block.chunk_firings // step.firings) for step in schedule.steps.values())
        periods = min(max(unit, periods // unit * unit), most)
        return max(1, periods if periods < 64 or unit > 1 else periods // 16 * 16)  # whole vectors on slow wires too

    def _has_python_kernel(self, step: Step) -> bool:
        if step.path not in self.plan.blocks:
            return False
        with self.plan.blaming(step.path):
            return isinstance(step.block.kernel(), PythonKernel)

    def _check_carries_data(self, step: Step) -> None:
        received, sent = (feeders(self.schedule, tap) for tap in step.taps.values())
        if not sent & received and any(self.schedule.steps[path].is_random for path in sent):
            connection = self.plan.connections[Endpoint(self.counter, "sent")]
            raise BerflowError(
                f"'{connection.source}' carries none of the data that '{self.counter}.received' gets",
                "Connect the counter's 'sent' input to the source that feeds the link.",
                connection.location,
            )


def measured_plan(experiments: Sequence[Experiment]) -> Plan:
    """The first counter's plan, with the instants that were measured for the others too."""
    plan = experiments[0].plan
    offsets = {path: offset for each in reversed(experiments) for path, offset in each.plan.timing.offsets.items()}
    return plan if offsets == plan.timing.offsets else Plan(plan.diagram, timing=replace(plan.timing, offsets=offsets))


@functools.cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a large block it stops returning smaller ones to the system, so the temporary arrays of
    each pass no longer fault their pages in afresh. The block is never touched, and costs no memory."""
    np.empty(30 << 20, np.uint8)


def _rebuild(diagram: Diagram, counter: str, findings: Findings) -> Experiment:
    return Experiment(Plan(diagram, timed_for=counter, timing=findings.timing), counter, findings)
