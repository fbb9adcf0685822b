"""The kernel of the LDPC decoder, whose loops are in belief_propagation.h."""

from libc.stdint cimport int32_t, uint8_t

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np

from berflow.blocks.codes.scratch import scratch


cdef extern from "belief_propagation.h" nogil:
    const Py_ssize_t LANES
    const float LARGEST_LLR
    ctypedef struct bp_decoder:
        Py_ssize_t columns, checks, n, k
        const int32_t *starts
        const int32_t *edges
        const int32_t *sent
        const int32_t *information
        const int32_t *run_ends
        bint sent_in_order, sum_product, flooding
        int iterations
        float scale, offset, clip
        float *totals
        float *channel
        float *next
        float *messages
        float *check
        float *arrivals
        uint8_t *decisions
        uint8_t *nearest
        int32_t *failed_checks
        int32_t *iterations_run
    void bp_decode_vectorised(Call *, void *, Py_ssize_t)


cdef class BeliefPropagationKernel(Kernel):
    cdef bp_decoder decoder
    cdef list arrays

    def __init__(self, code, sum_product, flooding, iterations, scale, offset, clip):
        cdef bp_decoder *d = &self.decoder
        self.arrays = []
        d.columns, d.checks, d.n, d.k = code.columns, len(code.checks), code.n, code.k
        d.starts, d.edges = <int32_t *>self.hold(code.starts), <int32_t *>self.hold(code.edges * LANES)
        d.sent, d.information = <int32_t *>self.hold(code.sent), <int32_t *>self.hold(code.information)
        degrees = np.diff(code.starts)
        changes = np.flatnonzero(np.diff(degrees, prepend=0, append=0)).astype(np.int32)
        d.run_ends = <int32_t *>self.hold(np.repeat(changes[1:], np.diff(changes)))
        d.sent_in_order = np.array_equal(code.sent, np.arange(code.columns))
        d.sum_product, d.flooding, d.iterations = sum_product, flooding, iterations
        d.scale, d.offset, d.clip = scale, offset, min(clip, LARGEST_LLR)
        d.totals, d.arrivals = self.vectors(d.columns), self.vectors(d.columns)
        if flooding:
            d.channel, d.next = self.vectors(d.columns), self.vectors(d.columns)
        d.messages, d.check = self.vectors(len(code.edges)), self.vectors(5 * int(degrees.max()))
        d.decisions = <uint8_t *>self.hold(scratch(d.columns * LANES, np.uint8))

    cdef void *hold(self, array) except NULL:
        self.arrays.append(array)
        return address(array)

    cdef float *vectors(self, Py_ssize_t count) except NULL:
        return <float *>self.hold(scratch(count * LANES))

    cdef int work(self, Call *call, Py_ssize_t frames) except -1 nogil:
        bp_decode_vectorised(call, &self.decoder, frames)
        return 0

    def decode(self, llrs, messages, nearest, failed_checks, iterations, int isa):
        cdef bp_decoder d = self.decoder
        cdef void *x = address(llrs)
        cdef void *y = address(messages)
        cdef Py_ssize_t frames = len(llrs)
        cdef Call call
        call.inputs, call.outputs, call.salt, call.position, call.isa = &x, &y, 0, 0, isa
        d.nearest = <uint8_t *>address(nearest)
        d.failed_checks, d.iterations_run = <int32_t *>address(failed_checks), <int32_t *>address(iterations)
        with nogil:
            bp_decode_vectorised(&call, &d, frames)
