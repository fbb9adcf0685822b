"""The compiled interface between the scheduler and a block."""

from libc.stdint cimport int64_t, uint64_t


cdef extern from "simd.h":
    ctypedef struct Call "bf_call":
        void **inputs  # in the order of the ports, NULL if open; the block's `history` lies at negative indices
        void **outputs
        double *normals  # the block's variates, one firing after another
        double *uniforms
        uint64_t salt  # differs for every block and batch
        int64_t position  # firings since the batch began
        Py_ssize_t offset  # firings since the chunk began
        int isa  # the instruction set to use


cdef class Kernel:
    # Firings in a trial, or 0 in an endless stream. A block whose own randomness is correlated in time starts
    # afresh from its stationary law whenever `position` is a multiple of this, which makes trials independent.
    cdef public Py_ssize_t trial_firings
    cdef list kept

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil
    cdef double *table(self, values) except NULL


cdef struct Cumulants:
    double value
    double slope
    double curvature


cdef class TiltableKernel(Kernel):
    # For the centred outputs x of a random source, the sum over i of K(s a[i]) and its two derivatives in s, where
    # K(t) = ln E exp(t x[i]) given intensities[i]. The value is infinite where K does not exist.
    cdef Cumulants cumulants(self, double s, const double *a, const double *intensities, Py_ssize_t n) noexcept nogil


cdef void *address(array) except NULL


cdef inline uint64_t scramble(uint64_t x) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014), at step x."""
    x *= 0x9e3779b97f4a7c15ULL
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL
    return x ^ (x >> 31)


cdef inline Py_ssize_t break_tie(Call *call, Py_ssize_t firing, Py_ssize_t choices) noexcept nogil:
    """A fair choice for one firing. Ties are rare, so this costs less than a variate for every decision."""
    return scramble(call.salt + <uint64_t>(call.position + firing)) % <uint64_t>choices
