"""The kernel of the polar decoder, whose loops are in successive_cancellation.h."""

from libc.stdint cimport int32_t, uint8_t, uint32_t

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np

from berflow.blocks.codes.scratch import scratch


cdef extern from "successive_cancellation.h" nogil:
    const Py_ssize_t LANES
    ctypedef struct sc_decoder:
        Py_ssize_t n, k, carried
        int levels, list_size
        bint systematic
        const uint8_t *kinds
        const int32_t *information
        const uint32_t *syndromes
        float *llrs
        uint32_t *bits
        float *arrivals
    void sc_decode_vectorised(Call *, void *, Py_ssize_t)


cdef class ListKernel(Kernel):
    cdef sc_decoder decoder
    cdef list arrays

    def __init__(self, code, list_size, kinds, syndromes):
        cdef sc_decoder *d = &self.decoder
        width = max(LANES, list_size)
        self.arrays = []
        d.n, d.k, d.carried, d.levels = code.n, code.k, len(code.information), code.n.bit_length() - 1
        d.list_size, d.systematic = list_size, code.systematic
        d.kinds, d.syndromes = <uint8_t *>self.hold(kinds), <uint32_t *>self.hold(syndromes)
        d.information = <int32_t *>self.hold(code.information)
        d.llrs, d.arrivals = <float *>self.hold(scratch(2 * d.n * width)), <float *>self.hold(scratch(d.n * LANES))
        d.bits = <uint32_t *>self.hold(scratch(d.n * width, np.uint32))

    cdef void *hold(self, array) except NULL:
        self.arrays.append(array)
        return address(array)

    cdef int work(self, Call *call, Py_ssize_t frames) except -1 nogil:
        sc_decode_vectorised(call, &self.decoder, frames)
        return 0
