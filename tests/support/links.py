"""Links of a user's own making, with what is needed to work out their true BER."""

import numpy as np
from scipy import constants, signal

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
