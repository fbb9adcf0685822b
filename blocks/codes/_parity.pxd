from libc.stdint cimport uint8_t, uint64_t

from berflow.engine.kernels._kernel cimport Call, Kernel


cdef struct Parity:
    Py_ssize_t n, k, words
    const uint64_t *matrix  # [word, k]
    const uint8_t *message
    uint64_t *bits  # the result, first bit lowest


cdef class ParityKernel(Kernel):
    cdef Parity parity
    cdef object arrays

    cdef bint find_syndrome(self, Call *call, const uint8_t *word) noexcept nogil
