"""Binary PPM into an APD, and BPSK, in chunked NumPy. Each function returns its errors."""

import numpy as np

SAMPLES, GAIN, EXCESS = 10, 200.0, 5.955
PRIMARIES = np.array([3150.0, 3400.0])  # in a sample of an empty slot, and of the pulse's
MEAN = PRIMARIES * GAIN * EXCESS / (EXCESS - 1)
SHAPE = MEAN * PRIMARIES * EXCESS / (EXCESS - 1) ** 2
SHIFT = PRIMARIES * GAIN / (EXCESS - 1)
TAPS = np.r_[np.ones(SAMPLES), np.full(SAMPLES, -0.05)]
POLYPHASE = np.ascontiguousarray(TAPS.reshape(2, SAMPLES)[:, ::-1].T)  # this slot, the next slot
EBN0 = 10**0.6


def _inverse_gaussian(rng, level, work):
    """Branch-free and in place, which beats Generator.wald."""
    x, root, u, test = work
    rng.standard_normal(out=x)
    rng.random(out=u)
    x *= x
    x *= MEAN[level] / (2 * SHAPE[level])
    np.add(x, 2, out=test)
    np.sqrt(np.multiply(x, test, out=root), out=root)
    test -= root
    test *= u
    test -= 1  # negative: take the smaller root
    x += np.copysign(root, test, out=root)
    x *= MEAN[level]
    x += MEAN[level] - SHIFT[level]
    return x


def ppm(bits, chunk=1 << 11):
    rng = np.random.Generator(np.random.SFC64(1))
    work = np.empty((4, chunk, SAMPLES))
    errors, carry = 0, 0.0
    for _ in range(bits // chunk):
        sent = rng.integers(0, 2, chunk, dtype=bool)
        empty, pulse = (_inverse_gaussian(rng, level, work) @ POLYPHASE for level in (0, 1))
        first, second = np.where(sent[:, None], empty, pulse), np.where(sent[:, None], pulse, empty)
        early = first[:, 0] + np.concatenate(([carry], second[:-1, 1]))
        carry = second[-1, 1]
        errors += np.count_nonzero((second[:, 0] + first[:, 1] > early) != sent)
    return errors


def bpsk(bits, samples):
    rng = np.random.Generator(np.random.SFC64(1))
    chunk, sigma = (1 << 16) // samples, np.sqrt(samples / (2 * EBN0))
    x, taps = np.empty((chunk, samples)), np.ones(samples)
    errors = 0
    for _ in range(bits // chunk):
        sent = rng.integers(0, 2, chunk, dtype=bool)
        rng.standard_normal(out=x)
        x *= sigma
        x += (2 * sent.astype(float) - 1)[:, None]
        errors += np.count_nonzero(((x @ taps if samples > 1 else x[:, 0]) > 0) != sent)
    return errors
