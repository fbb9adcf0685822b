"""The kernel of the SCPPM decoder, whose loops are in turbo.h."""

from libc.stdint cimport int32_t, uint8_t, uint32_t

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np

from berflow.blocks.codes.scratch import scratch


cdef extern from "turbo.h" nogil:
    const Py_ssize_t LANES
    ctypedef double turbo_vector
    ctypedef struct turbo_decoder:
        Py_ssize_t symbols, groups, order, slots, bits, steps, k, checked
        int iterations
        double weight
        const int32_t *places
        const uint32_t *syndromes
        uint32_t right_syndrome
        float *likelihoods
        double *to_inner
        double *to_outer
        double *branches
        double *forward
        double *backward
        turbo_vector *below
        turbo_vector *above
        double *outer
        uint8_t *decisions
    void turbo_decode_vectorised(Call *, void *, Py_ssize_t)


cdef class TurboKernel(Kernel):
    cdef turbo_decoder decoder
    cdef list arrays

    def __init__(self, code, order, slots, weight, iterations, places):
        cdef turbo_decoder *d = &self.decoder
        self.arrays = []
        d.order, d.slots, d.bits, d.weight, d.iterations = order, slots, order.bit_length() - 1, weight, iterations
        d.symbols, d.steps, d.k, d.checked = code.n // d.bits, code.steps, code.k, code.crc.n
        d.groups = (d.symbols + LANES - 1) // LANES
        d.places, d.syndromes = <int32_t *>self.hold(places), <uint32_t *>self.hold(code.crc.syndromes)
        d.right_syndrome = np.bitwise_xor.reduce(code.crc.syndromes[:code.inverted])
        d.likelihoods = <float *>self.hold(scratch(d.groups * d.order * LANES))
        d.to_inner, d.to_outer = self.vectors(d.groups * d.bits + 1), self.vectors(d.groups * d.bits + 1)
        d.branches = self.vectors(4 * d.groups)
        d.forward, d.backward = self.vectors(2 * d.groups), self.vectors(2 * d.groups)
        d.below, d.above = <turbo_vector *>self.vectors(2 * d.order), <turbo_vector *>self.vectors(2 * d.order)
        d.outer = <double *>self.hold(scratch(8 * d.steps, np.float64))
        d.decisions = <uint8_t *>self.hold(scratch(d.steps, np.uint8))

    cdef void *hold(self, array) except NULL:
        self.arrays.append(array)
        return address(array)

    cdef double *vectors(self, Py_ssize_t count) except NULL:
        return <double *>self.hold(scratch(count * LANES, np.float64))

    cdef int work(self, Call *call, Py_ssize_t frames) except -1 nogil:
        turbo_decode_vectorised(call, &self.decoder, frames)
        return 0
