"""What one counter measures: its words, its decider, and the stretch of the diagram that makes one trial."""

import functools

import numpy as np

from berflow.engine.analysis.reach import trial_layout
from berflow.engine.base.errors import Location
from berflow.engine.base.limits import MAX_BUFFER_BYTES
from berflow.engine.base.signals import Array
from berflow.engine.model.block import consumed, produced
from berflow.engine.model.roles import Boundaries, Decider
from berflow.engine.planning.schedule import Schedule, Step, Tap

MOST_DIRECTIONS = 16  # as in 16-PSK


class Measurement:
    def __init__(self, schedule: Schedule, counter: str) -> None:
        self.plan = schedule.plan
        self.counter = counter
        self.schedule = schedule
        self.layout = trial_layout(schedule, counter)
        step = self.schedule.steps[counter]
        self.bits_per_word = consumed(step.block, "received")
        self.words_per_period = step.firings
        self.wrong_bits = Tap(step.outputs()[0], 0)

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
    def deciders(self) -> list[str]:
        """Every block that decides on the counted data and gives a margin, in running order."""
        steps = (step for stage in self.schedule.stages for step in stage.steps)
        giving = (step for step in steps if isinstance(step.block, Decider) and step.block.has_margin)
        return [step.path for step in giving if step is self.decider or self.layout.own.get(step.path)]

    @property
    def trial_work(self) -> float:
        """In nanoseconds, roughly, and the same on every machine."""
        return self.layout.periods * self.schedule.period_work

    @functools.cached_property
    def boundaries(self) -> Boundaries | None:
        """The decider's planes, where it has them and a trial counts a single word."""
        if self.decider is None or self.words_per_period > 1:
            return None
        assert isinstance(self.decider.block, Decider)
        with self.plan.blaming(self.decider.path):
            return self.decider.block.boundaries()

    @functools.cached_property
    def plane_directions(self) -> Array:
        """[symbol, rival]: the same number for planes that face the same way; all 0 where there are many ways."""
        planes = self.boundaries
        assert planes is not None
        if planes.level.shape[1] > MOST_DIRECTIONS or planes.statistic.max() >= MOST_DIRECTIONS:
            return np.zeros(planes.level.shape, np.intp)
        faces = np.concatenate([planes.statistic, planes.weight.round(9) + 0.0], axis=2).reshape(planes.level.size, -1)
        kinds, numbers = np.unique(faces, axis=0, return_inverse=True)
        return numbers.reshape(planes.level.shape) * (len(kinds) <= MOST_DIRECTIONS)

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
