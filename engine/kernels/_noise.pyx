"""Streams of variates."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport address, scramble

import numpy as np


cdef extern from "noise.h" nogil:
    enum:
        BF_LANES
        BF_ROUND
    ctypedef struct bf_lanes:
        pass
    int bf_best_isa()
    void bf_fill(bf_lanes *lanes, double *out, Py_ssize_t rounds, int normal, int isa)


def best_isa():
    return bf_best_isa()


cdef class Stream:
    """Normal or uniform variates from a 32-byte key. The sequence does not depend on how it is cut into draws."""

    def __init__(self, bytes key, bint normal, int isa):
        cdef uint64_t words[4]
        cdef int word, lane
        if len(key) != sizeof(words):
            raise ValueError("a stream's key has 32 bytes")
        memcpy(words, <char *>key, sizeof(words))
        for word in range(4):
            for lane in range(BF_LANES):
                self.state[word][lane] = scramble(words[word] + 2 * lane + normal)
        self.normal = normal
        self.isa = isa

    cdef void fill(self, double *out, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t taken = min(count, self.spares)
        memcpy(out, self.spare + BF_ROUND - self.spares, taken * sizeof(double))
        self.spares -= taken
        cdef Py_ssize_t rounds = (count - taken) // BF_ROUND, rest = (count - taken) % BF_ROUND
        if rounds:
            bf_fill(<bf_lanes *>self.state, out + taken, rounds, self.normal, self.isa)
        if rest:
            bf_fill(<bf_lanes *>self.state, self.spare, 1, self.normal, self.isa)
            memcpy(out + count - rest, self.spare, rest * sizeof(double))
            self.spares = BF_ROUND - rest

    def copy(self):
        """A stream that goes on as this one will."""
        cdef Stream twin = Stream.__new__(Stream)
        memcpy(twin.state, self.state, sizeof(self.state))
        memcpy(twin.spare, self.spare, sizeof(self.spare))
        twin.spares, twin.normal, twin.isa = self.spares, self.normal, self.isa
        return twin

    def draw(self, *shape):
        """The next variates, as a new array."""
        values = np.empty(shape)
        cdef double *out = <double *>address(values)
        cdef Py_ssize_t count = values.size
        with nogil:
            self.fill(out, count)
        return values
