"""The avalanche photodiode's kernel: the Webb-McIntyre-Conradi law, which is a shifted inverse Gaussian."""

from libc.math cimport INFINITY, sqrt

from berflow.engine.kernels._kernel cimport Call, Cumulants, TiltableKernel, address

import numpy as np

from berflow.engine.kernels.streams import instruction_set


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(detect)
    BF_VECTORISE(detect_tilted)
    """
    void detect_vectorised(Call *, void *, Py_ssize_t)
    void detect_tilted_vectorised(Call *, void *, Py_ssize_t)


cdef struct Diode:
    double primaries_per_watt, dark_primaries
    # Currents for each primary: the mean, and the variance.
    double mean, variance
    # With excess noise F and one electron's current c, skew = c G (F - 1) / 2. Zero makes the law Gaussian.
    double skew
    double crowding  # 2 skew / variance: how soon the small root meets the end of the support


cdef inline double primaries_from(const Diode *diode, double power) noexcept nogil:
    return (power if power > 0 else 0.0) * diode.primaries_per_watt + diode.dark_primaries


cdef inline double deviation(
    double primaries, double variance, double skew, double crowding, double z, double u
) noexcept nogil:
    """A draw less its mean, by the two roots of Michael, Schucany and Haas (1976).

    Only a positive z can take the large root, so a small change in the variates mostly makes a small change here.
    The small root comes from a division, which cannot cancel.
    """
    cdef double square = z * z, lean = skew * square
    cdef double above = lean + sqrt(lean * lean + square * primaries * variance)
    cdef double crowded = primaries + crowding * above
    cdef double below = -above * primaries / (crowded + 1e-300)
    return above if (z > 0) & (u * (primaries + crowded) < 2 * primaries) else below


cdef inline void detect "detect"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Diode diode = (<Diode *>state)[0]
    cdef const double *power = <double *>call.inputs[0]
    cdef const double *z = call.normals
    cdef const double *u = call.uniforms
    cdef double *current = <double *>call.outputs[0]
    cdef double n
    cdef Py_ssize_t i
    for i in range(count):
        n = primaries_from(&diode, power[i])
        current[i] = n * diode.mean + deviation(n, diode.variance, diode.skew, diode.crowding, z[i], u[i])


cdef inline void detect_tilted "detect_tilted"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    """Under a tilt t, with root = sqrt(1 - 4 skew t), the law is again a shifted inverse Gaussian."""
    cdef Diode diode = (<Diode *>state)[0]
    cdef const double *n = <double *>call.inputs[0]
    cdef const double *tilt = <double *>call.inputs[1]
    cdef const double *z = call.normals
    cdef const double *u = call.uniforms
    cdef double *current = <double *>call.outputs[0]
    cdef double root, share, inverse, square
    cdef Py_ssize_t i
    for i in range(count):
        square = 1 - 4 * diode.skew * tilt[i]
        # Only a sample with no light can be tilted past the limit, and it gives 0 whatever the root.
        root = sqrt(square if square > 1e-30 else 1e-30)
        share = 1 / (root * (1 + root))
        inverse = share * (1 + root)
        square = inverse * inverse
        current[i] = n[i] * (diode.mean + 2 * diode.variance * tilt[i] * share) + deviation(
            n[i], diode.variance * square * inverse, diode.skew * square, diode.crowding * root, z[i], u[i]
        )


cdef class WmcKernel(TiltableKernel):
    cdef Diode diode

    def __init__(self, primaries_per_watt, dark_primaries, mean, variance, skew):
        self.diode = Diode(primaries_per_watt, dark_primaries, mean, variance, skew, 2 * skew / variance)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        detect_vectorised(call, &self.diode, firings)
        return 0

    cdef Cumulants cumulants(self, double s, const double *a, const double *primaries, Py_ssize_t n) noexcept nogil:
        cdef double value = 0, slope = 0, curvature = 0, root, share, energy
        cdef Py_ssize_t i = 0, first
        while i < n:
            # An integrator gives runs of equal weights, and a run needs one square root.
            first, energy = i, 0
            while i < n and a[i] == a[first]:
                energy += primaries[i]
                i += 1
            energy *= self.diode.variance * a[first] * a[first]
            if energy == 0:
                continue
            root = 1 - 4 * self.diode.skew * s * a[first]
            if root <= 0:
                return Cumulants(INFINITY, INFINITY, INFINITY)
            root = sqrt(root)
            share = 1 / (root * (1 + root))
            value += 2 * energy * (s * root * share) * (s * root * share)
            slope += 2 * energy * s * share
            curvature += energy * (1 + root) * share / (root * root)
        return Cumulants(value, slope, curvature)

    def tilted(self, primaries, tilt, normals, uniforms):
        """Currents drawn from the law times exp(tilt current)."""
        arrays = [np.ascontiguousarray(array, np.float64) for array in (primaries, tilt, normals, uniforms)]
        currents = np.empty(arrays[0].shape)
        if any([array.size != currents.size for array in arrays]):
            raise ValueError("the arrays differ in size")
        cdef void *ports[3]
        ports[0], ports[1], ports[2] = address(arrays[0]), address(arrays[1]), address(currents)
        cdef Call call
        call.inputs, call.outputs, call.isa = ports, ports + 2, instruction_set()
        call.normals, call.uniforms = <double *>address(arrays[2]), <double *>address(arrays[3])
        cdef Py_ssize_t count = currents.size
        with nogil:
            detect_tilted_vectorised(&call, &self.diode, count)
        return currents
