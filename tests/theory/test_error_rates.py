import inspect
import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import e
from scipy.special import gammainc, gammaln, ndtr

from berflow import theory
from berflow.theory.overlays import OVERLAYS
from support import references
from support.inversion import binary_ppm_ber, ppm_union_bound
from support.phase_average import wdm_crosstalk_ber

FORMULAS = {
    "bpsk_awgn": theory.bpsk_ber,
    "orthogonal": theory.orthogonal_ber,
    "dpsk": theory.dpsk_ber,
    "ook_noncoherent": theory.ook_noncoherent_ber,
    "ppm_photon_counting": theory.photon_counting_ppm_ber,
    "ppm_turbulence": theory.photon_counting_ppm_ber,
}
TYPICAL = {
    "n": 127,
    "k": 64,
    "t": 3,
    "input_ber": 0.01,
    "weights": [1, 0, 0, 1],
    "order": 4.0,
    "energy": 9.0,
    "signal_photons": 5.0,
    "background_photons": 0.5,
}
TYPICAL |= {"ebn0_db": 5.0, "snr_db": 12.0, "xsr_db": -25.0, "osnr_db": 6.0}
FAINT = {"bit_rate": 25e6, "background_power": 1e-10, "signal_power": 5e-9}
examples = settings(derandomize=True, deadline=None, max_examples=25)


def close_to(value, rel=1e-7):
    return pytest.approx(float(value), rel=rel, abs=0)


@pytest.mark.parametrize("reference", [r for r in references.REFERENCES if r.netlist in FORMULAS], ids=str)
def test_reference_values(reference):
    assert FORMULAS[reference.netlist](**reference.parameters) == close_to(reference.ber, reference.tolerance)


@pytest.mark.parametrize("reference", [r for r in references.PPM_APD if r.parameters.get("tail") == 0], ids=str)
def test_ideal_ppm_reference_values(reference):
    link = {name: value for name, value in reference.parameters.items() if name != "tail"}
    assert theory.ideal_ppm_ber(**link) == close_to(reference.ber, reference.tolerance)


@pytest.mark.parametrize(
    "link",
    [
        {"signal_power": 13e-12, "thermal_sigma": 1e-10, "samples_per_slot": 4},
        {"signal_power": 30e-12},
        {"signal_power": 9e-12},
        {"signal_power": 10.5e-12, "gain": 1, "thermal_sigma": 1e-13},
        {**FAINT, "thermal_sigma": 1e-10},
        {**FAINT, "thermal_sigma": 2e-7},
        {**FAINT, "signal_power": 1e-9, "background_power": 2e-11, "dark_current": 0, "thermal_sigma": 1e-8},
        {"thermal_sigma": 1e-25},
        {**FAINT, "background_power": 0, "dark_current": 0, "signal_power": 1e-9},
        {**FAINT, "background_power": 0, "dark_current": 0, "thermal_sigma": 1e-7},
        {**FAINT, "signal_power": 0, "dark_current": 0},
    ],
    ids=str,
)
def test_ideal_binary_ppm_matches_inversion(link):
    truth = binary_ppm_ber(np.ones(link.get("samples_per_slot", 10)), **link)
    assert theory.ideal_ppm_ber(**link) == close_to(truth, 1e-6)


def test_ideal_ppm_with_a_vanishing_background_tends_to_that_with_none():
    link = FAINT | {"signal_power": 1e-9, "dark_current": 0}
    none, faint = (theory.ideal_ppm_ber(**link | {"background_power": power}) for power in (0, 1e-30))
    assert faint == close_to(none)


def test_ideal_ppm_with_thermal_noise_meets_the_union_bound():
    link = {"order": 4, "signal_power": 15e-12, "thermal_sigma": 1e-10}
    assert theory.ideal_ppm_ber(**link) == close_to(ppm_union_bound(np.ones(10), **link), 1e-4)


def test_ideal_ppm_under_thermal_noise_alone_is_orthogonal_signalling():
    link = {"order": 16, "signal_power": 1e-3, "background_power": 0, "dark_current": 0, "gain": 1}
    current = 0.75 * 1e-3 * 810e-9 * e / 1.986445857e-25
    ber = theory.ideal_ppm_ber(**link, thermal_sigma=current / 2)
    assert ber == close_to(theory.orthogonal_ber(order=16, energy=40), 1e-6)


@examples
@given(st.integers(1, 16), st.floats(-18, -8), st.floats(1.001, 3), st.floats(1, 500), st.floats(0, 1))
def test_ideal_ppm_lies_between_one_rival_and_the_union_bound(bits, decades, contrast, gain, ratio):
    link = {"background_power": 10**decades, "signal_power": contrast * 10**decades, "dark_current": 0}
    link |= {"gain": gain, "ionization_ratio": ratio}
    order = 2**bits
    one_rival = theory.ideal_ppm_ber(bit_rate=1e7 / 2, **link)
    ber = theory.ideal_ppm_ber(order=order, bit_rate=1e7 * bits / order, **link)
    assert one_rival * (1 - 1e-7) <= ber * 2 * (order - 1) / order <= (order - 1) * one_rival * (1 + 1e-7)


