"""The exact BER of DPSK and DQPSK after a linear link, by the Karhunen–Loève expansion (Forestieri, 2000).

The decision statistic is a quadratic form in the noisy field. On the form's eigenvectors the noise is independent, so
the statistic's moment generating function is a product, which is inverted along a line through its saddlepoint.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from berflow.theory.checks import Floats, check_positive, check_range, check_whole, from_decibels
from berflow.theory.de_bruijn import de_bruijn_sequence

Complexes = NDArray[np.complexfloating]

_LIGHT_SPEED = 299792458.0
_REFERENCE_BANDWIDTH = 12.5e9
_SYMBOLS = 1024  # in the de Bruijn sequence
_WINDOW = 16  # symbols around a decision whose field and noise reach it
_NEGLIGIBLE = 1e-9
_MOST_POINTS = 1 << 17


def linear_dpsk_ber(
    *,
    osnr_db: float,
    dispersion: float = 0.0,
    bit_rate: float = 10e9,
    optical_bandwidth: float = 18e9,
    electrical_cutoff: float = 6.5e9,
    wavelength: float = 1550e-9,
    polarizations: float = 2,
    pulse: str = "nrz",
    rise_fraction: float = 0.0,
    samples_per_symbol: float = 16,
) -> float:
    """BER of DPSK with dispersion, a second-order super-Gaussian optical filter and a fifth-order Bessel filter."""
    return _Link(1, **locals()).ber()


def linear_dqpsk_ber(
    *,
    osnr_db: float,
    dispersion: float = 0.0,
    bit_rate: float = 40e9,
    optical_bandwidth: float = 30e9,
    electrical_cutoff: float = 13e9,
    wavelength: float = 1550e-9,
    polarizations: float = 2,
    pulse: str = "nrz",
    rise_fraction: float = 0.0,
    samples_per_symbol: float = 16,
) -> float:
    """BER of Gray-coded DQPSK in the same link, with two interferometers at ±45°."""
    return _Link(2, **locals()).ber()


@dataclass(frozen=True)
class _Link:
    """Inside, time is in symbols and the signal's mean power is 1."""

    symbol_bits: int
    osnr_db: float
    dispersion: float
    bit_rate: float
    optical_bandwidth: float
    electrical_cutoff: float
    wavelength: float
    polarizations: float
    pulse: str
    rise_fraction: float
    samples_per_symbol: float

    def __post_init__(self) -> None:
        check_range("osnr_db", self.osnr_db, -50, 60)
        check_positive("bit_rate", self.bit_rate)
        check_positive("wavelength", self.wavelength)
        check_range("dispersion", self.dispersion)
        check_range("rise_fraction", self.rise_fraction, 0, 1)
        check_whole("polarizations", self.polarizations, 1, 2)
        check_whole("samples_per_symbol", self.samples_per_symbol, 2, 1024)
        check_range("optical_bandwidth", self.optical_bandwidth, 0.6 * self.symbol_rate, 16 * self.symbol_rate)
        check_range("electrical_cutoff", self.electrical_cutoff, 0.2 * self.symbol_rate)
        if self.pulse not in ("nrz", "rz"):
            raise ValueError(f"pulse must be 'nrz' or 'rz', not {self.pulse!r}")

    @property
    def symbol_rate(self) -> float:
        return self.bit_rate / self.symbol_bits

    def ber(self) -> float:
        alphabet, samples = 2**self.symbol_bits, int(self.samples_per_symbol)
        order = round(math.log(_SYMBOLS, alphabet))
        steps = 2 * np.pi / alphabet * np.array(de_bruijn_sequence(alphabet, order))
        field = self._dispersed(self._modulated(np.cumsum(steps), samples), samples)

        # The spectrum of the field around each symbol, with time counted from that symbol's centre.
        length = _WINDOW * samples
        half_width = self.optical_bandwidth / self.symbol_rate / 2
        reach = int(_WINDOW * half_width * (-2 * math.log2(_NEGLIGIBLE)) ** 0.25)
        bins = np.arange(-reach, reach + 1)
        frequency = bins / _WINDOW
        passband = 2.0 ** (-0.5 * (frequency / half_width) ** 4)
        places = np.arange(_SYMBOLS)[:, None] * samples + np.arange(length) - length // 2
        centre = _WINDOW / 2 + (1 - 1 / samples) / 2
        spectra = np.fft.fft(field.take(places, mode="wrap"))[:, bins % length]
        spectra *= np.exp(2j * np.pi * frequency * centre)
        spectra[:, (bins < -length / 2) | (bins >= length / 2)] = 0  # beyond the samples' band there is only noise
        variance = self.symbol_rate / (2 * from_decibels("osnr_db", self.osnr_db) * _REFERENCE_BANDWIDTH * _WINDOW)

        rates = []
        for phase in (0.0,) if self.symbol_bits == 1 else (np.pi / 4, -np.pi / 4):
            values, vectors = np.linalg.eigh(self._form(frequency, passband, phase))
            energies = np.abs(spectra @ vectors.conj() / length) ** 2 / variance
            ones = np.cos(steps - phase) > 0
            for sign, sent in ((-1, ones), (1, ~ones)):
                rates.append(_chance_above_zero(sign * values, energies[sent], self.polarizations))
        return float(np.mean(rates))

    def _modulated(self, phases: Floats, samples: int) -> Complexes:
        """Each quadrature comes from a push-pull modulator whose drive has raised-cosine edges."""
        levels = np.exp(1j * phases) * (1 if self.symbol_bits == 1 else 1 + 1j)
        time = (np.arange(samples) + 0.5) / samples - 0.5
        neighbour = np.where(time < 0, np.roll(levels, 1)[:, None], np.roll(levels, -1)[:, None])
        progress = np.minimum((1 - 2 * np.abs(time)) / max(self.rise_fraction, _NEGLIGIBLE), 1)
        drive = levels[:, None] + (neighbour - levels[:, None]) * (1 - np.sin(np.pi / 2 * progress)) / 2
        field = np.sin(np.pi / 2 * drive.real) + 1j * np.sin(np.pi / 2 * drive.imag)
        if self.pulse == "rz":
            field *= np.cos(np.pi / 4 * (1 - np.cos(2 * np.pi * time)))
        return field.ravel() / math.sqrt(np.mean(np.abs(field) ** 2))

    def _dispersed(self, field: Complexes, samples: int) -> Complexes:
        frequency = np.fft.fftfreq(len(field), 1 / (samples * self.symbol_rate))
        phase = np.pi * self.dispersion * self.wavelength**2 / _LIGHT_SPEED * frequency**2
        return np.fft.ifft(np.fft.fft(field) * np.exp(1j * phase))

    def _form(self, frequency: Floats, passband: Floats, phase: float) -> Complexes:
        """The statistic is x^H form x, for the field's spectrum x ahead of the optical filter."""
        beats = (frequency - frequency[:, None]) * self.symbol_rate / self.electrical_cutoff
        delayed = np.exp(1j * (phase - 2 * np.pi * frequency))
        return np.outer(passband, passband) * _bessel_response(beats) * (delayed + delayed.conj()[:, None]) / 2


