import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from berflow.theory import linear_dpsk_ber, linear_dqpsk_ber
from berflow.theory.de_bruijn import de_bruijn_sequence
from berflow.theory.karhunen_loeve import _chance_above_zero
from support.references import DPSK_GVD


@pytest.mark.parametrize("reference", DPSK_GVD, ids=lambda reference: str(reference.parameters))
def test_the_reference_values(reference):
    dispersion = float(reference.parameters["dispersion"].split()[0]) * 1e-3
    ber = linear_dpsk_ber(osnr_db=reference.parameters["osnr_db"], dispersion=dispersion)
    assert ber == pytest.approx(reference.ber, rel=2e-3, abs=0)


@pytest.mark.parametrize("snr", [0.01, 3, 30, 400])
def test_the_inversion_gives_matched_dpsk(snr):
    values, energies = np.array([1.0, -1.0]), np.array([[0, 2 * snr]])
    assert _chance_above_zero(values, energies, 1) == pytest.approx(np.exp(-snr) / 2, rel=1e-5, abs=0)
    assert _chance_above_zero(values, energies, 2) == pytest.approx(np.exp(-snr) / 2 * (1 + snr / 4), rel=1e-5, abs=0)


def test_the_inversion_averages_over_open_and_closed_eyes():
    def chance(rival, sent):
        return integrate.quad(lambda x: stats.ncx2.pdf(x, 2, 2 * sent) * stats.ncx2.sf(3 * x, 2, 2 * rival), 0, 200)[0]

    energies = np.array([[1.0, 9.0], [40.0, 5.0]])
    expected = np.mean([chance(*row) for row in energies])
    assert _chance_above_zero(np.array([1.0, -3.0]), energies, 1) == pytest.approx(expected, rel=1e-5)


@settings(derandomize=True, deadline=None, max_examples=3)
@given(st.floats(5, 18), st.floats(0, 0.3), st.sampled_from(["nrz", "rz"]))
def test_dqpsk_keeps_its_ber_at_half_the_rate_with_dispersion_of_the_other_sign(osnr_db, dispersion, pulse):
    halved = {"bit_rate": 20e9, "optical_bandwidth": 15e9, "electrical_cutoff": 6.5e9}
    slow = linear_dqpsk_ber(osnr_db=osnr_db - 10 * np.log10(2), dispersion=-4 * dispersion, pulse=pulse, **halved)
    assert slow == pytest.approx(linear_dqpsk_ber(osnr_db=osnr_db, dispersion=dispersion, pulse=pulse), rel=0.05, abs=0)


def test_the_extremes_of_noise():
    assert linear_dpsk_ber(osnr_db=-50) == pytest.approx(0.5, abs=1e-4)
    assert linear_dpsk_ber(osnr_db=60) == 0


@pytest.mark.parametrize(
    "bad", [{"osnr_db": np.nan}, {"pulse": "sinc"}, {"polarizations": 3}, {"optical_bandwidth": 1}, {"bit_rate": 0}]
)
def test_bad_arguments(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        linear_dqpsk_ber(**{"osnr_db": 10} | bad)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(2, 5), st.integers(1, 4), st.integers(0, 1000))
def test_a_de_bruijn_sequence_holds_every_run_once(alphabet, order, pattern):
    cycle = de_bruijn_sequence(alphabet, order, pattern)
    assert len({tuple((cycle * 2)[n : n + order]) for n in range(len(cycle))}) == len(cycle) == alphabet**order


def test_a_filter_wider_than_the_sample_rate_still_passes_all_its_noise():
    # Few samples only round the pulses' edges, which the electrical filter does anyway.
    few, many = (linear_dpsk_ber(osnr_db=3, optical_bandwidth=60e9, samples_per_symbol=n) for n in (5, 16))
    assert few == pytest.approx(many, rel=0.03)
