"""`offset: best`, and the note on a sampler that is far from it."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import signal
from scipy.special import ndtr

import berflow
from support.sketches import noise, sketch
from support.systems import assert_right, experiment, measure


def behind_bessel(**blocks):
    usual = {
        "bits": "bit_source, rate: 112 Gbit/s",
        "map": "pam_mapper, order: 4, samples_per_symbol: 8",
        "noise": noise(0.12),
        "channel": "iir_filter, cutoff: 35 GHz, order: 4, design: bessel",
        "read": "sampler",
        "cut": "pam_decider",
    }
    return sketch("bits -> map -> noise -> channel -> read -> cut -> errors", **usual | blocks)


class Buffer(berflow.Block):
    inputs, outputs = {"in": "bit"}, {"out": "bit"}
    history = memory = latency = 1

    def process(self, x):
        return x[:-1]


class LateSlicer(Buffer):
    inputs = {"in": "real"}

    def process(self, x):
        return x[:-1] > 0


def best_of(link, **parameters):
    return experiment(link, read__offset="best", **parameters).plan.timing.offsets["read"]


def test_the_usual_instant_is_kept_and_the_run_says_what_it_costs():
    result = measure(behind_bessel())
    assert_right(result, 3.45e-11, 0.05, 0.05)
    (note,) = result.warnings
    assert "'read'" in note and "before the best" in note and "about 20 times" in note


def test_best_lies_between_samples_and_beats_them():
    link = experiment(behind_bessel(read="sampler, offset: best"))
    assert 1 / 16 < link.plan.blocks["read"].offset < 1 / 8
    assert pickle.loads(pickle.dumps(link)).plan.blocks["read"].offset == link.plan.blocks["read"].offset
    result = measure(behind_bessel(read="sampler, offset: best"))
    assert result.trusted and not result.warnings
    assert result.interval[1] < 1.44e-12


@pytest.mark.parametrize(("order", "cutoff"), [(1, 0.35), (2, 0.5), (6, 0.55)])
@pytest.mark.parametrize(("ending", "within"), [("cut", 1.15), ("cut -> coded", 1.15), ("soft", 30)])
def test_best_is_as_good_as_a_sweep_of_the_exact_ber(order, cutoff, ending, within):
    """A decider with memory shows no eye, and the search is then blind."""
    hiding = {name: block for name, block in (("coded", Buffer), ("soft", LateSlicer)) if name in ending}
    link = sketch(
        f"bits -> map -> channel -> read -> noise -> {ending} -> errors",
        **hiding,
        map="nrz_mapper, samples_per_bit: 8",
        channel=f"iir_filter, cutoff: {cutoff}, order: {order}",
        read="sampler",
        noise=noise(0.12),
    )
    pulse = signal.lfilter(*signal.butter(order, cutoff, fs=8), np.arange(200) < 8)
    usual = round(experiment(link).plan.blocks["channel"].latency) + 3
    others = np.array(list(itertools.product([-1, 1], repeat=10)))

    def exact(offset):
        cursors = np.interp(usual + 8 * (offset + np.arange(-2, 9)), np.arange(-1, 200), [0, *pulse])
        return ndtr(-(cursors[2] + others @ np.delete(cursors, 2)) / 0.12).mean()

    assert exact(best_of(link)) < within * min(map(exact, np.linspace(-0.5, 0.5, 129)))


def test_the_eye_is_judged_after_an_equaliser():
    """The pulse is strongest late in the symbol, but the feedback fits only its early half."""
    link = sketch(
        "bits -> map -> channel -> read -> noise -> sum -> cut -> errors",
        "cut -> previous -> levels -> sum.b",
        map="nrz_mapper, samples_per_bit: 4, pulse: impulse",
        channel="fir_filter, taps: [0.9, 0.95, 1, 0, 0.8, 0.4, 0], delay: 1",
        read="sampler",
        noise=noise(0.1),
        sum="adder",
        previous="delay",
        levels="nrz_mapper, low: 0.8, high: -0.8",
    )
    assert best_of(link) == -0.25


@pytest.mark.parametrize("shaping", ["raised_cosine_filter, root: false", "fir_filter, taps: [1, 1, 1, 1, 1]"])
def test_a_well_placed_sampler_is_left_in_peace(shaping):
    link = sketch(
        "bits -> map -> shape -> noise -> read -> cut -> errors",
        map="nrz_mapper, samples_per_bit: 5, pulse: impulse",
        shape=shaping,
        noise=noise(0.1),
        read="sampler",
    )
    assert not experiment(link).findings.notes
    assert abs(best_of(link)) < 0.01


def test_a_frame_sampler_finds_its_instant():
    link = sketch(
        "bits -> map -> late -> smooth -> read -> noise -> cut -> errors",
        bits="frame_source, symbols: 64, rate: 1",
        map="nrz_mapper, samples_per_bit: 8",
        late=Late,
        smooth="bessel_filter, cutoff: 0.4",
        read="frame_sampler",
        noise=noise(0.1),
    )
    assert best_of(link) == pytest.approx(0.25, abs=0.02)


class Late(berflow.Block):
    consumes = produces = 512

    def process(self, x):
        return np.roll(x.reshape(-1, 512), 2, axis=1).ravel()


def test_a_probe_shows_the_measured_instant():
    link = behind_bessel()
    best, told = (berflow.probe(link, "read", {"read.offset": at}, words=50) for at in ("best", best_of(link)))
    np.testing.assert_array_equal(best.samples, told.samples)


def test_a_misspelt_offset_is_refused():
    with pytest.raises(berflow.BerflowError, match="Did you mean 'best'"):
        experiment(behind_bessel(read="sampler, offset: bets"))


def test_a_frames_bessel_filter_on_a_stream_names_the_streams_own():
    with pytest.raises(berflow.BerflowError, match="iir_filter with 'design: bessel'"):
        experiment(behind_bessel(channel="bessel_filter, cutoff: 35 GHz"))


def test_an_integrator_behind_a_wrong_guess_says_which_delay_is_right():
    link = sketch(
        "bits -> map -> undo -> channel -> noise -> read -> cut -> errors",
        map="nrz_mapper, samples_per_bit: 8",
        undo="fir_filter, taps: [1, -0.9]",
        channel="iir_filter, denominator: [1, -0.9]",
        noise=noise(0.6),
        read="integrator",
    )
    built = experiment(link)
    assert built.plan.blocks["channel"].latency == 3
    assert "3 samples after the best" in built.findings.notes[0] and "3 less" in built.findings.notes[0]
    assert not experiment(link, channel__delay=0).findings.notes
