"""The sampler's kernel. `width` is the real numbers in one item."""

from berflow.engine.kernels._kernel cimport Call, Kernel


cdef class SamplerKernel(Kernel):
    cdef Py_ssize_t every, place, width
    cdef double fraction

    def __init__(self, every, place, fraction, width):
        self.every, self.place, self.fraction, self.width = every, place, fraction, width

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t i, lane, w = self.width, step = self.every * w
        cdef const double *x = <double *>call.inputs[0] + self.place * w
        cdef double *y = <double *>call.outputs[0]
        cdef double fraction = self.fraction
        for lane in range(w):
            for i in range(firings):
                y[i * w + lane] = x[i * step + lane]
            if fraction:
                for i in range(firings):
                    y[i * w + lane] += fraction * (x[i * step + lane + w] - x[i * step + lane])
        return 0
