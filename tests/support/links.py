"""Links of a user's own making, with what is needed to work out their true BER."""

import numpy as np
from scipy import constants, integrate, signal, special, stats

from berflow import RandomBlock, parameter
from support.inversion import integrator_response
from support.systems import chain

CUTOFF = 0.15  # of the sample rate
APD = {
    "type": "apd",
    "gain": 200,
    "quantum_efficiency": 0.75,
    "wavelength": 810e-9,
    "dark_current": 5.2e-12,
}


def receiver(sample_rate):
    return (
        APD,
        {"type": "gaussian_noise", "sigma": 5e-11},
        {"type": "iir_filter", "cutoff": CUTOFF * sample_rate, "order": 2, "delay": 2},
        {"type": "integrator", "tail": -0.05},
    )


def preamplifier_response(sample_rate):
    """The weights of a slot's statistic, and the samples by which it is late."""
    impulse = signal.lfilter(*signal.butter(2, CUTOFF * sample_rate, fs=sample_rate), np.eye(80)[0])
    return np.convolve(impulse, integrator_response()), 2


def filtered_ppm(power):
    laser = {"type": "laser", "on_power": power, "off_power": 1e-11}
    encoder = {"type": "ppm_encoder", "samples_per_slot": 10}
    return chain(encoder, laser, *receiver(20_000), {"type": "ppm_decoder"}, bits={"rate": 1000})


def filtered_ook(power):
    laser = {"type": "laser", "on_power": power, "off_power": 1e-11, "samples_per_bit": 10}
    responsivity = 0.75 * constants.e * 810e-9 / constants.h / constants.c
    middle = 0.95 * 2000 * (responsivity * (power + 1e-11) / 2 + 5.2e-12)
    return chain(laser, *receiver(10_000), {"type": "slicer", "threshold": middle}, bits={"rate": 1000})


class LaplaceNoise(RandomBlock):
    scale = parameter(1.0, "the mean size")
    uniforms = 1

    def process(self, x, uniforms):
        return x - self.scale * np.sign(uniforms - 0.5) * np.log(2 * np.minimum(uniforms, 1 - uniforms))


class Impulses(RandomBlock):
    rate = parameter(1e-6, "the chance of an impulse in a sample")
    uniforms = 1

    def process(self, x, uniforms):
        return x + 5.0 * (uniforms < self.rate)


class UnlikeNoise(RandomBlock):
    """A 0 is sent close to the threshold in weak Gaussian noise, and a 1 far from it in Laplace noise."""

    normals = 1

    def process(self, x, normals):
        laplace = -np.sign(normals) * (special.log_ndtr(-np.abs(normals)) + np.log(2))
        return np.where(x > 0, 1 + laplace / 20, -0.06 + 0.01 * normals)


UNLIKE_BER = (special.ndtr(-6) + np.exp(-20) / 2) / 2


def unlike_link():
    return chain({"type": "nrz_mapper"}, {"type": UnlikeNoise}, {"type": "slicer"})


def laplace_link(scale, samples):
    mapper = {"type": "nrz_mapper", "samples_per_bit": samples}
    return chain(mapper, {"type": LaplaceNoise, "scale": scale}, {"type": "integrator"}, {"type": "slicer"})


def laplace_ber(scale, samples):
    """A sum of Laplace variates is the difference of two gamma ones."""
    law = stats.gamma(samples)
    level = samples / scale
    return integrate.quad(lambda t: law.pdf(t) * law.sf(level + t), 0, 200, epsabs=0, points=[1, 5, 20])[0]


def limiter_link(sigma):
    blocks = {"type": "gaussian_noise", "sigma": sigma}, {"type": "limiter", "low": -1.2, "high": 1.2}
    return chain({"type": "nrz_mapper", "samples_per_bit": 4}, *blocks, {"type": "integrator"}, {"type": "slicer"})


def limiter_ber(sigma):
    """By convolving the law of one limited sample on a fine grid."""
    edges = np.linspace(-1.2, 1.2, 2401)
    cells = np.diff(special.ndtr((np.r_[-np.inf, (edges[1:] + edges[:-1]) / 2, np.inf] - 1) / sigma))
    pair = np.convolve(cells, cells)
    total = np.convolve(pair, pair)
    return total[: len(total) // 2].sum() + total[len(total) // 2] / 2


def dark_ook(background_power, signal_power=2e-13, threshold=0.3):
    """The parameters of an ook_apd whose 0s fail by single avalanches, and its BER. A bit's sum is inverse Gaussian."""
    gain, per_watt = 200, 0.75 * 810e-9 / constants.h / constants.c / 1e3
    excess = 0.02 * gain + 0.98 * (2 - 1 / gain)
    level = per_watt * (background_power + threshold * (signal_power - background_power))

    def law(power):
        primaries = per_watt * power
        mean, shape = primaries * excess / (excess - 1), primaries * excess / (excess - 1) ** 2
        return stats.invgauss(1 / shape, loc=primaries - mean, scale=mean * shape)

    settings = {"background_power": background_power, "signal_power": signal_power, "threshold": threshold}
    return settings | {"tail": 0, "dark_current": 0}, (
        law(background_power).sf(level) + law(signal_power).cdf(level)
    ) / 2
