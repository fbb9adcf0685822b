import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr

from berflow.engine.base.errors import BerflowError
from support.systems import assert_right, chain, experiment, measure, record

FORMATS = [("pam", 2), ("pam", 8), ("psk", 2), ("psk", 4), ("psk", 16), ("qam", 4), ("qam", 32), ("qam", 64)]
FADE = {"type": "lognormal_turbulence", "scintillation": 0}  # changes nothing, but hides the signal's size


def link(family, order, *between, decider=None, **mapper):
    ends = {"type": f"{family}_mapper", "order": order, **mapper}, {"type": f"{family}_decider", **(decider or {})}
    return chain(ends[0], *between, ends[1])


def noise(ebn0):
    return {"type": "gaussian_noise", "ebn0": f"{ebn0} dB"}


def wrong_bits(sent, decided):
    return (sent ^ sent >> 1 ^ decided ^ decided >> 1).bit_count()


def axis_errors(levels, sent, value, sigma):
    """The mean wrong bits where the level `sent` of ±1, ±3, ... arrives as `value`."""
    edges = np.array([-np.inf, *range(2 - levels, levels - 1, 2), np.inf])
    low, high = (edges[:-1] - value) / sigma, (edges[1:] - value) / sigma
    chances = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    return sum(chance * wrong_bits(sent, decided) for decided, chance in enumerate(chances))


