"""The kernel that moves symbols."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np


cdef inline void gather(char *y, const char *x, const int64_t *places, Py_ssize_t n, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        memcpy(y + i * size, x + places[i] * size, size)


cdef class GatherKernel(Kernel):
    """Output i of a firing is its input places[i], each of `size` bytes."""

    cdef object array
    cdef const int64_t *places
    cdef Py_ssize_t count, size

    def __init__(self, places, size):
        self.array = np.ascontiguousarray(places, np.int64)
        self.places, self.count, self.size = <int64_t *>address(self.array), len(places), size

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const char *x = <char *>call.inputs[0]
        cdef char *y = <char *>call.outputs[0]
        for _ in range(firings):
            if self.size == 1:  # a size that the compiler knows makes each copy one move
                gather(y, x, self.places, self.count, 1)
            elif self.size == 8:
                gather(y, x, self.places, self.count, 8)
            else:
                gather(y, x, self.places, self.count, self.size)
            x += self.count * self.size
            y += self.count * self.size
        return 0
