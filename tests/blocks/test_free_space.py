import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import gamma, kv, ndtr

from berflow.engine.base.errors import BerflowError
from support.fading_links import faded_ber, faded_link
from support.references import PPM_TURBULENCE
from support.systems import assert_right, chain, experiment, measure, record

STEADY = {"type": "laser", "on_power": 1, "off_power": 1}
LOGNORMAL = {"type": "lognormal_turbulence", "scintillation": 0.3}


def lit(*blocks):
    return chain(STEADY, *blocks, {"type": "slicer"}, bits={"rate": 1})


def gains(block, words=100_000, **options):
    return record(lit(block), ["b1"], words, **options)[0]


def test_path_loss_in_decibels_and_by_geometry():
    assert gains({"type": "path_loss", "loss": "30 dB"}, 1) == pytest.approx(1e-3)
    far = {"type": "path_loss", "distance": "1000 km", "receive_aperture": 0.4}
    # Far away, the intensity on the axis is 2 P / (π w²), and the half angle is λ / (π w0).
    on_axis = 2 / (np.pi * 20**2) * np.pi * 0.2**2
    assert gains(far | {"divergence": 2e-5, "loss": "10 dB"}, 1) == pytest.approx(on_axis / 10, rel=2e-4)
    diffracted = far | {"transmit_aperture": 2e-6 / (np.pi * 2e-5), "wavelength": 1e-6}
    assert gains(diffracted, 1) == pytest.approx(on_axis, rel=2e-4)
    assert gains(diffracted | {"distance": 1}, 1) == pytest.approx(1)


def test_a_field_loses_the_same_power():
    loss = {"type": "path_loss", "loss": "10 dB"}
    link = chain({"type": "psk_mapper", "order": 4}, loss, LOGNORMAL, {"type": "psk_decider"})
    power = np.abs(record(link, ["b2"], 100_000)[0]) ** 2
    assert (power.mean(), power.var()) == pytest.approx((0.1, 0.003), rel=0.04)


def test_lognormal_law():
    assert stats.kstest(gains(LOGNORMAL), stats.lognorm(np.log(1.3) ** 0.5, scale=1.3**-0.5).cdf).pvalue > 1e-3


def test_gamma_gamma_by_rytov_variance_has_the_known_scintillation():
    drawn = gains({"type": "gamma_gamma_turbulence", "rytov_variance": 1}, 400_000)
    assert drawn.mean() == pytest.approx(1, rel=0.005)
    assert drawn.var() == pytest.approx(0.7064, rel=0.02)


def test_pointing_law():
    drawn = gains({"type": "pointing_jitter", "jitter": 2e-6, "divergence": 1e-5, "boresight": 3e-6})
    angles = 1e-5 * np.sqrt(-np.log(drawn) / 2)
    assert stats.kstest(angles, stats.rice(1.5, scale=2e-6).cdf).pvalue > 1e-3


def gamma_gamma_density(x, a=4, b=2.5):
    return (
        2 * (a * b) ** ((a + b) / 2) / gamma(a) / gamma(b) * x ** ((a + b) / 2 - 1) * kv(a - b, 2 * (a * b * x) ** 0.5)
    )


@pytest.mark.parametrize(
    ("fade", "density", "sigma"),
    [
        ({"type": "gamma_gamma_turbulence", "alpha": 4, "beta": 2.5}, gamma_gamma_density, 1e-5),
        ({"type": "pointing_jitter", "jitter": 1e-6, "divergence": 8e-6}, lambda x: 16 * x**15 * (x < 1), 0.05),
    ],
)
def test_deep_fades_meet_quadrature(fade, density, sigma):
    truth = sigma * quad(lambda y: density(sigma * y) * ndtr(-y), 0, 15, epsabs=0)[0]
    assert truth < 1e-11
    link = chain({"type": "nrz_mapper"}, fade, {"type": "gaussian_noise", "sigma": sigma}, {"type": "slicer"})
    assert_right(measure(link, accuracy=0.03), truth, 0.03)


def test_a_fade_holds_for_a_whole_ppm_word_even_after_a_delay():
    encoder = {"type": "ppm_encoder", "order": 4, "guard_slots": 1, "samples_per_slot": 2}
    delay = {"type": "delay", "samples": 3}
    link = chain(encoder, STEADY | {"on_power": 2}, delay, LOGNORMAL, {"type": "integrator"}, {"type": "ppm_decoder"})
    sent, faded = record(link, ["b1", "b3"], 50, chunk=7)
    words = (faded[10:] / sent[:-10]).reshape(-1, 10)
    assert np.ptp(words, axis=1).max() == 0
    assert len(set(words[:, 0])) == len(words)


def test_coherence_time_sets_the_correlation_and_leaves_the_law():
    logs = np.log(gains(LOGNORMAL | {"coherence_time": 10}, 400_000, chunk=999))
    assert logs.var() == pytest.approx(np.log(1.3), rel=0.03)
    assert np.corrcoef(logs[10:], logs[:-10])[0, 1] == pytest.approx(1 / np.e, abs=0.015)


