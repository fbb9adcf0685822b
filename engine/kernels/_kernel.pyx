"""Base classes of the compiled kernels."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.object cimport PyTypeObject
from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np


cdef void *address(array) except NULL:
    """Where a contiguous array's data starts. The caller keeps the array alive."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *start = view.buf
    PyBuffer_Release(&view)
    return start


cdef class Kernel:
    """A block's state in one batch, and the loop over its firings."""

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        with gil:
            self.fire(call.offset, firings)
        return 0

    def fire(self, first, firings):
        """The work of a kernel written in Python: run these firings of the chunk."""
        raise NotImplementedError(f"{type(self).__name__} defines neither work nor fire")

    def compute_only(self, every, places):
        """Permission to skip all outputs but those at `places` in every `every`, which a kernel may ignore."""

    def seek(self, firing):
        """Where the batch lies in the whole run, for a source that plays a recording. It may be negative."""

    def state(self):
        """What a user's block carries from firing to firing, by name."""
        return {}

    def save(self):
        """Everything that `work` can change: a compiled kernel keeps that in its own C fields and in `kept` arrays."""
        cdef Py_ssize_t first = (<PyTypeObject *>Kernel).tp_basicsize
        compiled = next(cls for cls in type(self).__mro__ if not (cls.__dictoffset__ or cls.__weakrefoffset__))
        fields = (<char *><void *>self)[first:(<PyTypeObject *>compiled).tp_basicsize]
        return fields, [array.copy() for array in self.kept or ()]

    def restore(self, saved):
        """Go back to what `save` gave on this very kernel, since the fields hold its own addresses."""
        cdef bytes fields = saved[0]
        memcpy(<char *><void *>self + (<PyTypeObject *>Kernel).tp_basicsize, <char *>fields, len(fields))
        for array, values in zip(self.kept or (), saved[1]):
            array[...] = values

    cdef double *table(self, values) except NULL:
        """A private copy of `values` that lives as long as the kernel."""
        array = np.array(values, dtype=np.float64, order="C", ndmin=1)
        if self.kept is None:
            self.kept = []
        self.kept.append(array)
        return <double *>address(array)


cdef class TiltableKernel(Kernel):
    """The kernel of a random source that knows its cumulant generating function."""

    cdef Cumulants cumulants(self, double s, const double *a, const double *intensities, Py_ssize_t n) noexcept nogil:
        return Cumulants(INFINITY, INFINITY, INFINITY)


cdef class WidenKernel(Kernel):
    """Real values to complex ones."""

    cdef Py_ssize_t lanes

    def __init__(self, lanes):
        self.lanes = lanes

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *x = <double *>call.inputs[0]
        cdef double *y = <double *>call.outputs[0]
        cdef Py_ssize_t i
        for i in range(firings * self.lanes):
            y[2 * i] = x[i]
            y[2 * i + 1] = 0
        return 0
