"""The kernel of an encoder that is a network of XOR gates."""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memset

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(run_gates)
    """
    void run_gates_vectorised(Call *, void *, Py_ssize_t)


cdef struct Network:
    Py_ssize_t k, n, gates
    const int32_t *starts
    const int32_t *sources
    const int32_t *outputs
    uint32_t *nodes  # bit f of a node is its value in frame f
    uint32_t *results


cdef inline void run_gates "run_gates"(Call *call, void *state, Py_ssize_t frames) noexcept nogil:
    cdef Network net = (<Network *>state)[0]
    cdef const uint8_t *x = <uint8_t *>call.inputs[0]
    cdef uint8_t *y = <uint8_t *>call.outputs[0]
    cdef Py_ssize_t i, j
    cdef uint32_t frame, together, value
    while frames:
        together = min(frames, 32)
        memset(net.nodes, 0, net.k * sizeof(uint32_t))
        for frame in range(together):
            for i in range(net.k):
                net.nodes[i] |= <uint32_t>(x[i] != 0) << frame
            x += net.k
        net.nodes[net.k] = 0xffffffffU
        for i in range(net.gates):
            value = 0
            for j in range(net.starts[i], net.starts[i + 1]):
                value ^= net.nodes[net.sources[j]]
            net.nodes[net.k + 1 + i] = value
        for i in range(net.n):
            net.results[i] = net.nodes[net.outputs[i]]
        for frame in range(together):
            for i in range(net.n):
                y[i] = (net.results[i] >> frame) & 1
            y += net.n
        frames -= together


cdef class XorKernel(Kernel):
    cdef Network net
    cdef object arrays

    def __init__(self, k, starts, sources, outputs):
        nodes, results = np.empty(k + len(starts), np.uint32), np.empty(len(outputs), np.uint32)
        self.arrays = starts, sources, outputs, nodes, results
        self.net.k, self.net.n, self.net.gates = k, len(outputs), len(starts) - 1
        self.net.starts = <int32_t *>address(starts)
        self.net.sources = <int32_t *>address(sources)
        self.net.outputs = <int32_t *>address(outputs)
        self.net.nodes = <uint32_t *>address(nodes)
        self.net.results = <uint32_t *>address(results)

    cdef int work(self, Call *call, Py_ssize_t frames) except -1 nogil:
        run_gates_vectorised(call, &self.net, frames)
        return 0

    def encode(self, messages, codewords, int isa):
        cdef void *x = address(messages)
        cdef void *y = address(codewords)
        cdef Call call
        call.inputs, call.outputs, call.isa = &x, &y, isa
        self.work(&call, len(messages))
