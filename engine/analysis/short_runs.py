"""Short seeded streams, for what can be learnt of a diagram only by running it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array, as_symbols
from berflow.engine.model.block import consumed, produced
from berflow.engine.planning.schedule import Schedule, Step, Tap
from berflow.engine.running.machine import CHUNK_BYTES, Key, Machine

CHUNK_WORK = 1 << 26  # about a twentieth of a second, so that an interrupt is soon obeyed
WIDEST_SYMBOL = 16  # bits; no decider has more points than that


class ShortRun:
    """One stream, read piece by piece. `alter` may change each chunk's variates before they are used."""

    def __init__(self, schedule: Schedule, periods: int, alter: Callable[[Machine], None] | None = None) -> None:
        """`periods` is about as many as will be read at once."""
        most = min(CHUNK_BYTES // schedule.period_bytes, int(CHUNK_WORK / max(1, schedule.period_work)))
        self.machine = Machine(schedule, max(1, min(periods, most)))
        self.alter = alter

    def start(self, key: Key, guard: int) -> "ShortRun":
        """Begins afresh, and runs up to time zero."""
        self.machine.start(key, first_period=-guard)
        for _ in self._chunks(guard):
            pass
        return self

    def read(self, taps: Sequence[Tap], periods: int) -> list[Array]:
        pieces = [[self.machine.read(tap, count).copy() for tap in taps] for count in self._chunks(periods)]
        return [np.concatenate(each) for each in zip(*pieces, strict=True)]

    def _chunks(self, periods: int) -> Iterator[int]:
        machine = self.machine
        for done in range(0, periods, machine.capacity):
            check_cancelled()
            run_altered(machine, count := min(machine.capacity, periods - done), self.alter)
            yield count
            machine.program.advance(count)


def run_altered(machine: Machine, periods: int, alter: Callable[[Machine], None] | None) -> None:
    for index in range(len(machine.schedule.stages)):
        machine.program.draw(index, periods)
    if alter:
        alter(machine)
    machine.run(periods, draw=False)


def affordable(schedule: Schedule, per_period: int, least: int, most: int, work: float) -> int:
    """The periods that give `most` things, or as many as `work` pays for, but no fewer than give `least`."""
    return max(math.ceil(least / per_period), min(math.ceil(most / per_period), int(work / schedule.period_work)))


def feeders(schedule: Schedule, tap: Tap) -> set[str]:
    """Every step that has a part in what a tap reads."""
    return {tap.wire.block, *nx.ancestors(schedule.graph, tap.wire.block)}


def carries_data(schedule: Schedule, step: Step) -> bool:
    return any(schedule.wires[output].signal.latency is not None for output in step.outputs())


def noise_steps(schedule: Schedule, counter: str) -> list[str]:
    """The random steps that make no data."""
    sent = feeders(schedule, schedule.steps[counter].taps["sent"])
    random = (step for step in schedule.steps.values() if step.is_random and step.path not in sent)
    return [step.path for step in random if step.taps or not carries_data(schedule, step)]


def silence(machine: Machine, paths: Iterable[str]) -> None:
    """Sets those steps' variates to their medians."""
    for path in paths:
        machine.normals[path][...], machine.uniforms[path][...] = 0, 0.5


class Decisions(NamedTuple):
    """The step that decides each word from that word's own statistics."""

    step: Step
    taps: tuple[Tap, Tap]  # its statistics and the sent bits, in step with each other
    word: int

    def table(self, statistics: Array, sent: Array) -> tuple[Array, Array]:
        """From what the taps read: the statistics as [word, real number], and the sent symbols."""
        symbols = as_symbols(sent.reshape(-1, self.word))
        return np.ascontiguousarray(statistics).reshape(len(symbols), -1).view(np.float64), symbols


def find_decisions(schedule: Schedule, counter: str) -> Decisions | None:
    """Those of the step that feeds a counter, against the bits that were sent."""
    counting = schedule.steps[counter]
    received = counting.taps["received"]
    found = own_decisions(schedule.steps[received.wire.block])
    if found is None or found.taps[1] != received or found.word != consumed(counting.block, "received"):
        return None
    return found._replace(taps=(found.taps[0], counting.taps["sent"]))


def own_decisions(step: Step) -> Decisions | None:
    """With the step's own output in place of the sent bits; None if it decides no word by itself."""
    block, output = step.block, step.outputs()[0]
    if not step.taps or block.memory or block.history or block.output_signals[output.port].kind != "bit":
        return None
    (name, tap), word = next(iter(step.taps.items())), produced(block, output.port)
    is_analogue = block.signals[name].kind in ("real", "complex")
    return Decisions(step, (tap, Tap(output, 0)), word) if is_analogue and word <= WIDEST_SYMBOL else None
