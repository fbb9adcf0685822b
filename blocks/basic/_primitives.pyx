"""Kernels of the small general blocks. `width` is the real numbers in one item, and `size` its bytes."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport Call, Kernel, address


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(compare)
    BF_VECTORISE(multiply)
    BF_VECTORISE(limit)
    BF_VECTORISE(magnitude)
    """
    void compare_vectorised(Call *, void *, Py_ssize_t)
    void multiply_vectorised(Call *, void *, Py_ssize_t)
    void limit_vectorised(Call *, void *, Py_ssize_t)
    void magnitude_vectorised(Call *, void *, Py_ssize_t)


cdef inline void copy_item(char *target, const char *source, Py_ssize_t size) noexcept nogil:
    # With a constant size the copy is one move and not a call.
    if size == 8:
        memcpy(target, source, 8)
    elif size == 1:
        memcpy(target, source, 1)
    elif size == 16:
        memcpy(target, source, 16)
    else:
        memcpy(target, source, size)


cdef class PlaybackKernel(Kernel):
    """Gives the items of an array, over and over."""

    cdef object items
    cdef const char *start
    cdef Py_ssize_t length, size, place

    def __init__(self, items):
        self.items = items
        self.start = <char *>address(items)
        self.length = len(items)
        self.size = items.nbytes // len(items)

    def seek(self, firing):
        self.place = firing % len(self.items)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef char *y = <char *>call.outputs[0]
        cdef Py_ssize_t run
        while firings:
            run = min(firings, self.length - self.place)
            copy_item(y, self.start + self.place * self.size, run * self.size)
            y += run * self.size
            firings -= run
            self.place += run
            if self.place == self.length:
                self.place = 0
        return 0


cdef class SelectKernel(Kernel):
    cdef Py_ssize_t size

    def __init__(self, size):
        self.size = size

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const uint8_t *condition = <uint8_t *>call.inputs[0]
        cdef char **choices = <char **>call.inputs + 1
        cdef char *y = <char *>call.outputs[0]
        cdef Py_ssize_t i, size = self.size
        for i in range(firings):
            copy_item(y + i * size, choices[condition[i] != 0] + i * size, size)
        return 0


cdef class ResampleKernel(Kernel):
    """Gives `copies` of item number `place` in every `every`."""

    cdef Py_ssize_t every, place, copies, size

    def __init__(self, every, place, copies, size):
        self.every = every
        self.place = place
        self.copies = copies
        self.size = size

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t i, j, size = self.size, copies = self.copies, stride = self.every * size
        cdef const char *x = <char *>call.inputs[0] + self.place * size
        cdef char *y = <char *>call.outputs[0]
        for i in range(firings):
            for j in range(copies):
                copy_item(y + (i * copies + j) * size, x + i * stride, size)
        return 0


cdef class GatedHoldKernel(Kernel):
    cdef Py_ssize_t size
    cdef char *held

    def __init__(self, size):
        self.size = size
        self.held = <char *>self.table([0.0] * (size // 8 + 1))

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const char *x = <char *>call.inputs[0]
        cdef const uint8_t *gate = <uint8_t *>call.inputs[1]
        cdef char *y = <char *>call.outputs[0]
        cdef Py_ssize_t i, size = self.size
        for i in range(firings):
            if gate[i]:
                copy_item(self.held, x + i * size, size)
            copy_item(y + i * size, self.held, size)
        return 0


cdef struct Comparison:
    double threshold
    uint8_t if_below, if_equal, if_above


cdef inline uint8_t compared(Comparison rule, double a, double b) noexcept nogil:
    return ((a < b) & rule.if_below) | ((a == b) & rule.if_equal) | ((a > b) & rule.if_above)


cdef inline void compare "compare"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Comparison rule = (<Comparison *>state)[0]
    cdef const double *a = <double *>call.inputs[0]
    cdef const double *b = <double *>call.inputs[1]
    cdef uint8_t *y = <uint8_t *>call.outputs[0]
    cdef Py_ssize_t i
    if b == NULL:
        for i in range(count):
            y[i] = compared(rule, a[i], rule.threshold)
    else:
        for i in range(count):
            y[i] = compared(rule, a[i], b[i] + rule.threshold)


cdef class CompareKernel(Kernel):
    cdef Comparison rule
    cdef Py_ssize_t lanes

    def __init__(self, threshold, if_below, if_equal, if_above, lanes):
        self.rule = Comparison(threshold, if_below, if_equal, if_above)
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        compare_vectorised(call, &self.rule, firings * self.lanes)
        return 0


cdef inline void multiply "multiply"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double sign = (<double *>state)[0]
    cdef const double *a = <double *>call.inputs[0]
    cdef const double *b = <double *>call.inputs[1]
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    if sign == 0:
        for i in range(count):
            y[i] = a[i] * b[i]
    else:
        for i in range(count):
            y[2 * i] = a[2 * i] * b[2 * i] + a[2 * i + 1] * (-sign * b[2 * i + 1])
            y[2 * i + 1] = a[2 * i + 1] * b[2 * i] + a[2 * i] * (sign * b[2 * i + 1])


cdef class MultiplyKernel(Kernel):
    cdef double sign  # of the second factor's imaginary part; 0 for real signals
    cdef Py_ssize_t lanes

    def __init__(self, is_complex, conjugate, lanes):
        self.sign = (-1 if conjugate else 1) if is_complex else 0
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        multiply_vectorised(call, &self.sign, firings * self.lanes)
        return 0


cdef struct Limits:
    double low, high
    bint is_complex


cdef inline void limit "limit"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Limits limits = (<Limits *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef double *y = <double *>call.outputs[0]
    cdef double value, factor
    cdef Py_ssize_t i
    if limits.is_complex:
        for i in range(count):
            value = sqrt(x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1])
            factor = limits.high / value if value > limits.high else 1
            y[2 * i] = factor * x[2 * i]
            y[2 * i + 1] = factor * x[2 * i + 1]
    else:
        for i in range(count):
            value = limits.low if x[i] < limits.low else x[i]
            y[i] = limits.high if value > limits.high else value


cdef class LimiterKernel(Kernel):
    cdef Limits limits
    cdef Py_ssize_t lanes

    def __init__(self, low, high, is_complex, lanes):
        self.limits = Limits(low, high, is_complex)
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        limit_vectorised(call, &self.limits, firings * self.lanes)
        return 0


cdef struct Measure:
    bint squared, is_complex


cdef inline void magnitude "magnitude"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Measure measure = (<Measure *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    if not measure.is_complex:
        for i in range(count):
            y[i] = x[i] * x[i] if measure.squared else fabs(x[i])
        return
    for i in range(count):
        y[i] = x[2 * i] * x[2 * i] + x[2 * i + 1] * x[2 * i + 1]
    if not measure.squared:
        for i in range(count):
            y[i] = sqrt(y[i])


cdef class MagnitudeKernel(Kernel):
    cdef Measure measure
    cdef Py_ssize_t lanes

    def __init__(self, squared, is_complex, lanes):
        self.measure = Measure(squared, is_complex)
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        magnitude_vectorised(call, &self.measure, firings * self.lanes)
        return 0
