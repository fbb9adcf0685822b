import numpy as np
import pytest
from scipy import stats
from scipy.special import i0

from support.bias_studies import biased_window
from support.systems import chain


def crosstalk(bias, count, samples=1):
    return chain(
        {"type": "nrz_mapper", "samples_per_bit": samples},
        {"type": "interferers", "count": count, "amplitude": 0.5, "bias": bias},
        {"type": "square_law_detector"},
        {"type": "integrator"},
        {"type": "slicer"},
    )


@pytest.mark.parametrize(("count", "samples"), [(1, 1), (3, 4), (300, 2)])
def test_each_symbol_gets_one_sum_of_phasors(count, samples):
    window, _ = biased_window(crosstalk({"oppose": 0}, count, samples), "b1", 500)
    added = 0.5 * np.exp(2j * np.pi * window.uniforms).sum(axis=2)
    np.testing.assert_allclose(window.output(), window.input() + added, atol=1e-9)


@pytest.mark.parametrize("concentration", [0.5, 8, 1000])
def test_opposed_phases_follow_the_von_mises_law_about_the_opposite_of_the_signal(concentration):
    window, _ = biased_window(crosstalk({"oppose": concentration}, 1), "b1", 20_000)
    angles = np.angle((window.input() - window.output()) / window.input())[:, 0]
    assert stats.kstest(angles, stats.vonmises(concentration).cdf).pvalue > 1e-3


@pytest.mark.parametrize("bias", [{"oppose": 1.5}, {"gather": 1.5}], ids=str)
def test_weights_give_uniform_phases_back(bias):
    window, weighing = biased_window(crosstalk(bias, 4), "b1", 100_000)
    total, weights = 2 * (window.input() - window.output())[:, 0] * window.input()[:, 0], np.exp(weighing.log_weight)
    # Both are means of exp(Re(a total)), which is I₀(|a|) for each phase.
    found = np.exp(1.2 * total.real) if "oppose" in bias else i0(1.2 * abs(total))
    assert np.mean(weights * found) == pytest.approx(i0(1.2) ** 4, rel=0.01)
    assert np.mean(abs(total) ** 2) > 7  # and not the 4 of uniform phases


def test_gathered_phases_point_in_every_direction():
    window, _ = biased_window(crosstalk({"gather": 50}, 5), "b1", 5000)
    angles = np.angle(window.output() - window.input())[:, 0]
    assert stats.kstest(angles, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3
