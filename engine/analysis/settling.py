"""How long a stream must run before blocks whose memory has no limit have forgotten their cold start."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array
from berflow.engine.planning.schedule import Schedule, Stage, Tap
from berflow.engine.running.machine import CHUNK_BYTES, Machine

SETTLING_PERIODS = 512  # the least: ample for a DFE, and cheap beside a batch
SETTLED = 1e-3  # the share of its peak to which the difference from a warmer run must fall
PATIENT_ROUNDS = 16  # from here on the difference must shrink with every doubling of the time
SHRINKING = 0.95  # by this factor at least; nearer 1 would wait for slower states, and longer for restless ones
MOST_ROUNDS = 2048  # about a million periods, which bounds the time to find out
LARGEST = 1e290  # sums of which cannot overflow


class Settling(NamedTuple):
    guard: int  # periods to run before counting
    memory: int  # periods for which the cold start really showed
    stages: tuple[Stage, ...]
    restless: tuple[Stage, ...]  # those that never forgot it


def measure_settling(schedule: Schedule, stages: Sequence[Stage]) -> Settling:
    """Runs a cold machine beside one that started a round earlier, on the same variates, until the stages agree.

    A wire on which the two never agree, such as an oscillator's, is not waited for.
    """
    steps = [step for stage in stages for step in stage.steps]
    outputs = [output for step in steps for output in step.outputs()]
    delays = [-(-lag // schedule.wires[wire].items) for step in steps for wire, lag in step.taps.values()]
    pair = _Pair(schedule, [Tap(output, 0) for output in outputs], max([SETTLING_PERIODS, *delays]))
    first = pair.differences()
    sizes = [first.sum(axis=1)]
    peaks, unsettled, rounds = sizes[0], np.ones(len(outputs), bool), 1
    agreed = ~unsettled
    while unsettled.any() and len(sizes) < MOST_ROUNDS:
        sizes.append(size := pair.differences().sum(axis=1))
        peaks = np.maximum(peaks, size)
        if (settled := unsettled & (size <= SETTLED * peaks)).any():
            rounds = len(sizes) - 1
        unsettled &= ~settled
        agreed |= settled
        if len(sizes) >= PATIENT_ROUNDS and len(sizes).bit_count() == 1:
            _, earlier, _, later = np.reshape(sizes, (4, -1, len(outputs))).mean(axis=1)
            unsettled &= later < SHRINKING * earlier
    guard = (len(sizes) if unsettled.any() else rounds) * pair.periods
    showing = (first > SETTLED * first.max(axis=1, keepdims=True))[agreed].any(axis=0)
    memory = guard if guard > pair.periods else int(np.flatnonzero(showing).max(initial=-1)) + 1
    restless = {schedule.stage_index[output.block] for output in itertools.compress(outputs, ~agreed)}
    return Settling(guard, memory, tuple(stages), tuple(schedule.stages[index] for index in sorted(restless)))


class _Pair:
    def __init__(self, schedule: Schedule, taps: Sequence[Tap], periods: int) -> None:
        self.taps = taps
        self.periods = periods  # in a round
        self.chunk = max(1, min(periods, CHUNK_BYTES // schedule.period_bytes))
        self.warm, self.cold = Machine(schedule, self.chunk), Machine(schedule, self.chunk)
        self.warm.start(("settling",))
        for count in self._chunks():
            self.warm.run(count)
            self.warm.program.advance(count)
        self.cold.start(("settling",), first_period=periods)

    def differences(self) -> Array:
        """Over the next round: [wire, period]."""
        warm, cold, pieces = self.warm, self.cold, []
        for count in self._chunks():
            warm.run(count)
            for path in warm.normals:
                cold.normals[path][...], cold.uniforms[path][...] = warm.normals[path], warm.uniforms[path]
            cold.run(count, draw=False)
            with np.errstate(all="ignore"):
                apart = (np.abs(warm.read(tap, count) * 1.0 - cold.read(tap, count)) for tap in self.taps)
                pieces.append([each.reshape(count, -1).sum(axis=1) for each in apart])
            warm.program.advance(count)
            cold.program.advance(count)
        found = np.concatenate(pieces, axis=1)
        return np.where(found < LARGEST, found, math.nan)  # which never counts as settled

    def _chunks(self) -> Iterator[int]:
        for done in range(0, self.periods, self.chunk):
            check_cancelled()
            yield min(self.chunk, self.periods - done)
