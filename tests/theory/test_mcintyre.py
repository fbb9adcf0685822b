import numpy as np
import pytest

from berflow.theory import excess_noise_factor, mcintyre_logpmf


@pytest.mark.parametrize(("gain", "ratio"), [(1, 0.1), (1.5, 0.5), (20, 0), (20, 0.02), (6, 0.999), (6, 1)])
@pytest.mark.parametrize("injected", [0, 1, 7])
def test_mass_mean_and_excess_noise(injected, gain, ratio):
    r = np.arange(6000)
    mass = np.exp(mcintyre_logpmf(r, injected, gain, ratio))
    variance = injected * gain**2 * (excess_noise_factor(gain, ratio) - 1)
    assert [mass.sum(), mass @ r, mass @ (r - injected * gain) ** 2] == pytest.approx([1, injected * gain, variance])


def test_primaries_multiply_independently():
    two, three, five = np.exp(mcintyre_logpmf(np.arange(400), [[2], [3], [5]], 30, 0.1))
    assert np.convolve(two, three)[:400] == pytest.approx(five, rel=1e-9, abs=0)


def test_fractions_of_an_electron_are_refused():
    with pytest.raises(ValueError, match=r"r must be a whole number, not 2\.5"):
        mcintyre_logpmf([2, 2.5], 1, 200, 0.02)
