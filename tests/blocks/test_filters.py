import numpy as np
import pytest
from scipy import signal, special

from berflow.blocks.filters.design import raised_cosine_taps
from berflow.engine.base.errors import BerflowError
from support.systems import assert_right, chain, measure, record

NOISE = {"type": "gaussian_noise", "sigma": 1}


def through(*blocks, samples=1, noise=NOISE, words=400):
    """The input and the output of some blocks, at 1000 samples a second."""
    link = chain({"type": "nrz_mapper", "samples_per_bit": samples}, noise, *blocks, bits={"rate": 1000 / samples})
    del link["blocks"]["errors"]
    link["connections"] = [link["connections"][0].removesuffix(" -> errors.received")]
    return record(link, ["b1", f"b{len(blocks) + 1}"], words, 37)


@pytest.mark.parametrize("noise", [NOISE, {"type": "complex_noise", "sigma": 1}])
@pytest.mark.parametrize(
    ("block", "b", "a"),
    [
        ({"type": "fir_filter", "taps": [0.5]}, [0.5], [1]),
        ({"type": "fir_filter", "taps": [1, -2, 3, 4, 5, 6, 7, 8, 9]}, [1, -2, 3, 4, 5, 6, 7, 8, 9], [1]),
        ({"type": "iir_filter", "denominator": [2, -1]}, [1], [2, -1]),
        (
            {"type": "iir_filter", "numerator": [1, 2, 3, 4], "denominator": [1, 0, 0, 0, 0.5]},
            [1, 2, 3, 4],
            [1, 0, 0, 0, 0.5],
        ),
        ({"type": "iir_filter", "cutoff": 100}, *signal.butter(1, 100, fs=1000)),
        ({"type": "iir_filter", "cutoff": 60, "order": 4}, *signal.butter(4, 60, fs=1000)),
        (
            {"type": "iir_filter", "cutoff": 80, "order": 5, "design": "bessel"},
            *signal.bessel(5, 80, fs=1000, norm="mag"),
        ),
        ({"type": "gain", "gain": -3}, [-3], [1]),
        ({"type": "delay", "samples": 50}, [0] * 50 + [1], [1]),
    ],
)
def test_filters_match_scipy(block, b, a, noise):
    x, y = through(block, noise=noise)
    np.testing.assert_allclose(y, signal.lfilter(b, a, x), atol=1e-9)


@pytest.mark.parametrize("noise", [NOISE, {"type": "complex_noise", "sigma": 1}])
@pytest.mark.parametrize("samples", [1, 3, 10, 21])
def test_the_integrator_is_the_convolutional_filter_read_at_each_slots_end(samples, noise):
    x, y = through({"type": "integrator", "tail": -0.05}, samples=samples, noise=noise)
    taps = np.repeat([1, -0.05], samples)
    np.testing.assert_allclose(y, signal.lfilter(taps, 1, x)[samples - 1 :: samples], atol=1e-12)


@pytest.mark.parametrize(
    ("offset", "instant", "late"), [(0, 3, 0), (0.25, 5, 0), (-0.3, 0.6, 0), (-0.5, -1, 0), (0.55, 7.4, 1)]
)
def test_the_sampler_reads_the_middle_plus_the_offset(offset, instant, late):
    x, y = through({"type": "sampler", "offset": offset}, samples=8)
    expected = np.interp(8 * (np.arange(len(y)) - late) + instant, np.arange(len(x)), x)
    np.testing.assert_allclose(y[2:], expected[2:], atol=1e-12)


@pytest.mark.parametrize("offset", [0, 0.1, -0.45])
def test_skipping_unread_outputs_changes_no_value(offset):
    taps = np.hanning(29).tolist()
    x, y = through({"type": "fir_filter", "taps": taps}, {"type": "sampler", "offset": offset}, samples=8)
    # The filter is 14 samples late, which the engine rounds up to two symbols.
    instants = 8 * (np.arange(len(y)) - 2) + 14 + 3 + 8 * offset
    np.testing.assert_allclose(
        y[1:], np.interp(instants, np.arange(len(x)), signal.lfilter(taps, 1, x))[1:], atol=1e-11
    )


@pytest.mark.parametrize("rolloff", [0.25, 0.5, 1])
def test_two_root_raised_cosines_make_one_with_no_interference(rolloff):
    root, whole = (raised_cosine_taps(rolloff, 8, span, root) for span, root in ((64, True), (128, False)))
    np.testing.assert_allclose(np.convolve(root, root), whole, atol=5e-4)
    np.testing.assert_allclose(whole[::8], np.eye(129)[64], atol=1e-12)


@pytest.mark.parametrize(
    ("pulse", "shaping", "receiver"),
    [
        (
            "impulse",
            [{"type": "raised_cosine_filter", "span": 32}],
            [{"type": "raised_cosine_filter", "span": 32}, {"type": "sampler"}],
        ),
        ("rectangular", [{"type": "gain", "gain": 7}], [{"type": "fir_filter", "taps": [1] * 4}, {"type": "sampler"}]),
    ],
)
def test_a_matched_filter_reaches_the_bound_at_any_depth(pulse, shaping, receiver):
    mapper = {"type": "nrz_mapper", "samples_per_bit": 4, "pulse": pulse}
    link = chain(mapper, *shaping, {"type": "gaussian_noise", "ebn0": 13}, *receiver, {"type": "slicer"})
    assert_right(measure(link, accuracy=0.01), special.ndtr(-np.sqrt(2 * 10**1.3)), 0.01, truth_error=0.003)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"type": "iir_filter", "denominator": [1, -1.1]}, "unstable"),
        ({"type": "iir_filter", "cutoff": 500}, "half the sample rate"),
        ({"type": "iir_filter", "cutoff": 50, "denominator": [1]}, "both"),
        ({"type": "iir_filter", "denominator": [0, 1]}, "no filter"),
        ({"type": "iir_filter", "denominator": [1e-300, 1e300]}, "too large"),
        ({"type": "iir_filter"}, "neither"),
        ({"type": "integrator", "length": 3}, "rates clash"),
    ],
)
def test_impossible_filters_are_refused(block, words):
    with pytest.raises(BerflowError, match=words):
        through(block, samples=4)
