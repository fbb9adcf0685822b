"""Parity bits and syndromes of systematic linear codes."""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport Call, Kernel, address, scramble

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(sum_rows)
    BF_VECTORISE(take_signs)
    """
    void sum_rows_vectorised(Call *, void *, Py_ssize_t)
    void take_signs_vectorised(Call *, void *, Py_ssize_t)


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


cdef struct Signs:
    const double *llrs
    uint8_t *bits
    Py_ssize_t zeros


cdef inline void take_signs "take_signs"(Call *_call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Signs signs = (<Signs *>state)[0]
    cdef Py_ssize_t i, zeros = 0
    for i in range(count):
        signs.bits[i] = signs.llrs[i] < 0
        zeros += signs.llrs[i] == 0
    (<Signs *>state).zeros = zeros


cdef class CorrectingKernel(ParityKernel):
    """Gives each word's message, and whether it is known to be wrong. By itself it only detects errors."""

    def __init__(self, code, gets_llrs):
        super().__init__(code)
        self.decided = <uint8_t *>self.table(np.zeros(code.n // 8 + 1)) if gets_llrs else NULL

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t frame, k = self.parity.k
        cdef const uint8_t *word
        cdef uint8_t *message
        cdef uint8_t *failed = <uint8_t *>call.outputs[1]
        for frame in range(firings):
            word, message = self.hard_word(call, frame), <uint8_t *>call.outputs[0] + frame * k
            memcpy(message, word, k)
            failed[frame] = self.find_syndrome(call, word) and not self.correct(call, frame, message)
        return 0

    cdef const uint8_t *hard_word(self, Call *call, Py_ssize_t frame) noexcept nogil:
        cdef Py_ssize_t i, n = self.parity.n
        if self.decided == NULL:
            return <uint8_t *>call.inputs[0] + frame * n
        cdef Signs signs = Signs(<double *>call.inputs[0] + frame * n, self.decided, 0)
        take_signs_vectorised(call, &signs, n)
        for i in range(n if signs.zeros else 0):
            if signs.llrs[i] == 0:
                signs.bits[i] = scramble(call.salt + <uint64_t>((call.position + frame) * n + i)) & 1
        return signs.bits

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

    cdef bint correct(self, Call *_call, Py_ssize_t _frame, uint8_t *_message) noexcept nogil:
        return False
