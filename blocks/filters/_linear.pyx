"""Kernels of the filters. `width` is the real numbers in one item, each filtered alone."""

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(convolve)
    """
    void convolve_vectorised(Call *, void *, Py_ssize_t)


cdef struct Fir:
    double *taps  # oldest input first
    Py_ssize_t length, width
    Py_ssize_t every, place_count
    double *places


cdef inline void convolve "convolve"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Fir fir = (<Fir *>state)[0]
    cdef const double *x = <double *>call.inputs[0] - (fir.length - 1) * fir.width
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i, k, lane, w = fir.width
    cdef double a, b, c, d
    if fir.place_count:
        for k in range(fir.place_count):
            i = (<Py_ssize_t>fir.places[k] + fir.every - call.position % fir.every) % fir.every
            while i < count:
                for lane in range(w):
                    y[i * w + lane] = dot(fir.taps, x + i * w + lane, fir.length, w)
                i += fir.every
        return
    for i in range(count * w):
        y[i] = 0
    k = 0
    while k + 4 <= fir.length:  # four taps a pass, to load and store each sum less often
        a, b, c, d = fir.taps[k], fir.taps[k + 1], fir.taps[k + 2], fir.taps[k + 3]
        for i in range(count * w):
            y[i] = y[i] + a * x[i] + b * x[i + w] + c * x[i + 2 * w] + d * x[i + 3 * w]
        k += 4
        x += 4 * w
    for k in range(k, fir.length):
        a = fir.taps[k]
        for i in range(count * w):
            y[i] += a * x[i]
        x += w


cdef inline double dot(const double *taps, const double *x, Py_ssize_t length, Py_ssize_t width) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t k = 0
    while k + 4 <= length:
        a += taps[k] * x[k * width]
        b += taps[k + 1] * x[(k + 1) * width]
        c += taps[k + 2] * x[(k + 2) * width]
        d += taps[k + 3] * x[(k + 3) * width]
        k += 4
    for k in range(k, length):
        a += taps[k] * x[k * width]
    return (a + b) + (c + d)


cdef class FirKernel(Kernel):
    cdef Fir fir

    def __init__(self, taps, width):
        self.fir = Fir(self.table(taps[::-1]), len(taps), width, 1, 0, NULL)

    def compute_only(self, every, places):
        if 4 * len(places) <= every:  # otherwise the vector loop over all outputs is quicker
            self.fir.every, self.fir.place_count, self.fir.places = every, len(places), self.table(places)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        convolve_vectorised(call, &self.fir, firings)
        return 0


cdef class IirKernel(Kernel):
    """A cascade of sections of one order, each in transposed direct form II."""

    cdef double *coefficients  # [section, numerator or denominator, order + 1]
    cdef double *states  # [lane, section, order + 1]; the last of each stays 0
    cdef Py_ssize_t sections, order, width

    def __init__(self, sections, width):
        self.sections, self.order, self.width = len(sections), sections.shape[2] - 1, width
        self.coefficients = self.table(sections)
        self.states = self.table(np.zeros((width, self.sections, self.order + 1)))

    def filter(self, values):
        """Runs the next inputs through."""
        values = np.array(values, np.float64)
        self.run(<double *>address(values), <double *>address(values), values.size // self.width)
        return values

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        self.run(<double *>call.inputs[0], <double *>call.outputs[0], firings)
        return 0

    cdef void run(self, const double *x, double *y, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t lane, section, size = self.order + 1
        cdef const double *source
        cdef const double *b
        cdef double *state = self.states
        for lane in range(self.width):
            source = x + lane
            for section in range(self.sections):
                b = self.coefficients + 2 * size * section
                if self.order == 2:
                    run_biquad(b, b + size, state, source, y + lane, count, self.width)
                else:
                    run_section(b, b + size, self.order, state, source, y + lane, count, self.width)
                source = y + lane
                state += size


cdef inline void run_biquad(
    const double *b, const double *a, double *state, const double *x, double *y, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef double b0 = b[0], b1 = b[1], b2 = b[2], a1 = a[1], a2 = a[2], first = state[0], second = state[1], u, v
    cdef Py_ssize_t i
    for i in range(count):
        u = x[i * width]
        v = b0 * u + first
        first = second + b1 * u - a1 * v
        second = b2 * u - a2 * v
        y[i * width] = v
    state[0], state[1] = first, second


cdef inline void run_section(
    const double *b, const double *a, Py_ssize_t order, double *state,
    const double *x, double *y, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef double u, v
    cdef Py_ssize_t i, k
    for i in range(count):
        u = x[i * width]
        v = b[0] * u + state[0]
        for k in range(order):
            state[k] = state[k + 1] + b[k + 1] * u - a[k + 1] * v
        y[i * width] = v


cdef class IntegratorKernel(Kernel):
    cdef Py_ssize_t length, width
    cdef double tail
    cdef double *previous

    def __init__(self, length, tail, width):
        self.length, self.tail, self.width = length, tail, width
        self.previous = self.table(np.zeros(width))

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef double *y = <double *>call.outputs[0]
        cdef double total, previous, tail = self.tail
        cdef Py_ssize_t lane, i, w = self.width
        for lane in range(w):
            if w == 1:
                sum_slots(<double *>call.inputs[0], y, firings, self.length, 1)
            else:
                sum_slots(<double *>call.inputs[0] + lane, y + lane, firings, self.length, w)
            if tail != 0:
                previous = self.previous[lane]
                for i in range(firings):
                    total = y[i * w + lane]
                    y[i * w + lane] = total + tail * previous
                    previous = total
                self.previous[lane] = previous
        return 0


cdef inline void sum_slots(
    const double *x, double *y, Py_ssize_t slots, Py_ssize_t length, Py_ssize_t w
) noexcept nogil:
    """Four slots at a time keep the adder busy; each is still summed in order, so chunks cannot matter."""
    cdef Py_ssize_t i = 0, k, step = length * w
    cdef double a, b, c, d
    while i < slots:
        a = b = c = d = 0
        if i + 4 <= slots:
            for k in range(length):
                a += x[k * w]
                b += x[k * w + step]
                c += x[k * w + 2 * step]
                d += x[k * w + 3 * step]
            y[i * w], y[(i + 1) * w], y[(i + 2) * w], y[(i + 3) * w] = a, b, c, d
            i += 4
            x += 4 * step
        else:
            for k in range(length):
                a += x[k * w]
            y[i * w] = a
            i += 1
            x += step
