"""One counter of one diagram: all that an estimator may ask of the engine."""

import functools
import math
import threading
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from berflow.engine.analysis.alignment import warn_of_slip
from berflow.engine.analysis.loops import find_recursions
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
from berflow.engine.trials.trials import Trials
from berflow.engine.trials.variates import Variates

TRIAL_PASS_ITEMS = 1 << 17
BYTES_BETWEEN_CHECKS = 1 << 26


class Experiment(Measurement):
    def __init__(self, plan: Plan, counter: str) -> None:
        schedule = Schedule(plan.for_counter(counter), [counter])
        vet_user_blocks(schedule)
        super().__init__(schedule, counter)
        find_recursions(self.schedule)
        self._check_carries_data(schedule.steps[counter])
        warn_of_slip(self.schedule, counter, self.layout.periods - 1)
        self._machines = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.plan.diagram, self.counter)

    @property
    def trials_per_pass(self) -> int:
        """As many trials as suit one call of `trials`."""
        return max(1, self._periods_for(TRIAL_PASS_ITEMS) // self.layout.periods)

    @functools.cached_property
    def chunk_periods(self) -> int:
        in_python = any(self._has_python_kernel(step) for step in self.schedule.steps.values())
        periods = self._periods_for(PYTHON_CHUNK_ITEMS if in_python else COMPILED_CHUNK_ITEMS)
        # Every chunk moves the histories, so it should be no shorter than they are.
        return max(periods, math.ceil(self.schedule.history_bytes / self.schedule.period_bytes))

    def trials(self, key: Key, count: int) -> Trials:
        """`count` trials with the variates that `key` names, valid until this thread next asks for trials."""
        machine, cold = getattr(self._machines, "trials", (None, None))
        if machine is None or cold is None or machine.capacity < count * self.layout.periods:
            machine = Machine(self.schedule, max(count, self.trials_per_pass) * self.layout.periods)
            machine.start(("trials",), self.layout.periods)
            self._machines.trials = machine, (cold := machine.save())
            _keep_freed_memory()
        return Trials(self, machine, cold, key, count)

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
        self, key: Key, periods: int, group_periods: int, machine: Machine | None = None, first_period: int = 0
    ) -> ErrorSums:
        """Run an unbiased stream, and count every word of `periods` periods after the guard.

        `first_period` is how many the earlier batches count, so that a recording goes on from where they stop.
        """
        machine = machine or getattr(self._machines, "stream", None)
        if machine is None:
            machine = self._machines.stream = Machine(self.schedule, self.chunk_periods)
        guard = self.layout.periods - 1
        machine.start(key, first_period=first_period - guard)
        sums = ErrorSums(guard * self.words_per_period, group_periods * self.words_per_period)
        wrong_bits = machine.read(self.wrong_bits, machine.capacity)
        chunk = machine.capacity
        stride = chunk * max(1, BYTES_BETWEEN_CHECKS // (chunk * self.schedule.period_bytes))
        for done in range(0, guard + periods, stride):
            check_cancelled()
            machine.program.stream(min(stride, guard + periods - done), chunk, sums, wrong_bits, self.words_per_period)
        check_finite(machine)
        sums.finish()
        sums.ffts = machine.ffts
        return sums

    def _periods_for(self, items: int) -> int:
        schedule = self.schedule
        periods = min(items // schedule.period_items, CHUNK_BYTES // schedule.period_bytes)
        return max(1, periods if periods < 64 else periods // 16 * 16)  # whole vectors on the slow wires too

    def _has_python_kernel(self, step: Step) -> bool:
        if step.path not in self.plan.blocks:
            return False
        with self.plan.blaming(step.path):
            return isinstance(step.block.kernel(), PythonKernel)

    def _check_carries_data(self, step: Step) -> None:
        graph, steps = self.schedule.graph, self.schedule.steps
        received, sent = ({tap.wire.block, *nx.ancestors(graph, tap.wire.block)} for tap in step.taps.values())
        if not sent & received and any(steps[path].is_random for path in sent):
            connection = self.plan.connections[Endpoint(self.counter, "sent")]
            raise BerflowError(
                f"'{connection.source}' carries none of the data that '{self.counter}.received' gets",
                "Connect the counter's 'sent' input to the source that feeds the link.",
                connection.location,
            )


@functools.cache
def _keep_freed_memory() -> None:
    """Once glibc has freed a large block it stops returning smaller ones to the system, so the temporary arrays of
    each pass no longer fault their pages in afresh. The block is never touched, and costs no memory."""
    np.empty(30 << 20, np.uint8)


def _rebuild(diagram: Diagram, counter: str) -> Experiment:
    return Experiment(Plan(diagram, timed_for=counter), counter)