def exact_ber(family, order, ebn0):
    bits = order.bit_length() - 1
    snr = bits * 10 ** (ebn0 / 10)
    if family == "psk":

        def beyond(angle):  # Pawula, Rice and Roberts (1982)
            tail = quad(lambda t: np.exp(-snr * (np.sin(angle) / np.sin(t)) ** 2), 0, np.pi - angle, epsabs=0)[0]
            return tail / (2 * np.pi)

        tails = [*(beyond((2 * k - 1) * np.pi / order) for k in range(1, order // 2 + 1)), 0]
        steps = itertools.product(range(order), range(1, order // 2 + 1), (1, -1))
        total = sum((tails[k - 1] - tails[k]) * wrong_bits(sent, (sent + way * k) % order) for sent, k, way in steps)
        return total / (order * bits)
    axes = [order] if family == "pam" else [2 ** ((bits + 1) // 2), 2 ** (bits // 2)]
    sigma = np.sqrt(sum(size**2 - 1 for size in axes) / 3 / snr / 2)
    return sum(axis_errors(size, k, 2 * k + 1 - size, sigma) / size for size in axes for k in range(size)) / bits


@pytest.mark.parametrize(("family", "order"), FORMATS)
def test_monte_carlo_meets_the_closed_form(family, order):
    result = measure(link(family, order, noise(3)), method="mc", accuracy=0.01)
    assert_right(result, exact_ber(family, order, 3), 0.01)


@pytest.mark.parametrize(
    ("family", "order", "ebn0"),
    [("pam", 4, 18), ("psk", 2, 14), ("psk", 4, 14), ("psk", 8, 17.5), ("qam", 16, 18), ("qam", 256, 27)],
)
def test_auto_meets_the_closed_form_near_1e_12(family, order, ebn0):
    result = measure(link(family, order, noise(ebn0), {"type": "integrator"}, samples_per_symbol=3), accuracy=0.03)
    assert 1e-13 < result.ber < 1e-11
    assert_right(result, exact_ber(family, order, ebn0), 0.03)


@pytest.mark.parametrize(("family", "order"), FORMATS)
def test_the_margin_is_negative_exactly_at_the_errors(family, order):
    blocks = {"type": "gain", "gain": -3}, noise(2)
    trials = experiment(link(family, order, *blocks)).trials(("test",), 5000)
    trials.draw()
    trials.run()
    assert np.array_equal(trials.margins() < 0, trials.wrong_bits() > 0)


@pytest.mark.parametrize(("family", "order"), FORMATS)
def test_no_signal_gives_one_half_and_ties_are_fair(family, order):
    silent = link(family, order, {"type": "gain", "gain": 0})
    assert_right(measure(silent, method="mc", accuracy=0.01), 0.5, 0.01)
    decided = record(silent, ["b2"], 10_000)[0].reshape(10_000, -1)
    assert decided[:, 0].mean() == pytest.approx(0.5, abs=0.02)


def test_root_raised_cosine_pulses_lose_nothing():
    blocks = {"type": "raised_cosine_filter"}, noise(9), {"type": "raised_cosine_filter"}, {"type": "sampler"}
    result = measure(link("qam", 16, *blocks, samples_per_symbol=4, pulse="impulse"), method="mc", accuracy=0.04)
    assert_right(result, exact_ber("qam", 16, 9), 0.04)


LINEAR_BLOCKS = st.one_of(
    st.sampled_from([-7, 0.01, 3]).map(lambda gain: {"type": "gain", "gain": gain}),
    st.integers(0, 13).map(lambda samples: {"type": "delay", "samples": samples}),
    st.integers(0, 6).map(lambda late: {"type": "fir_filter", "taps": [0] * late + [2.5]}),
    st.just({"type": "timing_jitter", "jitter": 0}),
    st.just({"type": "repeat", "times": 2}),
)
READERS = [{"type": "integrator"}, {"type": "sampler"}, {"type": "sampler", "offset": 0.1}]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(LINEAR_BLOCKS, max_size=4), st.sampled_from(READERS), st.sampled_from(["pam", "qam"]), st.integers(0, 9)
)
def test_the_decider_derives_its_scale(blocks, reader, family, late_bits):
    netlist = link(family, 64, *blocks, reader, samples_per_symbol=4, **{"low": 0.3} if family == "pam" else {})
    netlist["blocks"]["late"] = {"type": "delay", "samples": late_bits}
    netlist["connections"][0] = netlist["connections"][0].replace("bits", "bits -> late")
    assert measure(netlist, method="mc", bits=3000).errors == 0


def test_a_decider_that_cannot_derive_its_scale_must_be_told():
    blocks = {"type": "gain", "gain": 5}, FADE
    for family, told in ("qam", {"gain": 5}), ("pam", {"low": -5, "high": 5}):
        with pytest.raises(BerflowError, match="size of the signal cannot be derived"):
            experiment(link(family, 16, *blocks))
        assert measure(link(family, 16, *blocks, decider=told), method="mc", bits=3000).errors == 0
    assert measure(link("psk", 16, *blocks), method="mc", bits=3000).errors == 0


@pytest.mark.parametrize("family", ["psk", "qam"])
def test_a_phase_error_costs_what_it_should(family):
    result = measure(link(family, 4, noise(12), decider={"phase": 0.2}), accuracy=0.03)
    truth = ndtr(-np.sqrt(4 * 10**1.2) * np.sin(np.pi / 4 + np.array([0.2, -0.2]))).mean()
    assert_right(result, truth, 0.03)


def rapp(x, saturation, smoothness, am_pm):
    drive = np.abs(x / saturation) ** 2
    return x / (1 + drive**smoothness) ** (0.5 / smoothness) * np.exp(1j * am_pm * drive / (1 + drive))


@pytest.mark.parametrize(("family", "am_pm"), [("pam", 0), ("qam", 0.4)])
def test_the_amplifier_follows_rapp(family, am_pm):
    amplifier = {"type": "saturating_amplifier", "saturation": 0.7, "smoothness": 1.5, "am_pm": am_pm}
    before, after = record(link(family, 4, noise(3), amplifier), ["b1", "b2"], 1000)
    assert after == pytest.approx(rapp(before, 0.7, 1.5, am_pm))


@pytest.mark.parametrize(("ebn0", "backoff", "method"), [(10, 4, "mc"), (13, 6, "auto"), (18, 8, "auto")])
def test_qam16_amplifier_meets_the_exact_sum(ebn0, backoff, method):
    real, imaginary = np.indices((4, 4)).reshape(2, -1)
    ideal = 2 * real - 3 + 1j * (2 * imaginary - 3)
    points = rapp(ideal, np.sqrt(10 * 10 ** (backoff / 10)), 2, np.radians(10))
    points /= np.vdot(ideal, points) / np.vdot(ideal, ideal)
    sigma = np.sqrt(np.mean(np.abs(points) ** 2) / 4 / 10 ** (ebn0 / 10) / 2)
    places = zip([*real, *imaginary], [*points.real, *points.imag], strict=True)
    truth = sum(axis_errors(4, int(place), value, sigma) for place, value in places) / 64
    parameters = {"ebn0_db": ebn0, "backoff_db": backoff, "samples_per_symbol": 2}
    assert_right(measure("qam16_amplifier", parameters, method=method, accuracy=0.03), truth, 0.03)


AMPLIFIER = {"type": "saturating_amplifier", "backoff": "3 dB"}


@pytest.mark.parametrize(
    ("netlist", "message"),
    [
        (link("qam", 12), "no power of two"),
        (link("qam", 2), "at least 4"),
        (link("qam", 16, decider={"order": 64}), "the mapper sends 16-QAM"),
        (chain({"type": "psk_mapper", "order": 4}, {"type": "qam_decider"}), "the mapper sends 4-PSK"),
        (chain({"type": "nrz_mapper"}, {"type": "pam_decider"}), "needs an 'order'"),
        (link("psk", 8, samples_per_symbol=2), "one value a symbol"),
        (link("pam", 4, decider={"low": 0}), "two different levels"),
        (link("pam", 4, AMPLIFIER | {"am_pm": 0.1}), "no phase"),
        (link("pam", 4, AMPLIFIER | {"saturation": 1}), "exactly one way"),
        (link("psk", 4, FADE, AMPLIFIER), "mean power"),
        (link("psk", 4, {"type": "fir_filter", "taps": [1, 1]}, AMPLIFIER, noise(9)), "cannot be derived"),
    ],
)
def test_bad_uses_are_named(netlist, message):
    with pytest.raises(BerflowError, match=message):
        experiment(netlist)