def _bessel_response(frequency: Floats) -> Complexes:
    """Of the fifth order, without its delay; `frequency` is over the one at -3 dB."""
    s = 2.427410702152628j * frequency  # that frequency, where the delay is 1
    return 945 * np.exp(s) / np.polyval([1, 15, 105, 420, 945, 945], s)


def _chance_above_zero(values: Floats, energies: Floats, polarizations: float) -> float:
    """The mean over the rows of P(Σ values |√energies + noise|² > 0), for unit complex noise.

    A second polarization adds the same sum over noise alone.
    """
    values = values / values.max()

    def log_integrand(s: Complexes) -> Complexes:
        scaled = s[:, None] * values
        exponents = (scaled / (1 - scaled)) @ energies.T
        peak = exponents.real.max(axis=1)
        with np.errstate(divide="ignore"):
            mean = peak + np.log(np.exp(exponents - peak[:, None]).mean(axis=1))
        return mean - polarizations * np.log(1 - scaled).sum(axis=1) - np.log(s)

    candidates = 1 / (1 + np.geomspace(1e-3, 1e8, 400))
    heights = log_integrand(candidates + 0j).real
    saddle, peak = candidates[heights.argmin()], heights.min()
    if peak < math.log(np.finfo(float).tiny):
        return 0.0
    return math.exp(peak) / math.pi * _integrate_along(lambda u: np.exp(log_integrand(saddle + 1j * u) - peak), saddle)


def _integrate_along(integrand: Callable[[Floats], Complexes], scale: float) -> float:
    """The real part, from 0 to infinity, of a function that is 1 at 0: the midpoint rule in v, for u = width sinh v."""
    probes = scale * np.geomspace(1e-6, 1e12, 121)
    sizes = np.abs(integrand(probes))
    width = probes[np.argmax(sizes < 0.6)]
    span = math.asinh(2 * probes[sizes * probes > _NEGLIGIBLE * width][-1] / width)
    points, previous = 32, math.inf
    while points <= _MOST_POINTS:
        pieces = np.array_split(span * (np.arange(points) + 0.5) / points, 1 + points // 512)
        area = sum(integrand(width * np.sinh(v)).real @ np.cosh(v) for v in pieces) * width * span / points
        if abs(area - previous) < 1e-6 * area:
            return float(area)
        points, previous = 2 * points, area
    raise ValueError("the inversion does not converge, as happens with a closed eye and almost no noise")
