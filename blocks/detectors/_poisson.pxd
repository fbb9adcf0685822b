"""Counts by inversion of a standard normal variate."""

from libc.math cimport M_SQRT1_2, erfc


cdef double poisson_count(double mean, double z) noexcept nogil


cdef inline double normal_cdf(double z) noexcept nogil:
    return 0.5 * erfc(-z * M_SQRT1_2)
