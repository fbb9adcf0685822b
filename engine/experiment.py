"""One counter of one diagram: all that an estimator may ask of the engine."""

import functools
import math
import threading
from typing import Any

import networkx as nx
import numpy as np

from berflow.engine._scheduler import ErrorSums
from berflow.engine.block import consumed, produced
from berflow.engine.cancel import check_cancelled
from berflow.engine.contract.vetting import vet_user_blocks
from berflow.engine.diagram import Diagram, Endpoint
from berflow.engine.errors import BerflowError, Location
from berflow.engine.layout import trial_layout
from berflow.engine.limits import MAX_BUFFER_BYTES
from berflow.engine.loops import find_recursions
from berflow.engine.machine import CHUNK_BYTES, Key, Machine
from berflow.engine.overflow import check_finite
from berflow.engine.plan import Plan
from berflow.engine.python_kernel import PythonKernel
from berflow.engine.roles import Boundaries, Decider
from berflow.engine.schedule import Schedule, Step, Tap
from berflow.engine.slip import warn_of_slip
from berflow.engine.trials import Trials

# Items on the fastest wire. A compiled chunk stays in the first caches; a Python block needs more to hide its calls.
COMPILED_CHUNK_ITEMS = 1024
PYTHON_CHUNK_ITEMS = 16384
TRIAL_PASS_ITEMS = 1 << 17
BYTES_BETWEEN_CHECKS = 1 << 26


class Experiment:
    def __init__(self, plan: Plan, counter: str) -> None:
        self.plan = plan.for_counter(counter)
        self.counter = counter
        self.schedule = Schedule(self.plan, [counter])
        vet_user_blocks(self.schedule)
        self.layout = trial_layout(self.schedule, counter)
        find_recursions(self.schedule)
        step = self.schedule.steps[counter]
        self.bits_per_word = consumed(step.block, "received")
        self.words_per_period = step.firings
        self.wrong_bits = Tap(step.outputs()[0], 0)
        self._check_carries_data(step)
        warn_of_slip(self.schedule, counter, self.layout.periods - 1)
        self._machines = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.plan.diagram, self.counter)

    @property
    def location(self) -> Location:
        return self.plan.diagram.nodes[self.counter].location

    @property
    def bits_per_period(self) -> int:
        return self.bits_per_word * self.words_per_period

    @property
    def guard_words(self) -> int | None:
        return None if self.layout.unbounded else (self.layout.periods - 1) * self.words_per_period

    @functools.cached_property
    def random_steps(self) -> list[Step]:
        """Those whose variates reach the counter, in running order."""
        steps = (step for stage in self.schedule.stages for step in stage.steps)
        return [step for step in steps if step.is_random and step.path in self.layout.reach]

    @property
    def memory(self) -> int:
        """The most samples of one random block that reach a decision."""
        return max((len(self.layout.reach[step.path]) for step in self.random_steps), default=0)

    @property
    def correlation_periods(self) -> float:
        """How long the slowest random process in the diagram stays correlated."""
        return max((step.block.correlation / step.firings for step in self.schedule.steps.values()), default=0)

    @property
    def recorded_periods(self) -> int:
        """How long the longest recording lasts; 0 if there is none."""
        return max(-(-step.block.recording // step.firings) for step in self.schedule.steps.values())

    @functools.cached_property
    def decider(self) -> Step | None:
        """The block whose margin tells the counter's errors, if there is one."""
        wire, lag = self.schedule.steps[self.counter].taps["received"]
        step = self.schedule.steps[wire.block]
        block = step.block
        if not isinstance(block, Decider) or not block.has_margin or wire != step.outputs()[0]:
            return None
        return step if produced(block, wire.port) == self.bits_per_word and lag % self.bits_per_word == 0 else None

    @functools.cached_property
    def boundaries(self) -> Boundaries | None:
        """The decider's planes, where it has them and a trial counts a single word."""
        if self.decider is None or self.words_per_period > 1:
            return None
        assert isinstance(self.decider.block, Decider)
        with self.plan.blaming(self.decider.path):
            return self.decider.block.boundaries()

    @property
    def why_no_trials(self) -> str | None:
        """Why the diagram cannot be cut into independent trials, if it cannot."""
        if cure := self.plan.undeclared_memory.get(self.layout.unbounded or ""):
            return f"'{self.layout.unbounded}' keeps state but declares no memory ({cure})"
        if self.layout.unbounded:
            return f"the memory of '{self.layout.unbounded}' has no limit"
        if self.layout.periods * self.schedule.period_bytes + self.schedule.history_bytes > MAX_BUFFER_BYTES:
            return f"a word and its {self.guard_words} guard words pass the limit on buffer memory"
        return None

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
        machine = getattr(self._machines, "trials", None)
        if machine is None or machine.capacity < count * self.layout.periods:
            capacity = max(count, self.trials_per_pass) * self.layout.periods
            machine = self._machines.trials = Machine(self.schedule, capacity)
            _keep_freed_memory()
        return Trials(self, machine, key, count)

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
