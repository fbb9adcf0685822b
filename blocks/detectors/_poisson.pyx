"""The Poisson law, drawn as the least count whose distribution function reaches that of a normal variate."""

from libc.math cimport exp, expm1, fabs, floor, lgamma, log, log1p, sqrt

from berflow.engine.kernels._kernel cimport Call, Cumulants, Kernel, TiltableKernel, address

import numpy as np


cdef enum:
    BULK = 4  # within this many sigma, a sum of probabilities from 0 upwards loses no digits that matter
    CELLS_PER_SIGMA = 256
    SMALL_MEAN = 12

cdef double FARTHEST = 37  # sigma; the normal law's tail underflows beyond
cdef double HUGE_MEAN = 1e9  # from here on, the expansion is more exact than the tail's sum

cdef double[2 * BULK * CELLS_PER_SIGMA + 2] CELL_EDGES
cdef Py_ssize_t edge
for edge in range(2 * BULK * CELLS_PER_SIGMA + 2):
    CELL_EDGES[edge] = normal_cdf(<double>edge / CELLS_PER_SIGMA - BULK)


cdef inline double count_by_summing(double mean, double chance_of_none, double z) noexcept nogil:
    """The table brackets the variate's probability, which is computed only if a step falls inside the bracket."""
    cdef const double *bracket = CELL_EDGES + <Py_ssize_t>((z + BULK) * CELLS_PER_SIGMA)
    cdef double count = 0, mass = chance_of_none, total = mass
    while total < bracket[1]:
        if total >= bracket[0] and total >= normal_cdf(z):
            break
        count += 1
        mass *= mean / count
        total += mass
    return count


cdef double count_by_tail(double mean, double z) noexcept nogil:
    """The count is one of the two around the root of x ln(x / mean) - x + mean = z² / 2 (Short, 2013).

    The tail on the variate's own side, summed from its largest term, tells which.
    """
    z = min(max(z, -FARTHEST), FARTHEST)
    cdef double deviance = z * z / 2, step = 1, slope, x
    if z < 0 and deviance >= mean:
        return 0
    # Newton's method closes in from outside, since the function is convex.
    x = mean + z * sqrt(mean) + (deviance if z > 0 else 0.0)
    x = max(x, 1e-9 * mean)
    while fabs(step) > 1e-3 * min(x, 1.0) and fabs(z) > 1e-3:
        slope = log(x) - log(mean)
        step = (x * slope - x + mean - deviance) / slope
        x -= step
        if x <= 0:
            return 0
    cdef double count = floor(x), term = 1, terms = 1
    cdef double first = count + (z > 0), k = first
    while term > 1e-17 * terms:
        if z > 0:
            k += 1
            term *= mean / k
        else:
            term *= k / mean
            k -= 1
        terms += term
    cdef double tail = terms * exp(first * log(mean) - mean - lgamma(first + 1))
    return count + (tail > normal_cdf(-z) if z > 0 else tail < normal_cdf(z))


cdef double poisson_count(double mean, double z) noexcept nogil:
    if not mean > 0:
        return 0
    if mean < SMALL_MEAN:
        return count_by_summing(mean, exp(-mean), z) if fabs(z) < BULK else count_by_tail(mean, z)
    # The expansion of Giles (2016), with a bound on its error: enough, unless a whole number lies that near.
    cdef double root = sqrt(mean), square = z * z
    cdef double x = mean + root * z + (2 + square) * (1.0 / 6 - z / (72 * root))
    cdef double error = (4 + square * (2 + square)) / (160 * mean), count = floor(x + error)
    if mean > HUGE_MEAN or (2 * square < mean and count <= x - error):
        return count
    return count_by_tail(mean, z)


cdef class PoissonKernel(TiltableKernel):
    """Gives `unit` for each event, with a mean number of events that is linear in the input."""

    cdef double per_watt, dark, unit

    def __init__(self, per_watt, dark, unit):
        self.per_watt = per_watt
        self.dark = dark
        self.unit = unit

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *power = <double *>call.inputs[0]
        cdef const double *z = call.normals
        cdef double *y = <double *>call.outputs[0]
        cdef double mean, last = 0, chance_of_none = 1
        cdef Py_ssize_t i
        for i in range(firings):
            mean = max(power[i], 0.0) * self.per_watt + self.dark
            if mean < SMALL_MEAN and fabs(z[i]) < BULK:
                if mean != last:
                    last, chance_of_none = mean, exp(-mean)
                y[i] = self.unit * count_by_summing(mean, chance_of_none, z[i])
            else:
                y[i] = self.unit * poisson_count(mean, z[i])
        return 0

    cdef Cumulants cumulants(self, double s, const double *a, const double *means, Py_ssize_t n) noexcept nogil:
        cdef Cumulants total = Cumulants(0, 0, 0)
        cdef double mean, weight, growth
        cdef Py_ssize_t i = 0, first
        while i < n:
            first, mean = i, 0
            while i < n and a[i] == a[first]:
                mean += means[i]
                i += 1
            if mean > 0:
                weight = a[first] * self.unit
                growth = expm1(s * weight)
                total.value += mean * (growth - s * weight)
                total.slope += mean * weight * growth
                total.curvature += mean * weight * weight * (1 + growth)
        return total

    def draw(self, means, normals):
        """The outputs for these mean numbers of events."""
        means, normals = np.ascontiguousarray(means, np.float64), np.ascontiguousarray(normals, np.float64)
        if means.size != normals.size:
            raise ValueError("the arrays differ in size")
        outputs = np.empty(means.shape)
        cdef const double *mean = <double *>address(means)
        cdef const double *z = <double *>address(normals)
        cdef double *y = <double *>address(outputs)
        cdef Py_ssize_t i, count = outputs.size
        with nogil:
            for i in range(count):
                y[i] = self.unit * poisson_count(mean[i], z[i])
        return outputs


cdef inline double wait_for_photon(double z) noexcept nogil:
    """An exponential variate of mean 1, which is short where z is large."""
    return -log1p(-normal_cdf(-z)) if z > 0 else -log(normal_cdf(z))


cdef class DeadTimeKernel(Kernel):
    """Follows the photons in continuous time, through parts of a sample that are too short to hold two counts.

    Times are in parts. A paralyzable counter needs each part's last photon as well as its first.
    """

    cdef double per_watt, dark, dead_time, blind
    cdef Py_ssize_t parts
    cdef bint paralyzable

    def __init__(self, per_watt, dark, dead_samples, parts, paralyzable):
        self.per_watt = per_watt / parts
        self.dark = dark / parts
        self.dead_time = dead_samples * parts
        self.parts = parts
        self.paralyzable = paralyzable

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *power = <double *>call.inputs[0]
        cdef const double *z = call.normals
        cdef double *counts = <double *>call.outputs[0]
        cdef double rate, first, last, blind = self.blind  # how long from the part's start the counter stays dead
        cdef Py_ssize_t i, _part
        for i in range(firings):
            rate = max(power[i], 0.0) * self.per_watt + self.dark
            counts[i] = 0
            for _part in range(self.parts):
                if rate > 0 and self.paralyzable:
                    first = wait_for_photon(z[0]) / rate
                    if first < 1:
                        counts[i] += first >= blind
                        last = max(first, 1 - wait_for_photon(-z[1]) / rate)
                        blind = last + self.dead_time
                elif rate > 0 and blind < 1:
                    first = blind + wait_for_photon(z[0]) / rate
                    if first < 1:
                        counts[i] += 1
                        blind = first + self.dead_time
                blind = max(blind - 1, 0.0)
                z += 1 + self.paralyzable
        self.blind = blind
        return 0
