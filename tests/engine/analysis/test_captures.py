"""A recorded pattern is found in a capture wherever that starts and ends."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.signal import max_len_seq
from scipy.special import ndtr

from support.sketches import noise, sketch
from support.systems import assert_right, experiment, measure

PRBS7, PRBS15 = (max_len_seq(order)[0].astype(bool) for order in (7, 15))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def played(pattern, first, count):
    return 2.0 * np.resize(np.roll(pattern, -first), count) - 1


def capture(wave, pattern, chain="cut", samples=1, sent="bits", **blocks):
    name = f"{len(wave)}_{abs(hash(wave.tobytes() + pattern.tobytes()))}"
    np.save(f"wave{name}.npy", wave)
    np.save(f"bits{name}.npy", pattern)
    return sketch(
        f"wave -> {chain} -> errors",
        f"{sent} -> errors.sent",
        wave=f"file_source, file: wave{name}.npy, samples_per_symbol: {samples}",
        bits=f"file_source, file: bits{name}.npy",
        **blocks,
    )


def test_a_capture_need_not_hold_whole_patterns():
    link = capture(played(PRBS7, 0, 300), PRBS7, "noise -> cut", noise=noise(0.3))
    assert_right(measure(link), ndtr(-1 / 0.3), 0.05)


@settings(derandomize=True, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck))
@given(st.sampled_from([PRBS7, PRBS15]), st.integers(0, 40_000), st.integers(100, 3000), st.sampled_from([1, -1]))
def test_every_bit_is_counted_once_at_any_start_and_polarity(pattern, first, count, sign):
    wave = sign * played(pattern, first, count)
    wave[[0, count // 2, -1]] *= -1
    result = measure(capture(wave, pattern))
    assert (result.bits, result.errors) == (count, 3)
    assert result.trusted
    assert any("inverted" in warning for warning in result.warnings) == (sign < 0)
    assert any(f"bit {first % len(pattern) + 1:,}" in warning for warning in result.warnings) or not first % len(
        pattern
    )


@pytest.mark.parametrize("start", [0, 3, 4, 13, 8 * 50 + 6])
@pytest.mark.parametrize("reader", ["integrator", "sampler", "sampler, offset: best"])
def test_a_capture_may_start_and_end_inside_a_symbol(start, reader):
    smooth = np.convolve(np.repeat(played(PRBS7, -1, 700), 8), np.ones(7) / 7, "same")
    wave = (smooth + np.random.default_rng(0).normal(0, 0.1, len(smooth)))[8 + start :][:4003]
    result = measure(capture(wave, PRBS7, "read -> cut", 8, read=reader))
    assert (result.errors, result.trusted) == (0, True)
    assert 498 <= result.bits <= 500


def test_a_filter_is_not_upset_where_the_capture_starts_again():
    """The channel's zero is undone by a pole, whose memory of the capture's end would cause errors at its start."""
    wave = np.convolve(played(PRBS7, 20, 420), [1, 0.9])[20:420]
    link = capture(
        wave, PRBS7, "undo -> noise -> cut", undo="iir_filter, denominator: [1, 0.9], delay: 0", noise=noise(0.3)
    )
    built = pickle.loads(pickle.dumps(experiment(link)))
    assert 100 < built.recorded_periods < 300
    assert_right(measure(link), ndtr(-1 / 0.3), 0.05)


def test_batches_that_end_inside_a_capture_count_the_same_words():
    wave = played(PRBS7, 5, 300)
    wave[10:290:7] *= -1
    link = experiment(capture(wave, PRBS7, "wait -> cut", wait="fir_filter, taps: [0, 0, 1, 0]"))
    assert link.recorded_periods == 297
    cuts = [0, 5, 296, 297, 700, 3 * 297]
    counts = [link.count_errors((0,), b - a, 64, first_period=a).errors for a, b in itertools.pairwise(cuts)]
    assert sum(counts) == 3 * 40


@pytest.mark.parametrize(("silence", "first"), [(1, 0), (37, 0), (200, 50)])
def test_silence_around_the_pattern_is_not_counted(silence, first):
    wave = np.r_[np.zeros(silence), played(PRBS7, first, 1000), np.zeros(60)]
    result = measure(capture(wave, PRBS7))
    assert (result.errors, result.trusted) == (0, True)
    assert 960 <= result.bits <= 1000
    assert any("uncounted" in warning for warning in result.warnings)


def test_an_inverted_pam4_capture_has_only_its_first_bits_turned_over():
    high, low = (played(PRBS7, 41, 2000).reshape(-1, 2) > 0).T
    wave = -(2.0 * (2 * high + (high ^ low)) - 3)
    result = measure(capture(wave, PRBS7, cut="pam_decider, order: 4, low: -3, high: 3"))
    assert (result.bits, result.errors, result.trusted) == (2000, 0, True)


def test_a_slip_in_a_capture_is_untrusted_and_named():
    result = measure(capture(np.delete(played(PRBS15, 100, 8000), 6000), PRBS15))
    assert not result.trusted
    assert "1 bit earlier" in result.warnings[0]


def test_another_pattern_is_not_found():
    result = measure(capture(played(PRBS15, 100, 3000), PRBS7))
    assert not result.trusted
    assert "Could not find the pattern" in result.warnings[0]


@pytest.mark.parametrize(("count", "trusted"), [(254, True), (300, False)])
def test_a_pattern_that_passes_through_blocks_is_found_if_it_fits(count, trusted):
    link = capture(played(PRBS7, 30, count), PRBS7, sent="bits -> map -> again", again="slicer")
    result = measure(link)
    assert result.trusted == trusted
    assert result.errors == 0 if trusted else any("300 bits" in each and "127" in each for each in result.warnings)


def test_a_capture_that_is_a_quarter_turn_out_is_untrusted():
    real, imaginary = played(PRBS15, 6, 4000).reshape(-1, 2).T
    upright, turned = (
        measure(capture(turn * (real + 1j * imaginary), PRBS15, cut="qam_decider, order: 4")) for turn in (1, 1j)
    )
    assert (upright.errors, upright.trusted, turned.trusted) == (0, True, False)
    assert "another order" in turned.warnings[0]


def test_a_long_pattern_is_found_between_samples():
    pattern = max_len_seq(18)[0].astype(bool)
    wave = np.convolve(np.repeat(played(pattern, 200_000, 3000), 4), np.ones(4), "valid")[1:]
    result = measure(capture(wave, pattern, "read -> cut", 4, read="integrator"))
    assert (result.errors, result.trusted) == (0, True)


def test_a_clean_capture_bounds_the_ber_by_its_words():
    result = measure(capture(played(PRBS7, 0, 1016), PRBS7))
    assert result.interval == pytest.approx((0, 1 - 0.025 ** (1 / 1016)), rel=1e-9, abs=0)
    assert "Run for longer" not in str(result.warnings)


def test_a_burst_in_a_capture_widens_its_interval_and_scattered_errors_do_not():
    scattered, burst = played(PRBS15, 0, 50_000), played(PRBS15, 0, 50_000)
    scattered[250::500] *= -1
    burst[20_000:20_500:5] *= -1
    narrow, wide = (measure(capture(wave, PRBS15)) for wave in (scattered, burst))
    assert narrow.trusted and narrow.ber == wide.ber == 0.002
    assert narrow.interval == pytest.approx((81.4 / 50_000, 121.6 / 50_000), rel=0.01)
    assert wide.interval[1] > 4 * wide.ber


def test_a_capture_starts_again_within_a_longer_recording_of_noise():
    np.save("hiss.npy", np.random.default_rng(0).uniform(-0.1, 0.1, 1000))
    blocks = {"wait": "fir_filter, taps: [0, 1, 0.5]", "sum": "adder", "hiss": "file_source, file: hiss.npy"}
    link = capture(played(PRBS7, 5, 300), PRBS7, "wait -> sum -> cut", **blocks)
    link["connections"].append("hiss -> sum.b")
    result = measure(link)
    assert (result.bits, result.errors, result.trusted) == (4 * 298, 0, True)
