"""Kernels that scale and add. `width` is the real numbers in one item."""

from berflow.engine.kernels._kernel cimport Call, Cumulants, Kernel, TiltableKernel


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(scale)
    BF_VECTORISE(turn)
    BF_VECTORISE(add)
    BF_VECTORISE(add_noise)
    """
    void scale_vectorised(Call *, void *, Py_ssize_t)
    void turn_vectorised(Call *, void *, Py_ssize_t)
    void add_vectorised(Call *, void *, Py_ssize_t)
    void add_noise_vectorised(Call *, void *, Py_ssize_t)


cdef inline void scale "scale"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double factor = (<double *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    for i in range(count):
        y[i] = factor * x[i]


cdef class GainKernel(Kernel):
    cdef double factor
    cdef Py_ssize_t width

    def __init__(self, factor, width):
        self.factor = factor
        self.width = width

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        if firings * self.width == 1:  # a feedback loop's usual step, too short to pay for a vector loop
            scale(call, &self.factor, 1)
        else:
            scale_vectorised(call, &self.factor, firings * self.width)
        return 0


cdef inline void turn "turn"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double real = (<double *>state)[0], imaginary = (<double *>state)[1]
    cdef const double *x = <double *>call.inputs[0]
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    for i in range(count):
        y[2 * i] = real * x[2 * i] + -imaginary * x[2 * i + 1]
        y[2 * i + 1] = real * x[2 * i + 1] + imaginary * x[2 * i]


cdef class ComplexGainKernel(Kernel):
    cdef double[2] factor
    cdef Py_ssize_t lanes

    def __init__(self, factor, lanes):
        self.factor = [factor.real, factor.imag]
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        turn_vectorised(call, self.factor, firings * self.lanes)
        return 0


cdef inline void add "add"(Call *call, void *_state, Py_ssize_t count) noexcept nogil:
    cdef const double *a = <double *>call.inputs[0]
    cdef const double *b = <double *>call.inputs[1]
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    for i in range(count):
        y[i] = a[i] + b[i]


cdef class AdderKernel(Kernel):
    cdef Py_ssize_t width

    def __init__(self, width):
        self.width = width

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        if firings * self.width == 1:
            add(call, NULL, 1)
        else:
            add_vectorised(call, NULL, firings * self.width)
        return 0


cdef inline void add_noise "add_noise"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double sigma = (<double *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef const double *z = call.normals
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i
    if sigma == 0:  # only a source runs with no strength, and it has no variates
        for i in range(count):
            y[i] = 0
    elif x == NULL:
        for i in range(count):
            y[i] = sigma * z[i]
    else:
        for i in range(count):
            y[i] = x[i] + sigma * z[i]


cdef class GaussianKernel(TiltableKernel):
    cdef double sigma
    cdef Py_ssize_t width

    def __init__(self, sigma, width):
        self.sigma = sigma
        self.width = width

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        add_noise_vectorised(call, &self.sigma, firings * self.width)
        return 0

    cdef Cumulants cumulants(self, double s, const double *a, const double *_unused, Py_ssize_t n) noexcept nogil:
        cdef double variance = 0
        cdef Py_ssize_t i
        for i in range(n):
            variance += a[i] * a[i]
        variance *= self.sigma * self.sigma
        return Cumulants(variance * s * s / 2, variance * s, variance)
