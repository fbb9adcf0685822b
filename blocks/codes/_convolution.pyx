"""The convolutional encoder."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(convolve)
    """
    void convolve_vectorised(Call *, void *, Py_ssize_t)


cdef enum:
    BLOCK = 1024  # steps that are encoded together


cdef struct Convolution:
    const uint8_t *bits
    uint8_t *coded  # [output, step]
    int[8] generators
    int length, outputs


cdef inline void convolve "convolve"(Call *_call, void *state, Py_ssize_t steps) noexcept nogil:
    cdef Convolution c = (<Convolution *>state)[0]
    cdef uint8_t *coded
    cdef Py_ssize_t output, age, i
    for output in range(c.outputs):
        coded = c.coded + output * BLOCK
        memset(coded, 0, steps)
        for age in range(c.length):
            if c.generators[output] >> (c.length - 1 - age) & 1:
                for i in range(steps):
                    coded[i] ^= c.bits[i - age]


cdef class ConvolutionKernel(Kernel):
    cdef Convolution state
    cdef Py_ssize_t period, sent
    cdef const int64_t *places  # in `coded`, of the first period's sent bits
    cdef object arrays

    def __init__(self, trellis):
        self.state.length, self.state.outputs = trellis.constraint_length, len(trellis.generators)
        self.period, self.sent = trellis.period, sum(trellis.puncture)
        steps, outputs = np.divmod(np.flatnonzero(trellis.puncture), self.state.outputs)
        self.arrays = (outputs * BLOCK + steps).astype(np.int64), np.zeros(BLOCK * self.state.outputs, np.uint8)
        self.places, self.state.coded = <int64_t *>address(self.arrays[0]), <uint8_t *>address(self.arrays[1])
        for output, generator in enumerate(trellis.generators):
            self.state.generators[output] = generator

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t done = 0, period = self.period, sent = self.sent, count, i, j
        cdef const uint8_t *coded
        cdef uint8_t *y
        while done < firings:
            count = min(firings - done, BLOCK // period)
            self.state.bits = <uint8_t *>call.inputs[0] + done * period
            convolve_vectorised(call, &self.state, count * period)
            for j in range(sent):
                coded = self.state.coded + self.places[j]
                y = <uint8_t *>call.outputs[0] + done * sent + j
                for i in range(count):
                    y[i * sent] = coded[i * period]
            done += count
        return 0
