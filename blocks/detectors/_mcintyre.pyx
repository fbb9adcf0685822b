"""The exact law of an avalanche (McIntyre, 1972), drawn by inversion of a normal variate.

With a = 1 - κ and offspring = 1 - 1/G, m primaries give r electrons with m / r times the binomial probability of
r - m successes in r / a trials of chance a offspring. The law has no closed distribution function and can spread over
millions of values, so it is summed from the tail inwards in long runs, each from a polynomial through a few values.
"""

from libc.math cimport INFINITY, M_PI, ceil, exp, expm1, fabs, floor, ilogb, ldexp, lgamma, log, log1p, sqrt

from berflow.blocks.detectors._poisson cimport normal_cdf, poisson_count
from berflow.engine.kernels._kernel cimport Call, Cumulants, TiltableKernel, address

import numpy as np

from berflow.blocks.detectors.run_sums import summing_rules


cdef enum:
    NODES = 16
    SHORTEST = 5  # a run has 2 ** level values; below this level they are summed one by one
    LEVELS = 96

cdef double FARTHEST = 30  # sigma
cdef double UPPER_TAIL = 3  # sigma; beyond it the sum runs downwards
cdef double LEFT_OUT = 23  # the sum starts where the tail is exp(-LEFT_OUT) of the one that is sought
cdef double TOLERANCE = 1e-9  # of a run's partial sums, as a share of the tail that is sought
cdef double WHOLE_RUN_TOLERANCE = 1e-6  # a Gauss rule's total is far more exact than its polynomial
cdef double MOST_PRIMARIES = 1e15


cdef struct Avalanche:
    double a, offspring


cdef struct Rule:
    double[NODES] places
    double[NODES][NODES + 1] series


cdef inline double stirling_remainder(double x) noexcept nogil:
    if x < 10:
        return lgamma(x + 1) - (x + 0.5) * log(x) + x - 0.5 * log(2 * M_PI)
    cdef double inverse = 1 / x, t = inverse * inverse
    return inverse * (1.0 / 12 - t * (1.0 / 360 - t * (1.0 / 1260 - t * (1.0 / 1680))))


cdef inline double deviance(Avalanche law, double primaries, double secondaries, double *slope) noexcept nogil:
    """Convex in the secondaries. The tail beyond them holds at most exp(-deviance)."""
    cdef double total = primaries + secondaries, excess = (1 - law.offspring) * total - primaries
    cdef double failures = total * (1 / law.a - 1) + primaries
    cdef double up = log1p(excess / (law.offspring * total)), down = log1p(-excess / (failures + excess))
    slope[0] = up + (1 / law.a - 1) * down
    return secondaries * up + failures * down


cdef inline double log_chance_of_none(Avalanche law, double primaries) noexcept nogil:
    return primaries / law.a * log1p(-law.a * law.offspring)


cdef double mass(Avalanche law, double primaries, double secondaries) noexcept nogil:
    """The probability, which is smooth between the whole numbers. No large logarithms cancel in this form."""
    if secondaries == 0:
        return exp(log_chance_of_none(law, primaries))
    cdef double total = primaries + secondaries, trials = total / law.a, failures = trials - secondaries, slope
    cdef double remainder = stirling_remainder(trials) - stirling_remainder(secondaries) - stirling_remainder(failures)
    return (
        exp(remainder - deviance(law, primaries, secondaries, &slope))
        * primaries / sqrt(2 * M_PI * law.a * total * secondaries * failures)
    )


cdef inline double offspring_variance(Avalanche law) noexcept nogil:
    return law.offspring * (1 - law.a * law.offspring)


cdef double far_end(Avalanche law, double primaries, double depth, bint upper) noexcept nogil:
    """The secondaries at which the deviance is about `depth`, by Newton's method from the inverse Gaussian's."""
    if not upper and -log_chance_of_none(law, primaries) <= depth + 1:
        return 0
    cdef double loss = 1 - law.offspring, spread = depth * offspring_variance(law), slope, miss = INFINITY, step = 1
    cdef double large = (loss * primaries + spread + sqrt(spread * (spread + 2 * loss * primaries))) / (loss * loss)
    cdef double secondaries = max((large if upper else (primaries / loss) ** 2 / large) - primaries, 1.0)
    while fabs(miss) > 1 and (fabs(step) >= 1 or miss < 0) and secondaries > 0:
        miss = deviance(law, primaries, secondaries, &slope) - depth
        step = miss / slope
        secondaries -= step
    return ceil(secondaries) if upper else max(floor(secondaries), 0.0)


cdef inline double chebyshev(const double *series, double x) noexcept nogil:
    cdef double last = 0, before = 0
    cdef Py_ssize_t k
    for k in range(NODES, 0, -1):
        last, before = 2 * x * last + (series[k] - before), last
    return x * last + series[0] - before


cdef double values_below(const double *series, int level, double sought) noexcept nogil:
    """How many of a run's first values sum to less than `sought`."""
    cdef double taken = 0, step = ldexp(1, level), scale = 2 / step
    cdef int _halving
    for _halving in range(level):
        step /= 2
        taken += step * (chebyshev(series, (taken + step) * scale - 1) < sought)
    return taken


