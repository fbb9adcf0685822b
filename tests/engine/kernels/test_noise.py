"""The variates, on every instruction set that this processor has."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from berflow.engine.base.errors import BerflowError
from berflow.engine.kernels.streams import available_instruction_sets, normal_stream, stream_key, uniform_stream
from support.systems import chain, measure, record

MASK = (1 << 64) - 1


@pytest.fixture(params=available_instruction_sets(), autouse=True)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("BERFLOW_ISA", request.param)


def reference_words(key, lane, normal, count):
    """One lane of xoshiro256++, seeded by SplitMix64, in plain integers."""

    def rotate(x, k):
        return (x << k | x >> (64 - k)) & MASK

    def splitmix(x):
        x = x * 0x9E3779B97F4A7C15 & MASK
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
        x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
        return x ^ x >> 31

    s = [splitmix(int(word) + 2 * lane + normal) for word in np.frombuffer(key, np.uint64)]
    for _ in range(count):
        yield (rotate((s[0] + s[3]) & MASK, 23) + s[0]) & MASK
        shifted = s[1] << 17 & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 45)


def test_uniforms_are_the_generators_words():
    expected = [((word >> 12) + 0.5) / 2**52 for word in reference_words(stream_key(1), 5, 0, 200)]
    assert uniform_stream(1).draw(200, 16)[:, 5].tolist() == expected


def test_normals_are_box_muller_to_twelve_digits():
    words = np.array(list(reference_words(stream_key(2), 3, 1, 4000)), np.uint64).reshape(-1, 2)
    radius = np.sqrt(-2 * np.log(((words[:, 0] >> 12) + 0.5) / 2**52))
    angle = ((words[:, 1] >> 12) / 2**52 - 0.5) * np.pi / 2
    pair = np.stack([np.where(words[:, 1] & 1, -1, 1) * np.cos(angle), np.sin(angle)], axis=1) * radius[:, None]
    pair = np.where((words[:, 1:] & 2) != 0, pair[:, ::-1], pair)
    np.testing.assert_allclose(normal_stream(2).draw(2000, 2, 16)[:, :, 3], pair, rtol=0, atol=2e-12)


def test_normals_follow_the_law_into_both_tails():
    edges = np.array([-np.inf, -5, -4.5, -4, *np.arange(-3.5, 3.6, 0.25), 4, 4.5, 5, np.inf])
    stream, counts, total = normal_stream(3), 0, 20_000_000
    for _ in range(20):
        bins = np.clip(np.floor(stream.draw(total // 20) * 4) + 24, 0, 47).astype(int)
        counts = counts + np.bincount(bins, minlength=48)
    counts = np.add.reduceat(counts, np.clip(edges[:-1] * 4 + 24, 0, None).astype(int))
    expected = total * np.diff(special.ndtr(edges))
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))


@pytest.mark.parametrize("lag", [1, 16, 32])
def test_neighbours_lanes_and_pairs_are_independent(lag):
    z = normal_stream(4).draw(1_000_000)
    for values in (z, z * z, uniform_stream(4).draw(1_000_000)):
        assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 4e-3


def test_uniforms_are_uniform_and_independent_of_the_normals_of_the_same_key():
    u = uniform_stream(5).draw(500_000)
    assert stats.kstest(u, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(u, normal_stream(5).draw(500_000) ** 2)[0, 1]) < 6e-3


@pytest.mark.parametrize("primaries", [0.05, 3, 3000])
def test_the_apd_follows_the_inverse_gaussian_into_both_tails(primaries):
    gain, excess, charge = 200, 0.02 * 200 + (2 - 1 / 200) * 0.98, 1.602176634e-19
    apd = {"type": "apd", "gain": gain, "wavelength": 810e-9, "dark_current": primaries * charge}
    link = chain({"type": "laser", "on_power": 0}, apd, {"type": "slicer"})
    (current,) = record(link, ["b1"], 1_000_000, 4096)
    shape = primaries * excess / (excess - 1) ** 2
    x = 1 + (current / charge - primaries * gain) / (primaries * gain * excess / (excess - 1))
    levels = np.array([1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999, 0.99999])
    below = np.searchsorted(np.sort(stats.invgauss(1 / shape, scale=shape).cdf(x)), levels)
    assert np.all(np.abs(below - len(x) * levels) < 4 * np.sqrt(len(x) * levels * (1 - levels)))


def test_a_whole_link_gives_the_same_errors_on_every_instruction_set(monkeypatch):
    here = measure("ppm_apd", {"signal_power": "10.6 pW"}, method="mc", bits=20_000)
    monkeypatch.delenv("BERFLOW_ISA")
    assert here.errors == measure("ppm_apd", {"signal_power": "10.6 pW"}, method="mc", bits=20_000).errors > 500


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("BERFLOW_ISA", "neon")
    with pytest.raises(BerflowError, match="portable"):
        normal_stream(0)


def test_cutting_a_stream_into_draws_changes_nothing():
    @settings(derandomize=True, deadline=None, max_examples=30)
    @given(st.lists(st.integers(0, 200), min_size=1, max_size=8), st.sampled_from([normal_stream, uniform_stream]))
    def check(sizes, make):
        stream = make(6)
        assert np.array_equal(np.concatenate([stream.draw(size) for size in sizes]), make(6).draw(sum(sizes)))

    check()
