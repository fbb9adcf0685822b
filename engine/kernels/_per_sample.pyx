"""Runs the loop that was generated for a user's per-sample function, and checks what users' blocks give."""

from libc.stdint cimport uint8_t, uint64_t

from berflow.engine.kernels._kernel cimport Call, Kernel, address


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(find_flaws)
    """
    void find_flaws_vectorised(Call *, void *, Py_ssize_t)
    int bf_best_isa()


ctypedef void (*Loop)(Call *, void *, Py_ssize_t) noexcept nogil

cpdef enum Source:
    INPUT, OUTPUT, NORMALS, UNIFORMS, KEPT


cdef struct Route:
    Source source
    Py_ssize_t port
    Py_ssize_t reals, bits  # of an output that the function writes itself, in one firing


cdef class PerSampleKernel(Kernel):
    """`bindings` says where each argument of the function comes from."""

    cdef Loop loop
    cdef Arguments arguments
    cdef Route *routes
    cdef Py_ssize_t count
    cdef list bindings
    cdef object complaint
    cdef public object blame

    def __init__(self, size_t loop, bindings, complaint):
        cdef Py_ssize_t i
        self.loop = <Loop>loop
        self.bindings = bindings
        self.complaint = complaint
        self.count = len(bindings)
        self.routes = <Route *>self.room(sizeof(Route))
        self.arguments.places = <char **>self.room(sizeof(char *))
        self.arguments.strides = <Py_ssize_t *>self.room(sizeof(Py_ssize_t))
        for i, binding in enumerate(bindings):
            self.routes[i] = Route(binding.source, binding.port, binding.reals, binding.bits)
            self.arguments.strides[i] = binding.stride
            self.arguments.inputs += binding.source == INPUT
            if binding.source == KEPT:
                self.arguments.places[i] = <char *>address(binding.values)
                self.kept.append(binding.values)

    cdef void *room(self, Py_ssize_t each) except NULL:
        return self.table([0] * (self.count * each // 8 + 1))

    def state(self):
        return {binding.name: binding.values for binding in self.bindings if binding.source == KEPT}

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef char **places = self.arguments.places
        cdef Py_ssize_t i
        for i in range(self.count):
            if self.routes[i].source == INPUT:
                places[i] = <char *>call.inputs[self.routes[i].port]
            elif self.routes[i].source == OUTPUT:
                places[i] = <char *>call.outputs[self.routes[i].port]
            elif self.routes[i].source == NORMALS:
                places[i] = <char *>call.normals
            elif self.routes[i].source == UNIFORMS:
                places[i] = <char *>call.uniforms
        self.loop(call, &self.arguments, firings)
        if self.arguments.flawed:
            self.fail(0)
        for i in range(self.count):
            if self.routes[i].source == OUTPUT:
                make_bits(<uint8_t *>places[i], firings * self.routes[i].bits)
                if not all_finite(places[i], firings * self.routes[i].reals):
                    self.fail(self.routes[i].port)
        return 0

    cdef int fail(self, Py_ssize_t port) except -1 with gil:
        with self.blame():
            raise self.complaint(port)


cdef inline void make_bits(uint8_t *values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        values[i] = values[i] != 0


cdef inline void find_flaws "find_flaws"(Call *call, void *found, Py_ssize_t count) noexcept nogil:
    cdef const double *values = <double *>call.inputs[0]
    cdef uint64_t flaws = 0
    cdef Py_ssize_t i
    for i in range(count):
        flaws |= flaw(values[i])
    (<uint64_t *>found)[0] = flaws


cdef bint all_finite(void *values, Py_ssize_t count) noexcept nogil:
    cdef uint64_t flaws = 0
    cdef Call call
    call.inputs, call.isa = &values, bf_best_isa()
    find_flaws_vectorised(&call, &flaws, count)
    return flaws == 0


def is_finite(array):
    """For a contiguous array of real or complex doubles, in one pass and with no temporary."""
    return all_finite(address(array), array.nbytes // 8)
