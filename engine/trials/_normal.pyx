"""The normal distribution function, vectorised: a trial at a given point needs it for every uniform variate."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport Call, address

import numpy as np


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(normal_cdf)
    """
    void normal_cdf_vectorised(Call *, void *, Py_ssize_t)

cdef enum:
    TERMS = 20  # of the tail's series: more are slower and more exact. Even, since they are taken in pairs
    RUN = 256  # values at a time, so that the work arrays stay in the first cache

cdef double LIMIT = 37  # the tail is 1e-300 here
cdef double tail_series[TERMS]


def _fit_tail():
    """Q(x) exp(x²/2) (x + 4) is smooth in t = (x - 4) / (x + 4): one short series gives Q to 13 digits for all x."""
    from scipy.special import erfcx

    def smooth(t):
        x = 4 * (1 + t) / (1 - t)
        return erfcx(x / np.sqrt(2)) / 2 * (x + 4)

    series = np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(smooth, TERMS - 1))
    for k in range(TERMS):
        tail_series[k] = series[k]


_fit_tail()


cdef inline double exp_negative(double x) noexcept nogil:
    """exp(x) for x from -700 to 0, with no call and no branch."""
    cdef double shifted = x * 1.4426950408889634 + 6755399441055744.0  # adding 1.5 * 2^52 rounds to a whole number
    cdef double twos = shifted - 6755399441055744.0
    cdef double r = x - twos * 0.6931471803691238 - twos * 1.9082149292705877e-10, p = 1, scale
    cdef uint64_t bits
    cdef Py_ssize_t k
    for k in range(11, 0, -1):
        p = 1 + p * r * (1.0 / k)
    memcpy(&bits, &shifted, 8)
    bits = (bits + 1023) << 52
    memcpy(&scale, &bits, 8)
    return p * scale


cdef inline void normal_cdf "normal_cdf"(Call *_call, void *state, Py_ssize_t count) noexcept nogil:
    cdef double *z = <double *>state
    cdef double t[RUN]
    cdef double p[RUN]
    cdef double scale[RUN]
    cdef double x, inverse, a, b, tail
    cdef Py_ssize_t i, k
    for i in range(count):
        x = min(fabs(z[i]), LIMIT)
        inverse = 1 / (x + 4)
        t[i], p[i], scale[i] = (x - 4) * inverse, 0, exp_negative(-0.5 * x * x) * inverse
    for k in range(TERMS - 1, 0, -2):
        a, b = tail_series[k], tail_series[k - 1]
        for i in range(count):
            p[i] = (p[i] * t[i] + a) * t[i] + b
    for i in range(count):
        tail = p[i] * scale[i]
        z[i] = tail if z[i] < 0 else 1 - max(tail, 2.0 ** -53)


def write_normal_cdf(points, Py_ssize_t column, uniforms, int isa):
    """uniforms[trial] = Φ(points[trial, column:]), never quite 0 or 1."""
    if not uniforms.size:
        return
    values = np.array(points[:, column:column + uniforms[0].size], np.float64, order="C")
    cdef double *z = <double *>address(values)
    cdef Py_ssize_t first = 0, count = values.size
    cdef Call call
    call.isa = isa
    with nogil:
        while first < count:
            normal_cdf_vectorised(&call, z + first, min(<Py_ssize_t>RUN, count - first))
            first += RUN
    uniforms[...] = values.reshape(uniforms.shape)
