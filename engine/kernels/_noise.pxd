from libc.stdint cimport uint64_t


cdef class Stream:
    cdef uint64_t state[4][16]
    cdef double spare[32]
    cdef Py_ssize_t spares
    cdef bint normal
    cdef int isa

    cdef void fill(self, double *out, Py_ssize_t count) noexcept nogil
