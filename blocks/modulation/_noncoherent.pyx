"""Kernels of the links whose receivers do not know the carrier's phase."""

from libc.math cimport M_PI
from libc.stdint cimport uint8_t

from berflow.engine.kernels._kernel cimport Call, Kernel


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(correlate)
    BF_VECTORISE(split)
    BF_VECTORISE(interfere)
    """
    void correlate_vectorised(Call *, void *, Py_ssize_t)
    void split_vectorised(Call *, void *, Py_ssize_t)
    void interfere_vectorised(Call *, void *, Py_ssize_t)


cdef class DifferentialEncoderKernel(Kernel):
    cdef uint8_t last

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const uint8_t *bits = <uint8_t *>call.inputs[0]
        cdef uint8_t *coded = <uint8_t *>call.outputs[0]
        cdef uint8_t last = self.last
        cdef Py_ssize_t i, trial = self.trial_firings
        cdef Py_ssize_t restart = (trial - call.position % trial) % trial if trial else -1
        for i in range(firings):
            if i == restart:
                last, restart = 0, restart + trial
            last ^= bits[i] == 0
            coded[i] = last
        self.last = last
        return 0


cdef inline void correlate "correlate"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef const double *now = <double *>call.inputs[0]
    cdef const double *before = now - 2 * (<Py_ssize_t *>state)[0]
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    for i in range(count):
        y[i] = now[2 * i] * before[2 * i] + now[2 * i + 1] * before[2 * i + 1]


cdef inline void split "split"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef const double *now = <double *>call.inputs[0]
    cdef const double *before = now - 2 * (<Py_ssize_t *>state)[0]
    cdef double *total = <double *>call.outputs[0]
    cdef double *difference = <double *>call.outputs[1]
    cdef Py_ssize_t i
    for i in range(2 * count):
        total[i] = (now[i] + before[i]) / 2
    for i in range(2 * count):
        difference[i] = (now[i] - before[i]) / 2


cdef class ProductKernel(Kernel):
    """Compares each complex value with the one `delay` items earlier."""

    cdef Py_ssize_t lag, lanes

    def __init__(self, delay, lanes):
        self.lag = delay * lanes
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        correlate_vectorised(call, &self.lag, firings * self.lanes)
        return 0


cdef class SumAndDifferenceKernel(ProductKernel):
    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        split_vectorised(call, &self.lag, firings * self.lanes)
        return 0


cdef enum:
    TILE = 256  # phases that are turned into phasors at once


cdef struct Crowd:
    double amplitude
    Py_ssize_t count, samples


cdef inline void phasors(const double *u, double *real, double *imaginary, Py_ssize_t count) noexcept nogil:
    """exp(2πi u), as -exp(i angle)⁴ for an angle within ±π/4, where short series are good to 1e-12."""
    cdef double angle, t, c, s
    cdef Py_ssize_t i
    for i in range(count):
        angle = (u[i] - 0.5) * (M_PI / 2)
        t = angle * angle
        s = 1. / 362880 + t * (-1. / 39916800 + t * (1. / 6227020800.))
        c = 1. / 40320 + t * (-1. / 3628800 + t * (1. / 479001600))
        s = angle * (1 + t * (-1. / 6 + t * (1. / 120 + t * (-1. / 5040 + t * s))))
        c = 1 + t * (-0.5 + t * (1. / 24 + t * (-1. / 720 + t * c)))
        c, s = c * c - s * s, 2 * c * s
        real[i], imaginary[i] = s * s - c * c, -2 * c * s


cdef inline void interfere "interfere"(Call *call, void *state, Py_ssize_t firings) noexcept nogil:
    cdef Crowd crowd = (<Crowd *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef double *y = <double *>call.outputs[0]
    cdef double[TILE] real, imaginary
    cdef double real_sum = 0, imaginary_sum = 0
    cdef Py_ssize_t i, j, size, done = 0, summed = 0
    while done < firings * crowd.count:
        size = min(<Py_ssize_t>TILE, firings * crowd.count - done)
        phasors(call.uniforms + done, real, imaginary, size)
        done += size
        for i in range(size):
            real_sum += real[i]
            imaginary_sum += imaginary[i]
            summed += 1
            if summed == crowd.count:
                for j in range(crowd.samples):
                    y[2 * j] = x[2 * j] + crowd.amplitude * real_sum
                    y[2 * j + 1] = x[2 * j + 1] + crowd.amplitude * imaginary_sum
                x += 2 * crowd.samples
                y += 2 * crowd.samples
                real_sum, imaginary_sum, summed = 0, 0, 0


cdef class InterferersKernel(Kernel):
    """Adds the same `count` phasors to each of a firing's `samples`."""

    cdef Crowd crowd

    def __init__(self, amplitude, count, samples):
        self.crowd = Crowd(amplitude, count, samples)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        interfere_vectorised(call, &self.crowd, firings)
        return 0