@pytest.mark.parametrize("order", [2, 64])
def test_no_signal_gives_one_half(order):
    rates = [
        theory.ideal_ppm_ber(order=order, signal_power=10e-12 * (1 + 1e-13)),
        theory.ideal_ppm_ber(order=order, signal_power=0, background_power=0, dark_current=0),
        theory.orthogonal_ber(order=order, energy=1e-30),
        theory.ook_noncoherent_ber(snr_db=-200),
        theory.ook_noncoherent_ber(snr_db=10, threshold=0),
        theory.ook_noncoherent_ber(snr_db=10, threshold=1e6),
        *(theory.photon_counting_ppm_ber(order=order, signal_photons=0, background_photons=b) for b in (0, 0.3, 1e4)),
    ]
    assert rates == pytest.approx([0.5] * len(rates), rel=1e-8)


@examples
@given(st.floats(0, 2700))
def test_two_orthogonal_signals_have_a_closed_form(energy):
    assert theory.orthogonal_word_error_rate(order=2, energy=energy) == close_to(ndtr(-math.sqrt(energy / 2)), 1e-9)


@examples
@given(st.floats(-10, 25), st.floats(0.01, 1.5))
def test_ook_matches_the_poisson_series(snr_db, threshold):
    snr, k = 10 ** (snr_db / 10), np.arange(1500)
    missed = np.exp(k * np.log(snr) - snr - gammaln(k + 1)) @ gammainc(k + 1, snr * threshold**2)
    exact = (missed + math.exp(-snr * threshold**2)) / 2
    assert theory.ook_noncoherent_ber(snr_db=snr_db, threshold=threshold) == close_to(exact)


@pytest.mark.parametrize("reference", references.OOK_NONCOHERENT_BEST, ids=str)
def test_best_ook_thresholds(reference):
    snr_db, best = reference.parameters.values()
    below, at, above = (theory.ook_noncoherent_ber(snr_db=snr_db, threshold=best + d) for d in (-2e-4, 0, 2e-4))
    assert at < min(below, above)


@pytest.mark.parametrize(("order", "signal", "background"), [(2, 3, 1), (4, 120, 1e-6), (1024, 90, 12), (16, 200, 0.2)])
def test_photon_counting_matches_high_precision(order, signal, background):
    with mpmath.workdps(1500 if background < 1e-3 else 500):
        b, mean = mpmath.mpf(background), mpmath.mpf(background) + signal
        empty, pulse, below, wrong = mpmath.exp(-b), mpmath.exp(-mean), 0, 0
        for k in range(1, 130):
            wrong += pulse * (1 - ((below + empty) ** order - below**order) / (order * empty))
            below, empty, pulse = below + empty, empty * b / k, pulse * mean / k
    ber = theory.photon_counting_ppm_ber(order=order, signal_photons=signal, background_photons=background)
    assert ber == close_to(wrong * order / (2 * (order - 1)))


def test_crosstalk_formulas_as_the_paper_writes_them():
    """With E² = 2: τ = 1/2, σ² = 1/256, and three interferers."""
    epsilon, s = 10**-2.5, np.linspace(0, 128, 100_001)
    gaussian = 0.5 * math.erfc(0.5 / math.sqrt(2 / 256 + 3 * epsilon * 4))
    chernoff = 0.5 * np.min(np.i0(s * math.sqrt(epsilon) * 2) ** 3 * np.exp(-s / 2 + s**2 / 512))
    assert theory.crosstalk_gaussian_ber(xsr_db=-25) == close_to(gaussian)
    assert theory.crosstalk_chernoff_ber(xsr_db=-25) == close_to(chernoff)


@pytest.mark.parametrize("xsr_db", [-60, -35, -25, -20])
@pytest.mark.parametrize("threshold", [0.45, 0.5, 0.6])
def test_chernoff_bounds_the_exact_rate(xsr_db, threshold):
    link = {"xsr_db": xsr_db, "threshold": threshold}
    assert 1 < theory.crosstalk_chernoff_ber(**link) / wdm_crosstalk_ber(**link) < 100


def test_the_chernoff_bound_ends_at_one_half():
    assert theory.crosstalk_chernoff_ber(xsr_db=200) == 0.5


def test_without_interferers_the_nearer_symbol_decides():
    for threshold in (0.3, 0.7):
        link = {"xsr_db": -20, "channels": 1, "threshold": threshold}
        assert theory.crosstalk_gaussian_ber(**link) == close_to(ndtr(-0.3 * 16))
        assert theory.crosstalk_chernoff_ber(**link) == close_to(0.5 * math.exp(-((0.3 * 16) ** 2) / 2))


@pytest.mark.parametrize("model", OVERLAYS)
def test_overlays_take_floats_by_keyword_and_name_a_bad_one(model):
    formula = OVERLAYS[model]
    parameters = inspect.signature(formula).parameters
    good = {name: TYPICAL.get(name, parameter.default) for name, parameter in parameters.items()}
    good = {name: float(value) if isinstance(value, int) else value for name, value in good.items()}
    assert type(formula(**good)) is float
    assert 0 < formula(**good) < 0.5
    for name in parameters:
        for bad in (math.nan, math.inf, -math.inf if name == "dispersion" else -1e3, "4", [2, 4], None):
            if bad is parameters[name].default is None or (bad == [2, 4] and "Sequence" in str(parameters[name])):
                continue
            with pytest.raises(ValueError, match=f"^{name} must be"):
                formula(**good | {name: bad})


def test_order_must_be_a_power_of_two():
    with pytest.raises(ValueError, match="order must be a power of two, not 6"):
        theory.ideal_ppm_ber(order=6.0)


def test_importing_leaves_scipy_unloaded():
    code = "import sys, berflow.theory.overlays; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
