"""Unusual wirings whose BER is known, on which a wrong latency or rate would go unnoticed."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy.special import ndtr

from berflow import BerflowError, Block, Decider, RandomBlock
from berflow.engine.experiment import Experiment
from berflow.engine.planning.plan import Plan
from support.sketches import noise, sketch
from support.systems import assert_right, diagram, experiment, measure, record

LATE = "delay, samples: 3"


def errors(link):
    return link.count_errors((0,), 1000, 64).errors


@pytest.mark.parametrize("ports", ["ab", "ba"])
def test_crosstalk_that_comes_first_does_not_time_the_link(ports):
    link = sketch(
        f"bits -> map -> late -> sum.{ports[0]} -> noise -> total -> cut -> errors",
        f"other -> weak -> sum.{ports[1]}",
        map="nrz_mapper, samples_per_bit: 2",
        late=LATE,
        other="bit_source",
        weak="nrz_mapper, low: -0.2, high: 0.2",
        sum="adder",
        noise=noise(0.2),
        total="integrator",
    )
    assert_right(measure(link), ndtr(-np.array([1.6, 2, 2, 2.4]) / 0.2 / math.sqrt(2)).mean(), 0.05)


def test_each_of_two_users_on_one_wire_has_its_own_timing():
    link = sketch(
        "bits -> map -> late -> sum -> size -> cut -> errors",
        "other -> strong -> sum.b -> sign -> second",
        "other -> second.sent",
        map="nrz_mapper, low: 1, high: 3",
        strong="nrz_mapper, low: -1, high: 1",
        late=LATE,
        other="bit_source",
        sum="multiply",
        size="magnitude",
        cut="slicer, threshold: 2",
        sign="slicer",
        second="error_counter",
    )
    plan = Plan(diagram(link))
    for counter in plan.counters:
        each = Experiment(plan, counter)
        assert errors(each) == errors(pickle.loads(pickle.dumps(each))) == 0


def test_recorded_bits_and_their_recorded_waveform_are_the_same_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bits = np.random.default_rng(0).integers(2, size=500)
    np.save("bits.npy", bits)
    np.save("wave.npy", 2.0 * bits - 1 + 3 * np.roll(bits, 3))
    link = sketch(
        "wave -> sum -> cut -> errors",
        "bits -> late -> map -> sum.b",
        bits="file_source, file: bits.npy",
        wave="file_source, file: wave.npy, samples_per_symbol: 1",
        map="nrz_mapper, low: 0, high: -3",
        late=LATE,
        sum="adder",
    )
    assert errors(experiment(link)) == 0


class Transmitter(RandomBlock):
    inputs = {}
    outputs = {"out": "bit", "wave": "real"}
    uniforms = 1

    def process(self, firings, uniforms):
        return uniforms > 0.5, uniforms - 0.5


def test_the_data_may_begin_as_a_waveform():
    assert errors(experiment(sketch("bits.wave -> late -> cut -> errors", bits=Transmitter, late=LATE))) == 0
    sliced = sketch("wave -> late -> cut -> errors", "wave -> bits", wave=noise(1), bits="slicer", late=LATE)
    assert errors(experiment(sliced)) == 0


class Combiner(Block):
    inputs = {"a": "real", "b": "real"}
    consumes = 4
    linear = True

    def process(self, a, b):
        return (a + b).reshape(-1, 4).sum(axis=1)


def test_a_block_that_waits_for_a_symbols_edge_does_so_on_every_input():
    link = sketch(
        "bits -> map -> late -> one -> both -> cut -> errors",
        "late -> two -> both.b",
        map="nrz_mapper, samples_per_bit: 4",
        late="delay",
        one=noise(0.5),
        two=noise(0.5),
        both=Combiner,
    )
    assert_right(measure(link), ndtr(-math.sqrt(8) / 0.5), 0.05)


class LateSum(Block):
    inputs = {"scale": "real", "samples": "real"}
    consumes = {"samples": 4}
    history = 4
    latency = 1

    def process(self, scale, samples):
        return scale[4:] * samples[:-4].reshape(-1, 4).sum(axis=1)


def test_latency_is_in_items_of_the_main_input_whichever_brings_the_data():
    blocks = {"map": "nrz_mapper, samples_per_bit: 4", "one": "constant, value: 1", "sum": LateSum}
    assert errors(experiment(sketch("bits -> map -> sum.samples -> cut -> errors", "one -> sum", **blocks))) == 0


@pytest.mark.parametrize("again", ["first -> wide", "copies"])
def test_a_fraction_of_a_symbol_is_not_stretched_into_samples(again):
    stages = {"first": "slicer", "wide": "nrz_mapper, samples_per_bit: 8", "copies": "repeat, times: 8"}
    link = sketch(
        f"bits -> map -> filter -> {again} -> noise -> total -> cut -> errors",
        **{name: stages[name] for name in again.split(" -> ")},
        filter="fir_filter, taps: [1], delay: 0.3",
        noise=noise(0.5),
        total="integrator",
    )
    assert_right(measure(link), ndtr(-math.sqrt(8) / 0.5), 0.05)


@pytest.mark.parametrize("order", list(itertools.permutations(["first", "second", "third"])))
def test_a_loop_is_timed_from_where_the_data_enters_first(order):
    link = sketch(
        "bits -> map -> late -> first -> second -> third -> cut -> errors",
        "noise -> second.b",
        "late -> later -> weak -> third.b",
        "third -> back -> little -> first.b",
        **dict.fromkeys(order, "adder"),
        **dict.fromkeys(["late", "later", "back"], LATE),
        **dict.fromkeys(["weak", "little"], "gain, gain: 0.2"),
        noise=noise(0.01),
    )
    assert errors(experiment(link)) == 0


def test_a_complex_signal_spreads_back_through_nested_loops():
    chains = ["one -> sum0 -> sum1 -> sum2 -> sum3 -> sum4", "turn -> sum4.b"]
    chains += [f"sum{n + 1} -> back{n} -> sum{n}.b" for n in range(4)]
    blocks = {f"sum{n}": "adder" for n in range(5)} | {f"back{n}": "delay" for n in range(4)}
    link = sketch(*chains, **blocks, one="constant, value: 0", turn="constant, value: 0, imaginary: 1")
    link["connections"].remove("bits -> errors.sent")
    del link["blocks"]["bits"], link["blocks"]["errors"]
    assert list(record(link, ["sum0"], 6)[0]) == [0, 0, 0, 0, 1j, 5j]


def test_with_no_rate_given_the_data_has_one_bit_a_second():
    link = sketch(
        "noise -> one -> two -> sum",
        "bits -> map -> sum.b -> total -> cut -> errors",
        **dict.fromkeys(["one", "two"], "gain, gain: 1"),
        noise=noise(1),
        map="nrz_mapper, samples_per_bit: 4",
        sum="adder",
        total="integrator",
    )
    assert experiment(link).plan.blocks["bits"].firing_rate == 1


def controlled(driver):
    biased = noise(0.2) + ", bias: {zero: {shift: 1}, one: {shift: -1}}"
    return sketch(
        "bits -> map -> noise -> cut -> errors", f"{driver} -> late -> noise.control", noise=biased, late=LATE
    )


def test_a_bias_follows_a_control_that_is_delayed():
    assert_right(measure(controlled("bits"), method="importance"), ndtr(-5), 0.05)


def test_a_control_cannot_come_from_after_its_block():
    with pytest.raises(BerflowError, match=r"'noise\.control' .* depends on that block's own output"):
        experiment(controlled("cut"))


class BothWays(Decider):
    outputs = {"below": "bit", "above": "bit"}

    def process(self, x):
        return x < 0, x >= 0

    def margin(self, statistics, sent):
        return statistics[:, 0] * (1 - 2 * sent)


def test_a_margin_speaks_only_for_the_main_output():
    assert experiment(sketch("bits -> map -> cut.below -> errors", cut=BothWays)).decider
    assert not experiment(sketch("bits -> map -> cut.above -> errors", cut=BothWays)).decider


def two_paths(early, declared):
    """The limiter hides from the adder which path is the stronger."""
    return sketch(
        "bits -> map -> smooth -> clip -> late -> sum -> mark -> cut -> errors",
        "clip -> early -> sum.b",
        smooth="fir_filter, taps: [1, 0.1]",
        clip="limiter, limit: 1",
        late=LATE,
        early=f"gain, gain: {early}",
        sum="adder",
        mark=f"fir_filter, taps: [1], delay: {declared}",
    )


@pytest.mark.parametrize(("early", "declared", "words"), [(0.3, 0, "3 samples later"), (3, 1, "1 sample earlier")])
def test_a_counter_that_would_compare_the_wrong_bits_is_timed_again(early, declared, words):
    result = measure(two_paths(early, declared), method="mc", bits=1000)
    assert (result.ber, result.trusted) == (0, True)
    assert words in result.warnings[-1]


@pytest.mark.parametrize(("early", "declared", "ber"), [(0.3, 3, 0), (3, 0, 0), (-3, 0, 1)])
def test_other_errors_are_not_taken_for_a_slip(early, declared, ber):
    result = measure(two_paths(early, declared), method="mc", bits=1000)
    assert (result.ber, result.trusted) == (ber, True)
