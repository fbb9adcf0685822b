"""The reference tables, recomputed without berflow."""

import numpy as np
import pytest
from scipy.constants import c
from scipy.optimize import brentq, minimize_scalar
from scipy.signal import besselap, max_len_seq

from support import references
from support.inversion import Link, binary_ppm_ber, integrator_response, invert, ppm_pair_errors, saddlepoint
from support.phase_average import wdm_crosstalk_ber


def ppm_apd_ber(tail=-0.05, **link):
    return binary_ppm_ber(integrator_response(tail=tail), **link)


def quaternary_ppm_ber(order, signal_power, tail=-0.05, words=40_000):
    """Each exact pairwise error, times the sampled share of it in which that rival is the largest slot of all."""
    link, rng = Link(signal_power=signal_power), np.random.default_rng(1)
    statistics = np.eye(order, order + 1, 1) + tail * np.eye(order, order + 1)  # of the slot before, and the word's
    excess = link.excess_noise - 1

    def winning_share(sent, rival):
        lit = np.tile(np.arange(order + 1) == sent + 1, (words, 1))
        lit[:, 0] = np.arange(words) % order == 0
        n = link.primaries(lit, link.sample_time(order / np.log2(order)) * link.samples_per_slot)
        lead = statistics[rival] - statistics[sent]
        tilt = lead * saddlepoint(lambda s: link.cumulant(np.outer(s, lead)) @ n[1], 0, link.tilt_limit(lead, n[1], 0))
        x = rng.wald((1 - 2 * tilt * link.gain * excess) ** -0.5, n * link.excess_noise / excess**2)
        electrons = n * link.gain * (link.excess_noise * x - 1) / excess
        weights = np.exp(n @ link.cumulant(tilt) - electrons @ tilt) * (electrons @ lead > 0)
        return np.average((electrons @ statistics.T).argmax(axis=1) == rival, weights=weights)

    pairs = ppm_pair_errors(integrator_response(tail=tail), order=order, signal_power=signal_power)
    wrong_bits = sum((sent ^ rival).bit_count() * p * winning_share(sent, rival) for (sent, rival), p in pairs.items())
    return wrong_bits / (order * np.log2(order))


def dpsk_gvd_ber(osnr_db, dispersion):
    """The sample is a Hermitian form in the received spectrum, whose eigenvalues give its generating function."""
    bit_rate, samples = 10e9, 16
    signs = 2.0 * np.append(max_len_seq(6)[0], 0) - 1
    f = np.fft.fftfreq(samples * signs.size, 1 / (samples * bit_rate))
    spectrum = np.fft.fft(np.repeat(signs, samples), norm="forward")
    f, spectrum = f[abs(f) < 20e9], spectrum[abs(f) < 20e9]
    spectrum *= np.exp(1j * np.pi * float(dispersion.removesuffix("ps/nm")) * 1e-3 * (1550e-9 * f) ** 2 / c)
    noise = bit_rate / signs.size / (2 * 12.5e9 * 10 ** (osnr_db / 10))  # in one line of one polarization

    optical, one_bit_late = 2 ** (-0.5 * (f / 9e9) ** 4), np.exp(-2j * np.pi * f / bit_rate)
    _, poles, dc = besselap(5, norm="mag")
    beat = 1j * (f - f[:, None]) / 6.5e9
    electrical = dc / np.prod(beat[..., None] - poles, axis=-1) * np.exp(-beat * np.sum(1 / poles))
    form = np.outer(optical, optical) * electrical * (one_bit_late + one_bit_late.conj()[:, None])
    eigenvalues, modes = np.linalg.eigh(form)
    felt = abs(eigenvalues) > 1e-7 * eigenvalues.max()
    eigenvalues, modes = eigenvalues[felt], modes[:, felt]

    def error_chance(bit):
        centre = (bit + (samples - 1) / (2 * samples)) / bit_rate
        powers = abs(modes.conj().T @ (spectrum * np.exp(2j * np.pi * f * centre))) ** 2 / noise
        harm = -signs[bit] * signs[bit - 1] * eigenvalues

        def log_mgf(s):
            x = np.outer(s, harm)
            return np.sum(powers * x / (1 - x) - 2 * np.log(1 - x), axis=1)

        return invert(log_mgf, 0, 1 / harm.max())

    return np.mean([error_chance(bit) for bit in range(signs.size)])


EXACT = {"ppm_apd": ppm_apd_ber, "wdm_crosstalk": wdm_crosstalk_ber, "dpsk_gvd": dpsk_gvd_ber}


@pytest.mark.parametrize(
    "reference", [r for r in references.REFERENCES if r.netlist in EXACT and "order" not in r.parameters], ids=str
)
def test_references_by_quadrature(reference):
    ber = EXACT[reference.netlist](**reference.parameters)
    assert ber == pytest.approx(reference.ber, rel=reference.tolerance, abs=0)


@pytest.mark.parametrize("reference", references.PPM_APD_ORDER_4, ids=str)
def test_quaternary_ppm(reference):
    sampling_error = 3e-3 if reference.ber > 1e-6 else 0
    expected = pytest.approx(reference.ber, rel=reference.tolerance + sampling_error, abs=0)
    assert quaternary_ppm_ber(**reference.parameters) == expected


def best_crosstalk_threshold(**link):
    return minimize_scalar(lambda t: np.log(wdm_crosstalk_ber(threshold=t, **link)), bounds=(0.2, 0.6))


@pytest.mark.parametrize("reference", references.WDM_CROSSTALK_BEST, ids=str)
def test_best_crosstalk_thresholds(reference):
    best = best_crosstalk_threshold(xsr_db=reference.parameters["xsr_db"])
    assert best.x == pytest.approx(reference.parameters["threshold"], abs=1e-4)


def test_crosstalk_allowed_at_the_best_threshold():
    allowed = brentq(lambda xsr_db: best_crosstalk_threshold(xsr_db=xsr_db).fun - np.log(1e-9), -26, -24, xtol=1e-4)
    assert allowed == pytest.approx(references.WDM_XSR_DB_FOR_1E_9_AT_BEST_THRESHOLD, abs=0.005)


@pytest.mark.parametrize("solution", references.SOLUTIONS)
def test_solutions_bracket_their_target(solution):
    ends = (solution.value - solution.tolerance, solution.value + solution.tolerance)
    low, high = sorted(EXACT[solution.netlist](**solution.parameters, **{solution.vary: end}) for end in ends)
    assert low < solution.ber < high
