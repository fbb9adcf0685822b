"""Links with fades whose BER follows from quadrature."""

import numpy as np
from scipy import stats
from scipy.special import ndtr

from support.systems import chain

SCORES = np.linspace(-12, 12, 961)
WEIGHTS = stats.norm.pdf(SCORES) * (SCORES[1] - SCORES[0])


def faded_link(sigma, scintillation, coherence=0, jitter=0):
    """Levels of ±1, one a second, through a fade, a wandering clock and Gaussian noise."""
    return chain(
        {"type": "nrz_mapper"},
        {"type": "lognormal_turbulence", "scintillation": scintillation, "coherence_time": coherence},
        *[{"type": "timing_jitter", "jitter": jitter}] * (jitter > 0),
        {"type": "gaussian_noise", "sigma": sigma},
        {"type": "slicer"},
        bits={"rate": 1},
    )


def faded_ber(sigma, scintillation, jitter=0):
    """With jitter, this holds for a fade that the neighbouring bits share."""
    gains = np.exp(np.sqrt(np.log1p(scintillation)) * SCORES) / np.sqrt(1 + scintillation)
    # Half the time the neighbour that leaks in is of the other sign.
    eye = 1 - 2 * np.minimum(np.abs(jitter * SCORES), 1)
    return WEIGHTS @ (ndtr(-gains / sigma) + ndtr(-np.outer(gains, eye) / sigma) @ WEIGHTS) / 2