cdef double multiplied(Avalanche law, const Rule *rules, double primaries, double z) noexcept nogil:
    if primaries == 0 or law.offspring < 1e-100 or not primaries < MOST_PRIMARIES:
        return primaries / (1 - law.offspring)
    z = min(max(z, -FARTHEST), FARTHEST)
    cdef bint upper = z > UPPER_TAIL
    cdef double way = -1 if upper else 1, tail = normal_cdf(way * z), sought = tail
    cdef double here = far_end(law, primaries, min(way * z, 0.0) ** 2 / 2 + LEFT_OUT, upper)
    cdef double total, longest, value, whole, error
    cdef double[NODES + 1] series
    cdef int level = LEVELS - 1, i, k, _value
    while here > 0 or not upper:
        # A run spans a few sigma at most, and keeps its distance from the pole at a total of 0.
        total = primaries + here
        longest = min(10 * total / primaries * sqrt(offspring_variance(law) * total), here / 2 if upper else 3 * total)
        level = min(level, ilogb(longest))
        if level < SHORTEST:
            for _value in range(NODES):
                sought -= mass(law, primaries, here)
                if not sought > 0 or (upper and here == 0):
                    return primaries + here
                here += way
            level = SHORTEST
            continue
        for k in range(NODES + 1):
            series[k] = 0
        for i in range(NODES):
            value = mass(law, primaries, here + way * rules[level].places[i])
            for k in range(NODES + 1):
                series[k] += value * rules[level].series[i][k]
        whole, error = chebyshev(series, 1), fabs(series[NODES]) + fabs(series[NODES - 1])
        if error > TOLERANCE * tail and (whole >= sought or error > WHOLE_RUN_TOLERANCE * whole):
            level -= 1
        elif whole < sought:
            sought -= whole
            here += way * ldexp(1, level)
            level = min(level + 1, LEVELS - 1)
        else:
            return primaries + here + way * values_below(series, level, sought)
    return primaries


cdef double tilt_law(Avalanche *law, double tilt) noexcept nogil:
    """Multiplying the law by exp(tilt electrons) only changes `offspring`. Gives E exp(tilt gain) - 1."""
    if law.offspring == 0:
        return expm1(min(tilt, 600.0))
    cdef double chance = law.a * law.offspring, odds = chance / (1 - chance), power = 1 / law.a - 1
    cdef double x = -log(law.offspring) - 1e-12, step = 1, growth = expm1(x)  # x = ln(new / old offspring)
    if tilt >= x + power * log1p(-odds * growth):
        return INFINITY
    x = growth = 0
    cdef int _attempt
    for _attempt in range(100):
        step = (tilt - x - power * log1p(-odds * growth)) / (1 - power * odds * (1 + growth) / (1 - odds * growth))
        x += step
        growth = expm1(x)
        if fabs(step) <= 1e-12 * fabs(x):
            break
    law.offspring *= exp(x)
    return growth / (1 - chance * (1 + growth))


cdef class McIntyreKernel(TiltableKernel):
    """One normal variate gives the Poisson primaries, and a second the electrons that they turn into."""

    cdef Avalanche law
    cdef const Rule *rules
    cdef double primaries_per_watt, dark_primaries, electron_current

    def __init__(self, primaries_per_watt, dark_primaries, electron_current, gain, ionization_ratio):
        self.primaries_per_watt = primaries_per_watt
        self.dark_primaries = dark_primaries
        self.electron_current = electron_current
        self.law = Avalanche(max(1 - ionization_ratio, 1e-12), 1 - 1 / gain)
        self.rules = <Rule *>self.table(summing_rules(NODES, SHORTEST, LEVELS))

    cdef inline double draw(self, Avalanche law, double mean, const double *z) noexcept nogil:
        return self.electron_current * multiplied(law, self.rules, poisson_count(mean, z[0]), z[1])

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef const double *power = <double *>call.inputs[0]
        cdef double *current = <double *>call.outputs[0]
        cdef double mean
        cdef Py_ssize_t i
        for i in range(firings):
            mean = max(power[i], 0.0) * self.primaries_per_watt + self.dark_primaries
            current[i] = self.draw(self.law, mean, call.normals + 2 * i)
        return 0

    cdef Cumulants cumulants(self, double s, const double *a, const double *primaries, Py_ssize_t n) noexcept nogil:
        cdef Cumulants total = Cumulants(0, 0, 0)
        cdef Avalanche law
        cdef double mean, weight, growth, gain, plain_gain = 1 / (1 - self.law.offspring)
        cdef Py_ssize_t i = 0, first
        while i < n:
            first, mean = i, 0
            while i < n and a[i] == a[first]:
                mean += primaries[i]
                i += 1
            weight = a[first] * self.electron_current
            if mean == 0 or weight == 0:
                continue
            law = self.law
            growth = tilt_law(&law, s * weight)
            if growth == INFINITY:
                return Cumulants(INFINITY, INFINITY, INFINITY)
            gain = 1 / (1 - law.offspring)
            total.value += mean * (growth - s * weight * plain_gain)
            total.slope += mean * weight * ((1 + growth) * gain - plain_gain)
            total.curvature += mean * (1 + growth) * (weight * gain) ** 2 * (1 + offspring_variance(law) * gain)
        return total

    def tilted(self, primaries, tilt, normals):
        """Currents drawn from the law times exp(tilt current), from two normal variates each."""
        arrays = [np.ascontiguousarray(array, np.float64) for array in (primaries, tilt, normals)]
        currents = np.empty(arrays[0].shape)
        if arrays[1].size != currents.size or arrays[2].size != 2 * currents.size:
            raise ValueError("the arrays differ in size")
        cdef const double *n = <double *>address(arrays[0])
        cdef const double *t = <double *>address(arrays[1])
        cdef const double *z = <double *>address(arrays[2])
        cdef double *out = <double *>address(currents)
        cdef Avalanche law = self.law
        cdef double last = 0, growth = 0
        cdef Py_ssize_t i, count = currents.size
        with nogil:
            for i in range(count):
                if t[i] != last:
                    last, law = t[i], self.law
                    growth = tilt_law(&law, last * self.electron_current)
                # Only a sample with no light can be tilted past the limit.
                out[i] = self.draw(law, n[i] * (1 + growth), z + 2 * i) if n[i] > 0 else 0
        return currents
