"""Kernels of the free-space path."""

from libc.math cimport exp, expm1, floor, sqrt

from berflow.engine.kernels._kernel cimport Call, Kernel


cdef enum:
    MOST_PROCESSES = 2


cdef class OffsetKernel(Kernel):
    cdef double offset

    def __init__(self, offset):
        self.offset = offset

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef double *y = <double *>call.outputs[0]
        cdef double offset = self.offset
        cdef Py_ssize_t i
        for i in range(firings):
            y[i] = x[i] + offset
        return 0


cdef class WanderingKernel(Kernel):
    """Gauss-Markov processes of unit variance. Each batch and each trial starts them from their stationary law."""

    cdef double[MOST_PROCESSES] state
    cdef double retained, renewed
    cdef Py_ssize_t processes

    def __init__(self, double correlation, processes):
        if processes > MOST_PROCESSES:
            raise ValueError("too many processes")
        self.processes = processes
        self.retained = exp(-1 / correlation) if correlation else 0
        self.renewed = sqrt(-expm1(-2 / correlation)) if correlation else 1

    cdef void wander(self, Call *call, Py_ssize_t firing) noexcept nogil:
        cdef const double *z = call.normals + firing * self.processes
        cdef Py_ssize_t j, position = call.position + firing
        cdef bint fresh = not self.retained or (position % self.trial_firings if self.trial_firings else position) == 0
        for j in range(self.processes):
            self.state[j] = z[j] if fresh else self.retained * self.state[j] + self.renewed * z[j]


cdef inline double cubic(const double *values, double t) noexcept nogil:
    """The cubic through four values at -1, 0, 1 and 2, at t."""
    cdef double inner = (t - 1) * values[1] - t * values[2], outer = (t + 1) * values[3] - (t - 2) * values[0]
    return (t + 1) * (t - 2) * inner / 2 + t * (t - 1) * outer / 6


cdef class FadeKernel(WanderingKernel):
    """The gain's logarithm is a sum of one smooth function of each process, tabulated from -reach to reach."""

    cdef double *tables
    cdef double reach, cells_per_sigma
    cdef Py_ssize_t points, values

    def __init__(self, correlation, tables, reach, values):
        super().__init__(correlation, len(tables))
        self.tables = self.table(tables)
        self.points = len(tables[0])
        self.reach = reach
        self.cells_per_sigma = (self.points - 1) / (2 * self.reach)
        self.values = values

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef double *y = <double *>call.outputs[0]
        cdef double place, gain
        cdef Py_ssize_t word, i, cell, values = self.values
        for word in range(words):
            self.wander(call, word)
            gain = 0
            for i in range(self.processes):
                place = min(max((self.state[i] + self.reach) * self.cells_per_sigma, 1.0), self.points - 3.0)
                cell = <Py_ssize_t>place
                gain += cubic(self.tables + i * self.points + cell - 1, place - cell)
            gain = exp(gain)
            for i in range(word * values, (word + 1) * values):
                y[i] = gain * x[i]
        return 0


cdef class JitterKernel(WanderingKernel):
    """Reads each word `wait` samples late, give or take a normal shift that is cut off there."""

    cdef double sigma
    cdef Py_ssize_t wait, samples, width

    def __init__(self, correlation, sigma, wait, samples, width):
        super().__init__(correlation, 1)
        self.sigma = sigma
        self.wait = wait
        self.samples = samples
        self.width = width

    cdef int work(self, Call *call, Py_ssize_t words) except -1 nogil:
        cdef const double *x
        cdef double *y = <double *>call.outputs[0]
        cdef double delay, whole, share
        cdef Py_ssize_t word, i, width = self.width, values = self.samples * width
        for word in range(words):
            self.wander(call, word)
            delay = min(max(self.wait + self.sigma * self.state[0], 0.0), 2.0 * self.wait)
            whole = min(floor(delay), 2.0 * self.wait - 1)
            share = delay - whole
            x = <double *>call.inputs[0] - <Py_ssize_t>whole * width
            for i in range(word * values, (word + 1) * values):
                y[i] = (1 - share) * x[i] + share * x[i - width]
        return 0
