"""Where the time of a Monte Carlo stream goes."""

import time
from typing import NamedTuple

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.engine.planning.schedule import Stage
from berflow.engine.running.machine import Machine

ROUND_WORK = 5e5  # nanoseconds, roughly: short enough that few rounds lose the core to another program
SECONDS = 0.3  # hundreds of rounds for the medians, and hardly a wait
FEWEST_ROUNDS = 3  # for a median to drop one that was disturbed


class StageTime(NamedTuple):
    stage: Stage
    seconds_per_word: float


def profile(experiment: Experiment) -> list[StageTime]:
    """Each stage's time on one core, the drawing of its variates included: the median over many short rounds."""
    schedule, chunk = experiment.schedule, experiment.chunk_periods
    machine = Machine(schedule, chunk)
    machine.program.timed = True
    periods = chunk * max(1, round(ROUND_WORK / (chunk * schedule.period_work)))
    totals = [machine.program.seconds()]
    end = time.monotonic() + SECONDS
    while len(totals) <= FEWEST_ROUNDS or time.monotonic() < end:
        experiment.count_errors(("profile", len(totals)), periods, periods, machine)
        totals.append(machine.program.seconds())
    words = (periods + experiment.layout.periods - 1) * experiment.words_per_period  # the guard is run too
    seconds = np.median(np.diff(totals, axis=0), axis=0) / words
    return [StageTime(stage, float(spent)) for stage, spent in zip(schedule.stages, seconds, strict=True)]
