"""Links whose receivers want another timing than their filters suggest."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from berflow import Block, parameter
from berflow.engine.analysis.correlation import covariances
from support.sketches import noise, sketch
from support.systems import assert_right, experiment, measure


def errors(link, words=1000):
    return link.count_errors((0,), words, 64).errors


def dfe(tail, sigma, before=()):
    return sketch(
        "bits -> map -> channel -> noise -> sum -> cut -> errors",
        "cut -> previous -> levels -> feedback -> sum.b",
        channel=f"fir_filter, taps: {[*before, 1, *tail]}",
        noise=noise(sigma),
        sum="adder",
        previous="delay",
        levels="nrz_mapper",
        feedback=f"fir_filter, taps: {[-tap for tap in tail]}",
    )


def test_a_dfe_with_a_long_tail_is_timed_by_its_cursor():
    link = dfe([0.7, 0.6, 0.5], 0.25)
    found, declared = (measure(link, told, bits=3_000_000) for told in ({}, {"channel__delay": 0}))
    assert found.trusted
    assert found.ber == declared.ber == pytest.approx(7.5e-5, rel=0.3)
    assert "'channel'" in found.notes[0] and "1 sample earlier" in found.notes[0]
    assert not declared.notes


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.lists(st.floats(-1.5, 1.5).map(lambda tap: round(tap, 2)), min_size=1, max_size=9), st.integers(0, 3))
def test_any_noiseless_dfe_that_has_locked_is_free_of_errors(tail, zeros):
    link = experiment(dfe([0] * zeros + tail, 0.01))
    assert errors(link) == errors(pickle.loads(pickle.dumps(link))) == 0


def late_path(lag, sigma):
    """The limiter hides from the adder that the later path is the only one that matters."""
    return sketch(
        "bits -> map -> smooth -> clip -> late -> sum -> noise -> cut -> errors",
        "clip -> early -> sum.b",
        smooth="fir_filter, taps: [1, 0]",
        clip="limiter, limit: 1",
        late=f"delay, samples: {lag}",
        early="gain, gain: 0.1",
        sum="adder",
        noise=noise(sigma),
    )


@pytest.mark.parametrize("lag", [1, 700, 20_000])
def test_the_search_covers_the_whole_memory(lag):
    link = experiment(late_path(lag, 0.1))
    assert link.plan.timing.lateness == {"sum": lag}
    assert errors(link) == 0


def test_the_data_is_found_under_heavy_noise():
    assert_right(measure(late_path(5, 10), method="mc", accuracy=0.01), ndtr(-np.array([0.09, 0.11])).mean(), 0.01)


@pytest.mark.parametrize("method", ["auto", "splitting"])
def test_the_fast_methods_follow_the_measured_timing(method):
    link = sketch(
        "bits -> map -> channel -> noise -> cut -> errors",
        channel="fir_filter, taps: [0.1, 0, 0, 1], delay: 0",
        noise=noise(0.2),
    )
    layout = experiment(link).layout
    assert layout.own["noise"] == layout.own["cut"] == range(3, 4)
    assert layout.own["bits"] == range(1)
    assert_right(measure(link, method=method, accuracy=0.15), ndtr(-np.array([4.5, 5.5])).mean(), 0.15)


def test_a_deciders_thresholds_follow_too():
    link = sketch(
        "bits -> map -> channel -> cut -> errors",
        map="pam_mapper, order: 4",
        channel="fir_filter, taps: [0.2, 0, 2], delay: 0",
        cut="pam_decider",
    )
    assert errors(experiment(link)) == 0


class OfdmModulator(Block):
    inputs, outputs = {"in": "complex"}, {"out": "complex"}
    consumes, produces = 64, 80

    def process(self, x):
        time = np.fft.ifft(x.reshape(-1, 64), norm="ortho")
        return np.hstack([time[:, -16:], time]).ravel()


class OfdmDemodulator(Block):
    inputs, outputs = {"in": "complex"}, {"out": "complex"}
    taps = parameter(kind="numbers")
    consumes, produces = 80, 64

    def process(self, x):
        return (np.fft.fft(x.reshape(-1, 80)[:, 16:], norm="ortho") / np.fft.fft(self.taps, 64)).ravel()


def ofdm(sigma, *channels):
    filters = {f"channel{index}": f"fir_filter, taps: {taps}" for index, taps in enumerate(channels)}
    link = sketch(
        f"bits -> map -> out -> {' -> '.join(filters)} -> noise -> back -> cut -> errors",
        map="qam_mapper, order: 16",
        out=OfdmModulator,
        noise=noise(sigma),
        back=OfdmDemodulator,
        cut="qam_decider, gain: 1",
        **filters,
    )
    taps = np.convolve(channels[0], channels[1]) if channels[1:] else np.array(channels[0])
    link["blocks"]["back"]["taps"] = taps.tolist()
    half_steps = np.abs(np.fft.fft(taps, 64)) / math.sqrt(10) / sigma
    return link, np.mean(3 * ndtr(-half_steps) + 2 * ndtr(-3 * half_steps) - ndtr(-5 * half_steps)) / 4


@pytest.mark.parametrize(
    ("sigma", "channels"),
    [
        (0.1, [[0.4, 0.8, 0.2]]),
        (0.5, [[0.4, 0.8, 0.2]]),
        (0.1, [[0.3, *[0] * 12, 1]]),
        (0.1, [[0.3, 1], [0.2, 0, 1]]),
    ],
)
def test_ofdm_is_framed_by_its_first_path(sigma, channels):
    link, truth = ofdm(sigma, *channels)
    assert_right(measure(link, method="mc"), truth, 0.05)


def test_a_written_delay_keeps_its_framing():
    assert measure(ofdm(0.1, [0.4, 0.8, 0.2])[0], {"channel0__delay": 1}, bits=10_000).ber > 0.4


class Rotation(Block):
    inputs, outputs = {"in": "bit"}, {"out": "bit"}
    consumes = produces = 64

    def process(self, x):
        return np.roll(x.reshape(-1, 64), 3, axis=1).ravel()


def test_a_shift_that_no_latency_explains_is_untrusted_and_named():
    result = measure(sketch("bits -> map -> cut -> turn -> errors", turn=Rotation), bits=10_000)
    assert not result.trusted
    assert "3 bits later" in result.warnings[0]


class QuarterTurn(Block):
    inputs, outputs = {"in": "complex"}, {"out": "complex"}

    def process(self, x):
        return 1j * x


@pytest.mark.parametrize(
    "blocks",
    [
        {"middle": noise(1e6)},
        {"middle": "fir_filter, taps: [0, 0]"},
        {"map": "qam_mapper, order: 4", "middle": QuarterTurn, "cut": "qam_decider"},
    ],
)
def test_a_link_that_only_guesses_stays_as_it_is(blocks):
    result = measure(sketch("bits -> map -> middle -> cut -> errors", **blocks), bits=100_000)
    assert (result.ber, result.trusted, result.warnings) == (pytest.approx(0.5, rel=0.02), True, ())


def test_an_inverted_link_is_not_reframed_into_guessing():
    blocks = {"code": "ppm_encoder, order: 2", "invert": "fir_filter, taps: [-1, -0.1]", "cut": "ppm_decoder, order: 2"}
    assert measure(sketch("bits -> code -> map -> invert -> cut -> errors", **blocks), bits=1000).ber == 1


def test_ppm_is_framed_by_the_slot():
    link = sketch(
        "bits -> code -> map -> undo -> channel -> total -> cut -> errors",
        code="ppm_encoder, order: 16, samples_per_slot: 2",
        undo="fir_filter, taps: [1, -0.95]",
        channel="iir_filter, denominator: [1, -0.95]",
        total="integrator, length: 2",
        cut="ppm_decoder, order: 16",
    )
    assert errors(experiment(link)) == 0


def test_two_equal_paths_are_no_slip():
    result = measure(sketch("bits -> map -> both -> cut -> errors", both="fir_filter, taps: [1, 1]"), bits=100_000)
    assert (result.ber, result.trusted, result.warnings) == (pytest.approx(0.25, rel=0.03), True, ())


@pytest.mark.parametrize(("offset", "ber"), [(0, 0), (0.25, 0), (-0.75, 0.5), (1, 0.5)])
def test_a_timing_error_that_was_asked_for_is_kept(offset, ber):
    link = sketch(
        "bits -> map -> channel -> read -> cut -> errors",
        map="nrz_mapper, samples_per_bit: 4",
        channel=f"fir_filter, taps: {[0] * 8 + [1]}, delay: 0",
        read=f"sampler, offset: {offset}",
    )
    result = measure(link, method="mc", bits=20_000)
    assert (result.ber, result.trusted) == (pytest.approx(ber, abs=0.02), True)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(1, 3), st.integers(1, 20), st.integers(0, 40), st.integers(0, 99))
def test_covariances_by_fft_are_the_sums(word, words, more, seed):
    received, sent = (np.random.default_rng(seed + n).integers(2, size=word * words + n) for n in (0, more))
    stretches = np.lib.stride_tricks.sliding_window_view(sent, len(received))
    sums = [stretches[:, at::word] @ (received[at::word] - received[at::word].mean()) for at in range(word)]
    np.testing.assert_allclose(covariances(received, sent, word), sums, atol=1e-9)
