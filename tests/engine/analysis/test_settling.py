"""Where memory has no limit, errors are counted only once the cold start is forgotten."""

import math

import numpy as np
import pytest

from berflow import Block
from berflow.engine.analysis.settling import SETTLING_PERIODS
from support.sketches import sketch
from support.systems import experiment


def offset_canceller(speed):
    return sketch(
        "bits -> map -> sum -> cut -> errors",
        "sum -> clip -> step -> total -> back -> sum.b",
        "back -> total.b",
        map="nrz_mapper, low: 9, high: 11",
        clip="limiter, limit: 100",
        step=f"gain, gain: {-speed}",
        sum="adder",
        total="adder",
        back="delay",
    )


@pytest.mark.parametrize("speed", [1e-3, 1e-4])
def test_a_slow_loop_settles_before_the_count(speed):
    link = experiment(offset_canceller(speed))
    assert link.count_errors((0,), 2000, 64).errors == 0
    assert 5 < link.layout.periods * speed < 9  # e^-7 is a thousandth


def test_a_fast_loop_waits_no_longer_than_the_least():
    assert experiment(offset_canceller(0.05)).layout.periods == SETTLING_PERIODS + 1


def test_a_loop_is_filled_before_the_count():
    chains = "bits -> map -> sum -> cut -> errors", "sum -> size -> clip -> back -> sum.b"
    blocks = {"sum": "adder", "size": "magnitude", "clip": "limiter, low: 2, high: 2", "back": "delay, samples: 3000"}
    link = experiment(sketch(*chains, **blocks, map="nrz_mapper, low: -3, high: -1"))
    assert link.count_errors((0,), 2000, 64).errors == 0


class Hum(Block):
    memory = math.inf

    def start(self):
        self.time = 0

    def process(self, x):
        self.time += len(x)
        return x + 0.1 * np.sin(np.arange(self.time - len(x), self.time))


def test_a_state_that_never_fades_is_not_waited_for():
    assert experiment(sketch("bits -> map -> hum -> cut -> errors", hum=Hum)).layout.periods == SETTLING_PERIODS + 1
