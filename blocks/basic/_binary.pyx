"""Kernels that make, map, decide and compare bits."""

from libc.stdint cimport int32_t, uint8_t

from berflow.engine.kernels._kernel cimport Call, Kernel, break_tie


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(draw_bits)
    BF_VECTORISE(map_levels)
    BF_VECTORISE(slice_bits)
    BF_VECTORISE(count_wrong)
    """
    void draw_bits_vectorised(Call *, void *, Py_ssize_t)
    void map_levels_vectorised(Call *, void *, Py_ssize_t)
    void slice_bits_vectorised(Call *, void *, Py_ssize_t)
    void count_wrong_vectorised(Call *, void *, Py_ssize_t)


cdef inline void draw_bits "draw_bits"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double probability = (<double *>state)[0]
    cdef const double *u = call.uniforms
    cdef uint8_t *bits = <uint8_t *>call.outputs[0]
    cdef Py_ssize_t i
    for i in range(count):
        bits[i] = u[i] < probability


cdef class BitSourceKernel(Kernel):
    cdef double probability

    def __init__(self, probability):
        self.probability = probability

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        draw_bits_vectorised(call, &self.probability, firings)
        return 0


cdef struct Levels:
    double low, high
    Py_ssize_t samples


cdef inline void map_levels "map_levels"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Levels levels = (<Levels *>state)[0]
    cdef const uint8_t *bits = <uint8_t *>call.inputs[0]
    cdef double *y = <double *>call.outputs[0]
    cdef double[2] choice = [levels.low, levels.high]
    cdef double level
    cdef Py_ssize_t i, j
    if levels.samples == 1:
        for i in range(count):
            y[i] = levels.high if bits[i] else levels.low
        return
    for i in range(count):
        level = choice[bits[i] != 0]
        for j in range(levels.samples):
            y[j] = level
        y += levels.samples


cdef class LevelsKernel(Kernel):
    """Holds one of two levels for each bit."""

    cdef Levels levels

    def __init__(self, low, high, samples):
        self.levels = Levels(low, high, samples)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        map_levels_vectorised(call, &self.levels, firings)
        return 0


cdef class SettlingLevelsKernel(LevelsKernel):
    """Approaches each level exponentially. A sample is the mean over its interval, so no light is lost."""

    cdef double reached, left_at_end, left_on_average

    def __init__(self, low, high, samples, left_at_end, left_on_average):
        super().__init__(low, high, samples)
        self.reached = low
        self.left_at_end = left_at_end
        self.left_on_average = left_on_average

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef double *y = <double *>call.outputs[0]
        cdef double gap, reached = self.reached
        cdef Py_ssize_t i
        LevelsKernel.work(self, call, firings)
        for i in range(firings * self.levels.samples):
            gap = reached - y[i]
            reached = y[i] + gap * self.left_at_end
            y[i] += gap * self.left_on_average
        self.reached = reached
        return 0


cdef class ImpulsesKernel(LevelsKernel):
    """Puts each bit's level in its middle sample, between zeros."""

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef double *y = <double *>call.outputs[0]
        cdef Py_ssize_t i, j, samples = self.levels.samples
        LevelsKernel.work(self, call, firings)
        for i in range(firings):
            for j in range(samples):
                if j != (samples - 1) // 2:
                    y[i * samples + j] = 0
        return 0


cdef inline void slice_bits "slice_bits"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double threshold = (<double *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef uint8_t *bits = <uint8_t *>call.outputs[0]
    cdef Py_ssize_t i, decided = 0
    for i in range(count):
        decided += x[i] > threshold
        decided += x[i] < threshold
        bits[i] = x[i] > threshold
    if decided < count:
        for i in range(count):
            if not (x[i] > threshold or x[i] < threshold):
                bits[i] = break_tie(call, i, 2)


cdef class SlicerKernel(Kernel):
    cdef double threshold

    def __init__(self, threshold):
        self.threshold = threshold

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        slice_bits_vectorised(call, &self.threshold, firings)
        return 0


cdef inline void count_wrong "count_wrong"(Call *call, void *state, Py_ssize_t words) noexcept nogil:
    cdef Py_ssize_t bits = (<Py_ssize_t *>state)[0]
    cdef const uint8_t *received = <uint8_t *>call.inputs[0]
    cdef const uint8_t *sent = <uint8_t *>call.inputs[1]
    cdef int32_t *wrong = <int32_t *>call.outputs[0]
    cdef Py_ssize_t i, j
    cdef int32_t count
    if bits >= 16:  # long enough to fill a vector
        for i in range(words):
            count = 0
            for j in range(i * bits, (i + 1) * bits):
                count += received[j] != sent[j]
            wrong[i] = count
        return
    for i in range(words):
        wrong[i] = received[i * bits] != sent[i * bits]
    for j in range(1, bits):
        for i in range(words):
            wrong[i] += received[i * bits + j] != sent[i * bits + j]


cdef class CounterKernel(Kernel):
    cdef Py_ssize_t bits

    def __init__(self, bits):
        self.bits = bits

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        count_wrong_vectorised(call, &self.bits, firings)
        return 0