def test_each_trial_has_a_fresh_fade_that_its_guard_words_share():
    spread = {"type": "fir_filter", "taps": [1, 0.1, 0.1]}
    trials = experiment(lit(spread, LOGNORMAL | {"coherence_time": 5}, spread)).trials(("test",), 20_000)
    trials.draw()
    trials.run()
    window = trials.window("b2")
    assert window.reach == range(5)  # all the variates on which the counted word's fade depends
    logs = np.log(window.output() / window.input())
    lags = np.abs(np.subtract.outer(range(5), range(5)))
    assert np.cov(logs.T) / np.log(1.3) == pytest.approx(np.exp(-lags / 5), abs=0.04)
    assert abs(np.corrcoef(logs[1:, 0], logs[:-1, -1])[0, 1]) < 0.025


@pytest.mark.parametrize("words", [1e4, 1e6])
def test_monte_carlo_over_a_few_fades_is_not_trusted(words):
    link = faded_link(0.5, 0.1, coherence=words)
    assert not any(measure(link, method="mc", bits=300_000, seed=seed).trusted for seed in range(5))


def test_monte_carlo_intervals_hold_through_long_fades():
    link, truth = faded_link(0.5, 0.1, coherence=100), faded_ber(0.5, 0.1)
    results = [measure(link, method="mc", accuracy=0.15, seed=seed) for seed in range(60)]
    assert all(result.trusted for result in results)
    assert sum(result.interval[0] <= truth <= result.interval[1] for result in results) >= 52


@pytest.mark.parametrize("reference", PPM_TURBULENCE, ids=str)
def test_auto_meets_the_references(reference):
    assert_right(measure(reference.netlist, reference.parameters, accuracy=0.07), reference.ber, 0.07)


@pytest.mark.parametrize("jitter", [0.04, 0.055, 0.07])
def test_auto_finds_both_the_fades_and_the_jitter(jitter):
    result = measure(faded_link(0.03, 0.05, coherence=1e9, jitter=jitter))
    assert_right(result, faded_ber(0.03, 0.05, jitter), 0.05)


def test_splitting_is_right_through_a_long_fade():
    result = measure(faded_link(0.18, 0.1, coherence=1e5), method="splitting", accuracy=0.06)
    assert_right(result, faded_ber(0.18, 0.1), 0.06)


def test_the_downlink_agrees_with_monte_carlo():
    parameters = {"peak_power": 0.055, "coherence_time": 0, "pointing__coherence_time": 0}
    counted = measure("leo_downlink", parameters, method="mc", accuracy=0.03)
    tilted = measure("leo_downlink", {"peak_power": 0.055}, accuracy=0.04)
    assert tilted.method == "importance"
    assert_right(tilted, counted.ber, 0.04, truth_error=counted.relative_error)


@pytest.mark.parametrize(("shape", "law"), [("gaussian", stats.norm), ("exponential", stats.expon)])
@pytest.mark.parametrize("spread", [0.2, 3])
def test_spreading_shares_a_sample_as_photons_with_random_delays_would(shape, law, spread):
    block = experiment(lit({"type": "pulse_spreading", "spread": spread, "shape": shape})).plan.blocks["b1"]
    taps, delay = block.response, law(scale=spread)
    first = -(len(taps) // 2) if shape == "gaussian" else 0
    starts = (np.arange(2000) + 0.5) / 2000
    shares = [np.mean(delay.sf(k - starts) - delay.sf(k + 1 - starts)) for k in range(first, first + len(taps))]
    assert taps == pytest.approx(shares, rel=1e-4, abs=1e-12)


def test_timing_jitter_moves_each_pulse_whole_by_a_normal_time():
    link = chain(
        {"type": "nrz_mapper", "samples_per_bit": 15, "pulse": "impulse", "low": 1},
        {"type": "timing_jitter", "jitter": 0.08},
        {"type": "sampler"},
        {"type": "slicer"},
        bits={"rate": 1},
    )
    words = record(link, ["b1"], 20_000, chunk=333)[0].reshape(-1, 15)[2:]
    assert words.sum(axis=1) == pytest.approx(1)
    assert stats.kstest(words @ np.arange(15), stats.norm(7, 1.2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"type": "path_loss", "distance": 1e6}, "cannot be worked out from 'distance'"),
        ({"type": "path_loss", "divergence": 1e-5}, "cannot be worked out"),
        ({"type": "gamma_gamma_turbulence", "alpha": 3}, "exactly one way"),
        ({"type": "gamma_gamma_turbulence", "alpha": 3, "beta": 2, "rytov_variance": 1}, "exactly one way"),
        ({"type": "pulse_spreading", "spread": 1e9}, "more than the limit"),
        ({"type": "timing_jitter", "jitter": 1e9}, "more than the limit"),
    ],
)
def test_bad_parameters_are_named(block, message):
    with pytest.raises(BerflowError, match=message):
        experiment(lit(block))
