"""Plans a diagram again under other timings, and compares the bits that its counter then gets."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from berflow.engine.analysis.correlation import correlation
from berflow.engine.analysis.loops import find_recursions
from berflow.engine.analysis.short_runs import ShortRun, affordable, carries_data, feeders
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array
from berflow.engine.model.block import consumed, lead_input
from berflow.engine.model.roles import SymbolSampler
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule, Step
from berflow.engine.planning.timing import AS_DECLARED, Timing

FEWEST_BITS = 512  # to tell a timing by, however costly they are
TRIAL_BITS = 8192  # for each timing tried: enough to tell a BER of 0.35 from 0.42
TRIAL_WORK = 1 << 24  # nanoseconds, roughly, for each timing: a costly diagram gets fewer bits
CLEARLY = 5.0  # standard deviations by which one timing must beat another; strict, since many are tried


@dataclass(frozen=True)
class Findings:
    """What short runs have shown of one counter's link. A doubt makes its results untrusted, and a note does not."""

    timing: Timing = AS_DECLARED
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    seam: int = 0  # periods that are not counted after a capture starts again, since they remember its end
    cycle: int = 0  # periods over which a state that keeps moving averages out


class Score(NamedTuple):
    wrong: int
    correlation: float

    @classmethod
    def of(cls, received: Array, sent: Array) -> "Score":
        return cls(int(np.count_nonzero(received != sent)), correlation(received, sent))

    def beats(self, other: "Score") -> bool:
        """By so much that the other timing is a mistake, and not merely second best."""
        is_real = other.wrong - self.wrong > CLEARLY * math.sqrt(other.wrong + self.wrong)
        is_real &= self.correlation > abs(other.correlation)  # an inverted signal is in step, however wrong
        return is_real and (2 * self.wrong <= other.wrong or self.correlation > 1.5 * abs(other.correlation))


class Link:
    """The part of a diagram that feeds one counter, under one timing. `guard` covers its memory, in periods."""

    def __init__(self, schedule: Schedule, counter: str, guard: int) -> None:
        self.schedule, self.plan, self.guard = schedule, schedule.plan, guard
        self.counter = step = schedule.steps[counter]
        self.taps = step.taps["received"], step.taps["sent"]
        self.word = consumed(step.block, "received")
        self.bits_per_period = step.firings * self.word
        self.trial_periods = affordable(schedule, self.bits_per_period, FEWEST_BITS, TRIAL_BITS, TRIAL_WORK)

    def retimed(self, timing: Timing) -> "Link":
        if timing == self.plan.timing:
            return self
        plan = Plan(self.plan.diagram, timed_for=self.counter.path, timing=timing)
        schedule = Schedule(plan, [self.counter.path])
        find_recursions(schedule)
        waits = max(tap.lag for tap in schedule.steps[self.counter.path].taps.values())
        return Link(schedule, self.counter.path, max(self.guard, math.ceil(waits / self.bits_per_period)) + 1)

    def later(self, path: str, items: float) -> "Link | None":
        """With one block's data that much later; None if the diagram cannot be planned so."""
        timing = self.plan.timing
        lateness = {**timing.lateness, path: timing.lateness.get(path, 0) + items}
        try:
            return self.retimed(replace(timing, lateness={path: late for path, late in lateness.items() if late}))
        except BerflowError:
            return None

    def bits(self, periods: int) -> list[Array]:
        """The received and the sent ones, from time zero."""
        run = ShortRun(self.schedule, max(periods, self.guard)).start(("alignment",), self.guard)
        return run.read(self.taps, periods)

    def score(self, periods: int) -> Score:
        return Score.of(*self.bits(periods))

    @functools.cached_property
    def receiving_steps(self) -> list[Step]:
        """Those that carry data to the counter's `received` and have no part in `sent`, in running order."""
        received, sent = (feeders(self.schedule, tap) for tap in self.taps)
        paths = received - sent
        steps = (step for stage in self.schedule.stages for step in stage.steps if step.path in self.plan.blocks)
        return [step for step in steps if step.path in paths and carries_data(self.schedule, step)]

    def samplers(self) -> dict[str, SymbolSampler]:
        return {path: s.block for path, s in self.schedule.steps.items() if isinstance(s.block, SymbolSampler)}

    def is_written(self, path: str, name: str) -> bool:
        return name in self.plan.diagram.nodes[path].values

    def items(self, step: Step) -> int:
        """In a period, on the step's main output."""
        return self.schedule.wires[step.outputs()[0]].items

    def framers(self, step: Step) -> Iterator[Step]:
        """The steps after this one that take several items at once, and so must know where a group starts."""
        after = nx.descendants(self.schedule.graph, step.path)
        for each in self.receiving_steps:
            if each.path in after and (lead := lead_input(each.block)) and consumed(each.block, lead) > 1:
                yield each


def reads_symbols(step: Step) -> bool:
    """Whether it makes one value of a symbol's samples, as a sampler or an integrator does."""
    lead = lead_input(step.block)
    if lead is None or consumed(step.block, lead) == 1:
        return False
    is_linear = step.block.linear or isinstance(step.block, SymbolSampler)
    return is_linear and consumed(step.block, lead) <= step.block.signals[lead].samples_per_symbol


def counted(number: float, thing: str) -> str:
    return f"{number:,.10g} {thing}{'s' * (number != 1)}"


def lag_words(number: float, thing: str) -> str:
    return f"{counted(abs(number), thing)} {'later' if number > 0 else 'earlier'}"
