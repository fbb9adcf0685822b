"""Kernels that map bits to the points of a constellation, decide them, and compress them."""

from libc.math cimport M_PI, atan2, cos, floor, pow, sin, sqrt
from libc.stdint cimport uint8_t

from berflow.engine.kernels._kernel cimport Call, Kernel, address, break_tie

import numpy as np


cdef class MapperKernel(Kernel):
    """Looks up each word's point, as `width` reals, and multiplies the pulse by it."""

    cdef double *points
    cdef double *pulse
    cdef Py_ssize_t bits, samples, width

    def __init__(self, bits, points, pulse, width):
        self.points = self.table(points)
        self.pulse = self.table(pulse)
        self.bits = bits
        self.samples = len(pulse)
        self.width = width

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const uint8_t *bits = <uint8_t *>call.inputs[0]
        cdef double *y = <double *>call.outputs[0]
        cdef Py_ssize_t count = self.bits, samples = self.samples, width = self.width, word, i, part, symbol
        cdef double level
        for word in range(words):
            symbol = 0
            for i in range(count):
                symbol = 2 * symbol + (bits[word * count + i] != 0)
            for part in range(width):
                level = self.points[symbol * width + part]
                for i in range(samples):
                    y[i * width + part] = level * self.pulse[i]
            y += samples * width
        return 0


cdef inline void write_gray(uint8_t *bits, Py_ssize_t count, Py_ssize_t place) noexcept nogil:
    cdef Py_ssize_t i, code = place ^ (place >> 1)
    for i in range(count):
        bits[i] = (code >> (count - 1 - i)) & 1


cdef struct Axis:
    Py_ssize_t bits
    double real, imaginary, origin  # real x + imaginary y + origin is between k and k + 1 for the level k


cdef class GridKernel(Kernel):
    """Decides evenly spaced levels along one axis of a real input, or two axes of a complex one."""

    cdef Axis[2] axes
    cdef Py_ssize_t width

    def __init__(self, axes):
        self.width = len(axes)
        if self.width > 2:
            raise ValueError("too many axes")
        for index, (bits, real, imaginary, origin) in enumerate(axes):
            self.axes[index] = Axis(bits, real, imaginary, origin)

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef uint8_t *bits = <uint8_t *>call.outputs[0]
        cdef Py_ssize_t width = self.width, word, part, level
        cdef Axis axis
        cdef double place, top
        for word in range(words):
            for part in range(width):
                axis = self.axes[part]
                place = axis.real * x[0] + axis.imaginary * x[width - 1] + axis.origin
                top = (1 << axis.bits) - 0.5
                place = place if place > 0.5 else 0.5
                place = place if place < top else top
                level = <Py_ssize_t>place
                if level == place:
                    level -= (break_tie(call, word, 4) >> part) & 1
                write_gray(bits, axis.bits, level)
                bits += axis.bits
            x += width
        return 0


cdef class SectorKernel(Kernel):
    """Decides the nearest of 2 ** bits phases, of which the first is `phase`."""

    cdef Py_ssize_t bits
    cdef double phase

    def __init__(self, bits, phase):
        self.bits = bits
        self.phase = phase

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef uint8_t *bits = <uint8_t *>call.outputs[0]
        cdef Py_ssize_t order = 1 << self.bits, word, sector
        cdef double place
        for word in range(words):
            place = (atan2(x[1], x[0]) - self.phase) / (2 * M_PI) * order + 0.5
            if (x[0] == 0 and x[1] == 0) or place != place:
                sector = break_tie(call, word, order)
            else:
                sector = <Py_ssize_t>floor(place)
                if sector == place:
                    sector -= break_tie(call, word, 2)
            write_gray(bits + word * self.bits, self.bits, sector & (order - 1))
            x += 2
        return 0


cdef class RappKernel(Kernel):
    cdef double saturation, smoothness, am_pm
    cdef Py_ssize_t lanes, parts

    def __init__(self, saturation, smoothness, am_pm, lanes, parts):
        self.saturation = saturation
        self.smoothness = smoothness
        self.am_pm = am_pm
        self.lanes = lanes
        self.parts = parts

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        self.amplify(<double *>call.inputs[0], <double *>call.outputs[0], firings * self.lanes)
        return 0

    cdef void amplify(self, const double *x, double *y, Py_ssize_t count) noexcept nogil:
        cdef double real, imaginary, drive, gain, turn, last = 0, along = 1, across = 0
        cdef Py_ssize_t i, parts = self.parts
        for i in range(count):
            real, imaginary = x[i * parts], x[2 * i + 1] if parts == 2 else 0.0
            drive = (real / self.saturation) ** 2 + (imaginary / self.saturation) ** 2
            if drive != last:  # a flat pulse repeats its drive
                last = drive
                # The power is taken of a number below 1, so it cannot overflow.
                gain = pow(1 + pow(min(drive, 1 / drive), self.smoothness), -0.5 / self.smoothness)
                gain /= sqrt(max(drive, 1.0))
                turn = self.am_pm * drive / (1 + drive)
                along, across = gain * cos(turn), gain * sin(turn)
            y[i * parts] = along * real - across * imaginary
            if parts == 2:
                y[2 * i + 1] = across * real + along * imaginary

    def amplified(self, values):
        values = np.ascontiguousarray(values, np.complex128 if self.parts == 2 else np.float64)
        outputs = np.empty_like(values)
        self.amplify(<double *>address(values), <double *>address(outputs), values.size)
        return outputs
