"""Kernels that turn received symbols into the LLRs of their bits, first bit highest."""

from libc.math cimport INFINITY, copysign, exp, fabs, log

from berflow.engine.kernels._kernel cimport Call, Kernel

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(scale_levels)
    """
    void scale_levels_vectorised(Call *, void *, Py_ssize_t)


cdef double IGNORED = -37  # exp of less is lost in rounding beside 1


cdef void bit_llrs(double *metrics, double *odds, int bits, bint exact, double *llrs) noexcept nogil:
    """From each symbol's log-likelihood. `odds` is room for as many."""
    cdef Py_ssize_t symbol, symbols = 1 << bits
    cdef double[2] best, total
    cdef double top = -INFINITY
    cdef int bit, value
    if exact:
        for symbol in range(symbols):
            top = metrics[symbol] if metrics[symbol] > top else top
        for symbol in range(symbols):
            odds[symbol] = exp(metrics[symbol] - top) if metrics[symbol] - top > -700 else 0
    for bit in range(bits):
        if exact:
            total[0] = total[1] = 0
            for symbol in range(symbols):
                total[symbol >> bit & 1] += odds[symbol]
            if total[0] > 1e-280 and total[1] > 1e-280:
                llrs[bits - 1 - bit] = log(total[0] / total[1])
                continue
        best[0] = best[1] = -INFINITY
        for symbol in range(symbols):
            value = symbol >> bit & 1
            best[value] = metrics[symbol] if metrics[symbol] > best[value] else best[value]
        llrs[bits - 1 - bit] = best[0] - best[1]
        if exact:  # one side has underflowed, so each gets a scale of its own
            total[0] = total[1] = 0
            for symbol in range(symbols):
                value = symbol >> bit & 1
                if metrics[symbol] - best[value] > IGNORED:
                    total[value] += exp(metrics[symbol] - best[value])
            llrs[bits - 1 - bit] += log(total[0] / total[1])


cdef struct Matched:
    double real, imaginary  # of y times the fade's conjugate
    double power  # of the fade


cdef inline Matched matched(Call *call, Py_ssize_t i, Py_ssize_t width) noexcept nogil:
    cdef const double *y = <double *>call.inputs[0] + i * width
    cdef const double *h = <double *>call.inputs[1]
    if h == NULL:
        return Matched(y[0], y[1] if width == 2 else 0, 1)
    h += i * width
    if width == 1:
        return Matched(y[0] * h[0], 0, h[0] * h[0])
    return Matched(y[0] * h[0] + y[1] * h[1], y[1] * h[0] - y[0] * h[1], h[0] * h[0] + h[1] * h[1])


cdef class SymbolKernel(Kernel):
    cdef double *metrics
    cdef double *odds
    cdef double precision  # 1 / (2 sigma²)
    cdef bint exact
    cdef Py_ssize_t width

    def __init__(self, symbols, precision, exact, width):
        self.metrics, self.odds = self.table(np.zeros(symbols)), self.table(np.zeros(symbols))
        self.precision, self.exact, self.width = precision, exact, width


cdef class PointsKernel(SymbolKernel):
    """For any constellation."""

    cdef const double *real
    cdef const double *imaginary
    cdef const double *energy
    cdef int bits

    def __init__(self, points, precision, exact, width):
        super().__init__(len(points), precision, exact, width)
        self.real, self.imaginary = self.table(2 * precision * points.real), self.table(2 * precision * points.imag)
        self.energy = self.table(precision * np.abs(points) ** 2)
        self.bits = len(points).bit_length() - 1

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Matched z
        cdef Py_ssize_t i, s
        for i in range(firings):
            z = matched(call, i, self.width)
            for s in range(1 << self.bits):
                self.metrics[s] = z.real * self.real[s] + z.imaginary * self.imaginary[s] - z.power * self.energy[s]
            bit_llrs(self.metrics, self.odds, self.bits, self.exact, <double *>call.outputs[0] + i * self.bits)
        return 0


cdef struct Axis:
    double cosine, sine
    double slope, middle  # of the LLR, if there are two levels
    const double *levels
    int bits


cdef inline void scale_levels "scale_levels"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Axis axis = (<Axis *>state)[0]
    cdef const double *y = <double *>call.inputs[0]
    cdef double *llrs = <double *>call.outputs[0]
    cdef Py_ssize_t i
    for i in range(count):
        llrs[i] = axis.slope * (axis.cosine * y[i] - axis.middle)


cdef class AxesKernel(SymbolKernel):
    """For points on a line, or on a grid whose axes carry bits of their own."""

    cdef Axis[2] axes
    cdef int count, bits

    def __init__(self, axes, precision, exact, width):
        super().__init__(max([len(levels) for _, levels in axes]), precision, exact, width)
        for along, levels in axes:
            slope, middle = 2 * precision * (levels[0] - levels[1]), (levels[0] + levels[1]) / 2
            bits = len(levels).bit_length() - 1
            self.axes[self.count] = Axis(along.real, along.imag, slope, middle, self.table(levels), bits)
            self.count += 1
            self.bits += bits

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef double *llrs = <double *>call.outputs[0]
        cdef Axis *axis
        cdef Matched z
        cdef double x
        cdef Py_ssize_t i, a, s
        if self.bits == self.width == 1 and call.inputs[1] == NULL:
            scale_levels_vectorised(call, self.axes, firings)
            return 0
        for i in range(firings):
            z = matched(call, i, self.width)
            for a in range(self.count):
                axis = &self.axes[a]
                x = z.real * axis.cosine + z.imaginary * axis.sine
                if axis.bits == 1:
                    llrs[0] = axis.slope * (x - z.power * axis.middle)
                else:
                    for s in range(1 << axis.bits):
                        self.metrics[s] = self.precision * axis.levels[s] * (2 * x - z.power * axis.levels[s])
                    bit_llrs(self.metrics, self.odds, axis.bits, self.exact, llrs)
                llrs += axis.bits
        return 0


cdef class SlotsKernel(SymbolKernel):
    """For PPM, where a symbol's log-likelihood is its slot's value times a weight."""

    cdef int bits

    def __init__(self, order, slots, weight, exact):
        super().__init__(order, weight, exact, slots)
        self.bits = order.bit_length() - 1

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *slots
        cdef Py_ssize_t i, s
        for i in range(firings):
            slots = <double *>call.inputs[0] + i * self.width
            for s in range(1 << self.bits):
                self.metrics[s] = self.precision * slots[s]
            bit_llrs(self.metrics, self.odds, self.bits, self.exact, <double *>call.outputs[0] + i * self.bits)
        return 0


cdef class QuantiserKernel(Kernel):
    """Rounds to one of `levels` values that lie `step` apart, evenly about zero."""

    cdef double step, top, offset

    def __init__(self, levels, step):
        self.step, self.top, self.offset = step, (levels - 1) / 2, 0 if levels % 2 else 0.5

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef double *y = <double *>call.outputs[0]
        cdef double size, step = self.step, top = self.top, offset = self.offset
        cdef Py_ssize_t i
        for i in range(firings):
            size = fabs(x[i]) / step
            size = <int>((size if size < top else top) + 0.5 - offset) + offset
            y[i] = copysign(size * step, x[i]) if x[i] != 0 else 0
        return 0
