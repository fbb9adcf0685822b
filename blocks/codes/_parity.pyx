"""Parity bits and syndromes of systematic linear codes."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(sum_rows)
    """
    void sum_rows_vectorised(Call *, void *, Py_ssize_t)


cdef inline void sum_rows "sum_rows"(Call *call, void *state, Py_ssize_t k) noexcept nogil:
    cdef Parity *parity = <Parity *>state
    cdef const uint8_t *message = parity.message
    cdef const uint64_t *rows
    cdef uint64_t total
    cdef Py_ssize_t i, w
    for w in range(parity.words):
        rows, total = parity.matrix + w * k, 0
        for i in range(k):
            total ^= rows[i] & -<uint64_t>message[i]
        parity.bits[w] = total


cdef class ParityKernel(Kernel):
    def __init__(self, code):
        matrix = code.packed_parity
        self.arrays = matrix, np.zeros(len(matrix), np.uint64)
        self.parity = Parity(
            code.n, code.k, len(matrix), <uint64_t *>address(matrix), NULL, <uint64_t *>address(self.arrays[1])
        )

    cdef bint find_syndrome(self, Call *call, const uint8_t *word) noexcept nogil:
        """Leaves the received parity bits plus the due ones in `parity.bits`, and tells whether any is set."""
        cdef Parity *parity = &self.parity
        cdef const uint8_t *received = word + parity.k
        cdef uint64_t some, found = 0
        cdef Py_ssize_t i, w
        parity.message = word
        sum_rows_vectorised(call, parity, parity.k)
        for w in range(parity.words):
            some = parity.bits[w]
            for i in range(min(64, parity.n - parity.k - 64 * w)):
                some ^= <uint64_t>received[64 * w + i] << i
            parity.bits[w] = some
            found |= some
        return found != 0


cdef class SystematicKernel(ParityKernel):
    """Appends the parity bits to each message."""

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Parity *parity = &self.parity
        cdef Py_ssize_t frame, i, n = parity.n, k = parity.k
        cdef const uint64_t *bits = parity.bits
        cdef uint8_t *word
        for frame in range(firings):
            parity.message = <uint8_t *>call.inputs[0] + frame * k
            word = <uint8_t *>call.outputs[0] + frame * n
            sum_rows_vectorised(call, parity, k)
            memcpy(word, parity.message, k)
            for i in range(n - k):
                word[k + i] = bits[i >> 6] >> (i & 63) & 1
        return 0


cdef class DetectionKernel(ParityKernel):
    """Gives each word's message, and whether its parity bits are wrong."""

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t frame, n = self.parity.n, k = self.parity.k
        cdef const uint8_t *word
        for frame in range(firings):
            word = <uint8_t *>call.inputs[0] + frame * n
            memcpy(<uint8_t *>call.outputs[0] + frame * k, word, k)
            (<uint8_t *>call.outputs[1])[frame] = self.find_syndrome(call, word)
        return 0
