"""Kernels of pulse position modulation."""

from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from berflow.engine.kernels._kernel cimport Call, Kernel, break_tie


cdef class EncoderKernel(Kernel):
    cdef Py_ssize_t bits, slots, samples

    def __init__(self, bits, slots, samples):
        self.bits = bits
        self.slots = slots
        self.samples = samples

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const uint8_t *bits = <uint8_t *>call.inputs[0]
        cdef uint8_t *y = <uint8_t *>call.outputs[0]
        cdef Py_ssize_t count = self.bits, slots = self.slots, samples = self.samples, word, i, symbol
        memset(y, 0, words * slots * samples)
        for word in range(words):
            symbol = 0
            for i in range(count):
                symbol = 2 * symbol + (bits[word * count + i] != 0)
            light(y + (word * slots + symbol) * samples, samples)
        return 0


cdef inline void light(uint8_t *slot, Py_ssize_t samples) noexcept nogil:
    """Short slots are the usual case, and two overlapping stores cost far less than a call to memset."""
    cdef const char *ones = b"\1\1\1\1\1\1\1\1"
    if 8 <= samples <= 16:
        memcpy(slot, ones, 8)
        memcpy(slot + samples - 8, ones, 8)
    else:
        memset(slot, 1, samples)


cdef class DecoderKernel(Kernel):
    cdef Py_ssize_t bits, slots

    def __init__(self, bits, slots):
        self.bits = bits
        self.slots = slots

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef uint8_t *bits = <uint8_t *>call.outputs[0]
        cdef Py_ssize_t count = self.bits, slots = self.slots, order = 1 << count, word, i, best, level
        cdef double top
        for word in range(words):
            top, best, level = x[0], 0, 0
            for i in range(1, order):
                # Arithmetic in place of branches, which random data would defeat.
                level += x[i] == top
                best += (i - best) * (x[i] > top)
                top = x[i] if x[i] > top else top
            if level:
                best = choose_among_equals(call, word, x, order, top)
            for i in range(count):
                bits[word * count + i] = (best >> (count - 1 - i)) & 1
            x += slots
        return 0


cdef Py_ssize_t choose_among_equals(
    Call *call, Py_ssize_t word, const double *x, Py_ssize_t order, double top
) noexcept nogil:
    cdef Py_ssize_t i, equals = 0
    for i in range(order):
        equals += x[i] == top
    equals = break_tie(call, word, max(equals, 1))
    for i in range(order):
        equals -= x[i] == top
        if equals < 0:
            return i
    return 0
