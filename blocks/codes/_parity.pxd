from libc.stdint cimport uint8_t, uint64_t

from berflow.engine.kernels._kernel cimport Call, Kernel


cdef extern from * nogil:
    int lowest_one "__builtin_ctzll"(uint64_t)
    int count_ones "__builtin_popcountll"(uint64_t)


cdef struct Parity:
    Py_ssize_t n, k, words
    const uint64_t *matrix  # [word, k]
    const uint8_t *message
    uint64_t *bits  # the result, first bit lowest


cdef class ParityKernel(Kernel):
    cdef Parity parity
    cdef object arrays


cdef class CorrectingKernel(ParityKernel):
    cdef uint8_t *decided  # room for a word's hard decisions, if it gets LLRs

    cdef const uint8_t *hard_word(self, Call *call, Py_ssize_t frame) noexcept nogil
    cdef bint find_syndrome(self, Call *call, const uint8_t *word) noexcept nogil
    # Given a syndrome other than zero in `parity.bits`, mends the message, or leaves it alone and returns False.
    cdef bint correct(self, Call *call, Py_ssize_t frame, uint8_t *message) noexcept nogil
