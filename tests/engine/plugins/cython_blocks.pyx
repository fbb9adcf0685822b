"""One block for each way to write a per-sample function."""

from libc.math cimport erfc, fabs, log, sqrt

import numpy as np

from berflow import Block, BlockError, Decider, Port, RandomBlock, parameter


class Scale(Block):
    factor: float = parameter(2.0)


cdef double scale(double x, double factor):
    return 1 / 2 * factor * x * 2


class Laplace(RandomBlock):
    size = parameter(0.1)
    normals = 1


cdef inline double laplace(double x,  # the input (real)
                           double normal, double size) noexcept nogil:
    cdef double noise = -size * log(erfc(fabs(normal) / sqrt(2)))
    return x + noise if normal > 0 else x - noise


class Smooth(Block):
    memory = 30
    linear = True

    def start(self):
        self.pole = 1 / (-len(self.signals) % 3)  # a half, by Python's rules


cdef double smooth(double x, double pole, double *level):
    level[0] = x + pole * level[0]
    return level[0]


class StickyLatch(Block):
    type_name = "latch"


cdef double latch(double x, double *peak):
    peak[0] = max(peak[0], x)
    return x if peak[0] < 100 else 0


class Taps(Block):
    taps = parameter((1.0, 0.5), kind="numbers")

    def prepare(self):
        if self.taps[-1] == 0:
            raise BlockError("its last tap is 0", "Remove it.", "taps")
        self.count = len(self.taps)
        self.history = self.count - 1
        self.norm = np.sum(self.taps).item() ** -1  # fails if they sum to 0


cdef double taps(const double *x, const double *taps, int count):
    cdef double total = 0
    cdef int i
    for i in range(count):
        total += taps[i] * x[-i]
    return total


class Split(Block):
    inputs = {"in": "complex", "flip": "bit", "offset": Port("real", optional=True)}
    outputs = {"parts": "real", "left": "bit"}
    produces = {"parts": 2}


cdef void split(double complex z, bint flip, const double *offset, double *parts, unsigned char *left):
    parts[flip] = z.real + (offset[0] if offset else 0)
    parts[1 - flip] = z.imag / z.real
    left[0] = 7 * (z.real < 0)


class Turn(Block):
    inputs = {"in": "complex"}
    outputs = {"out": "complex"}


cdef double complex turn(double complex z):
    return 1j * z


class Sign(Decider):
    def margin(self, statistics, sent):
        return statistics[:, 0] * (2 * sent - 1)


cdef bint sign(double x):
    return x > 0


class Root(Block):
    pass


cdef double root(double x):
    return sqrt(x)
