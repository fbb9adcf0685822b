"""Binary PPM into an APD in Numba, drawn in blocks so that the transform vectorises."""

import numpy as np
from numba import njit

from peers.with_numpy import MEAN, SAMPLES, SHAPE, SHIFT, TAPS

BLOCK = 64


@njit(fastmath=True, error_model="numpy")
def _run(rng, bits, taps):
    n = BLOCK * SAMPLES
    x, u, y = np.empty((2, n)), np.empty(n), np.empty(2)
    errors, carry = 0, 0.0
    for _ in range(bits // BLOCK):
        for k in range(2):
            z, c, mean, shift = x[k], MEAN[k] / (2 * SHAPE[k]), MEAN[k], SHIFT[k]
            for i in range(n):
                z[i] = rng.standard_normal()
                u[i] = rng.random()
            for i in range(n):
                w = c * z[i] * z[i]
                root = np.sqrt(w * (w + 2))
                z[i] = mean * (1 + w + (-root if u[i] * (2 + w - root) <= 1 else root)) - shift
        for word in range(BLOCK):
            bit = rng.random() < 0.5
            for slot in range(2):
                k = int(slot == bit)
                total, carry = carry, 0.0
                for i in range(SAMPLES):
                    total += taps[SAMPLES - 1 - i] * x[k, word * SAMPLES + i]
                    carry += taps[2 * SAMPLES - 1 - i] * x[k, word * SAMPLES + i]
                y[slot] = total
            errors += (y[1] > y[0]) != bit
    return errors


def ppm(bits):
    return _run(np.random.Generator(np.random.SFC64(1)), bits, TAPS)
