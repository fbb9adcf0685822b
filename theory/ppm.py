"""Exact error rates of pulse position modulation, into an avalanche photodiode or a photon counter."""

import math

import numpy as np

from berflow.theory.checks import Floats, check_order, check_positive, check_range, check_whole
from berflow.theory.quadrature import NORMAL_SCORES, integrate, normal_logpdf
from berflow.theory.slots import AvalancheSlot, NoisySlot, NormalSlot, Slot, word_error_rate, wrong_bit_share
from berflow.theory.wmc import excess_noise_factor

_MAX_BACKGROUND_PHOTONS = 1e8  # the sum over counts has 80 √background terms
_RARE_TIES = 1e-4  # mean number of tied rivals below which a series replaces a difference that would cancel


def ideal_ppm_ber(
    *,
    order: float = 2,
    signal_power: float = 11.8e-12,
    background_power: float = 10e-12,
    bit_rate: float = 1e3,
    samples_per_slot: float = 10,
    gain: float = 200.0,
    ionization_ratio: float = 0.02,
    quantum_efficiency: float = 0.75,
    wavelength: float = 810e-9,
    dark_current: float = 5.2e-12,
    thermal_sigma: float = 0.0,
) -> float:
    """BER of PPM into an APD with the WMC law and an ideal slot integrator. Defaults: Baker (1993), Table 6.1.

    `signal_power` is all the light in a pulse's slot, `dark_current` is multiplied by the gain, and `thermal_sigma`
    is the deviation of each sample's current. All are in SI units.
    """
    from scipy.constants import c, e, h

    check_order(order)
    check_range("signal_power", signal_power, 0)
    check_range("background_power", background_power, 0)
    check_positive("bit_rate", bit_rate)
    check_whole("samples_per_slot", samples_per_slot, 1)
    excess_noise_factor(gain, ionization_ratio)  # checks both, even where no light needs them
    check_range("quantum_efficiency", quantum_efficiency, 0, 1)
    check_positive("wavelength", wavelength)
    check_range("dark_current", dark_current, 0)
    check_range("thermal_sigma", thermal_sigma, 0)

    duration = math.log2(order) / (order * bit_rate)
    thermal_electrons = thermal_sigma * duration / (e * math.sqrt(samples_per_slot))

    def slot(power: float) -> Slot:
        primaries = (quantum_efficiency * power * wavelength / (h * c) + dark_current / e) * duration
        avalanche = AvalancheSlot(primaries, gain, ionization_ratio)
        if thermal_sigma == 0:
            return avalanche
        return NoisySlot(avalanche, thermal_electrons) if primaries > 0 else NormalSlot(0, thermal_electrons)

    return wrong_bit_share(order) * word_error_rate(slot(signal_power), slot(background_power), order)


def photon_counting_ppm_ber(
    *, order: float, signal_photons: float, background_photons: float, scintillation: float = 0.0
) -> float:
    """BER of PPM with Poisson counts, ties broken at random.

    Every slot has the mean `background_photons`, and the pulse's has `signal_photons` more. The signal is multiplied
    by a log-normal factor of mean 1 and variance `scintillation`, constant over a word.
    """
    check_order(order)
    check_range("signal_photons", signal_photons, 0)
    check_range("background_photons", background_photons, 0, _MAX_BACKGROUND_PHOTONS)
    check_range("scintillation", scintillation, 0)

    # Below these counts the pulse's slot never falls, and above them it never loses, to within 1e-300.
    reach = 40 * math.sqrt(background_photons)
    counts = np.arange(max(0, math.floor(background_photons - reach)), background_photons + reach + 200, dtype=float)
    losing = _losing_chance(counts, background_photons, order)

    def ber(signal: float) -> float:
        return wrong_bit_share(order) * float(_poisson_pmf(counts, background_photons + signal) @ losing)

    if scintillation == 0:
        return ber(signal_photons)
    spread = math.sqrt(math.log1p(scintillation))

    def log_integrand(z: Floats) -> Floats:
        return normal_logpdf(z) + np.log(np.vectorize(ber)(signal_photons * np.exp(spread * (z - spread / 2))))

    return integrate(log_integrand, NORMAL_SCORES)


def _poisson_pmf(counts: Floats, mean: float) -> Floats:
    from scipy.special import gammaln, xlogy

    return np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))


def _losing_chance(counts: Floats, background: float, order: float) -> Floats:
    """The chance that a pulse's slot with each of `counts` loses, outright or by the draw among tied slots."""
    from scipy.special import pdtrc

    rivals = order - 1
    above = pdtrc(counts, background)
    with np.errstate(divide="ignore", invalid="ignore"):
        tie = np.fmin(_poisson_pmf(counts, background) / (1 - above), 1)  # for a rival that is not above
        log_wins_draw = np.where(
            rivals * tie < _RARE_TIES,
            np.log1p(-rivals * tie / 2 * (1 - (rivals - 1) * tie / 3)),
            np.log(-np.expm1(order * np.log1p(-tie)) / (order * tie)),
        )
        return -np.expm1(rivals * np.log1p(-above) + log_wins_draw)
