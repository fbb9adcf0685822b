"""For each trial and each rival, the exponential tilt that puts the mean statistic on the decision boundary."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.object cimport PyObject
from libc.math cimport INFINITY, isfinite, log1p, sqrt
from libc.stdint cimport int32_t

from berflow.engine.kernels._kernel cimport Cumulants, TiltableKernel, address

import numpy as np

cdef double IMPOSSIBLE = -2000  # a log probability that stands for none
OUT_OF_REACH = IMPOSSIBLE  # the same, for Python
cdef int MOST_ITERATIONS = 400  # only a guard against a search that never ends
cdef int NEWTON_ITERATIONS = 12  # after which a tilt that is far too large is cut, not stepped, down
# Any tilt gives right weights, so it need only come this near the best, in the log of the Chernoff bound.
cdef double TOLERANCE = 0.005


cdef struct Source:
    PyObject *kernel
    const Py_ssize_t *starts
    const Py_ssize_t *bounds
    const double *weights
    const double *intensities
    Py_ssize_t columns, intensity_columns
    # The source's weights in one boundary's sum: up to two runs of columns, stored one after the other.
    double *combined
    Py_ssize_t first[2]
    Py_ssize_t length[2]


@cython.final
cdef class Saddlepoints:
    """Not for sharing between threads."""

    cdef Source *sources
    cdef Py_ssize_t source_count, rivals
    cdef const int32_t *statistic
    cdef const double *weight
    cdef const double *integrated_variance
    cdef list kept

    def __init__(self, boundaries, kernels, responses, integrated_variance):
        """`integrated_variance` is, for each sent symbol, that of Gaussian noise which counts but is not drawn."""
        cdef Source *source
        cdef TiltableKernel kernel
        self.kept = [boundaries, kernels, responses]
        self.rivals = boundaries.level.shape[1]
        self.statistic = <int32_t *>address(boundaries.statistic)
        self.weight = <double *>address(boundaries.weight)
        self.integrated_variance = self.keep(integrated_variance)
        self.sources = <Source *>PyMem_Calloc(len(kernels) + 1, sizeof(Source))
        if self.sources == NULL:
            raise MemoryError
        for kernel, response in zip(kernels, responses):
            source = self.sources + self.source_count
            source.kernel = <PyObject *>kernel
            source.starts = <Py_ssize_t *>address(response.starts)
            source.bounds = <Py_ssize_t *>address(response.bounds)
            source.weights = <double *>address(response.weights)
            source.columns = response.columns
            source.combined = self.keep(np.zeros(response.columns + 1))
            self.source_count += 1

    def __dealloc__(self):
        PyMem_Free(self.sources)

    cdef double *keep(self, values) except NULL:
        self.kept.append(np.ascontiguousarray(values, np.float64))
        return <double *>address(self.kept[len(self.kept) - 1])

    def solve(self, sent, gaps, intensities):
        """[rival, trial] each: the tilt, the drawn sources' cumulant there, and roughly ln P(the rival wins)."""
        cdef Py_ssize_t k, trial, rival, at, count = len(sent)
        for k in range(self.source_count):
            self.sources[k].intensities = self.keep(intensities[k])
            self.sources[k].intensity_columns = intensities[k].shape[1]
        sent = np.ascontiguousarray(sent, np.intp)
        answers = np.zeros((3, self.rivals, count))
        cdef const Py_ssize_t *symbols = <Py_ssize_t *>address(sent)
        cdef const double *gap = self.keep(gaps)
        cdef double *tilts = <double *>address(answers)
        cdef double *cumulants = tilts + self.rivals * count
        cdef double *chances = cumulants + self.rivals * count
        cdef double start = 0
        with nogil:
            for trial in range(count):
                for rival in range(self.rivals):
                    at = rival * count + trial
                    if not isfinite(gap[at]):
                        chances[at] = -INFINITY
                    elif gap[at] > 0:
                        self.combine(symbols[trial], rival)
                        self.find(trial, symbols[trial], gap[at], start, tilts + at, cumulants + at, chances + at)
                        if chances[at] > IMPOSSIBLE:
                            start = tilts[at]  # most rivals are like the one before
        return answers

    def sample_tilts(self, Py_ssize_t index, sent, rivals, tilts):
        """[trial, column]: the tilt of each output of one source, for each trial's chosen rival."""
        cdef Source *source = self.sources + index
        cdef Py_ssize_t trial, run, i, count = len(sent)
        choices = np.array([sent, rivals], np.intp)
        result = np.zeros((count, source.columns))
        cdef const Py_ssize_t *chosen = <Py_ssize_t *>address(choices)
        cdef const double *s = self.keep(tilts)
        cdef double *out = <double *>address(result)
        cdef const double *weights
        with nogil:
            for trial in range(count):
                self.combine_source(source, chosen[trial], chosen[count + trial])
                weights = source.combined
                for run in range(2):
                    for i in range(source.length[run]):
                        out[trial * source.columns + source.first[run] + i] = s[trial] * weights[i]
                    weights += source.length[run]
        return result

    cdef void combine(self, Py_ssize_t symbol, Py_ssize_t rival) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.source_count):
            self.combine_source(self.sources + k, symbol, rival)

    cdef void combine_source(self, Source *source, Py_ssize_t symbol, Py_ssize_t rival) noexcept nogil:
        cdef Py_ssize_t plane = 2 * (symbol * self.rivals + rival), term, row, i
        cdef Py_ssize_t first[2]
        cdef Py_ssize_t length[2]
        cdef Py_ssize_t place[2]
        for term in range(2):
            row = self.statistic[plane + term]
            first[term] = source.starts[row]
            length[term] = source.bounds[row + 1] - source.bounds[row] if self.weight[plane + term] else 0
        if first[0] < first[1] + length[1] and first[1] < first[0] + length[0]:
            source.first[0] = source.first[1] = min(first[0], first[1])
            source.length[0], source.length[1] = max(first[0] + length[0], first[1] + length[1]) - source.first[0], 0
            place[0], place[1] = first[0] - source.first[0], first[1] - source.first[0]
        else:
            source.first[0], source.first[1] = first[0], first[1]
            source.length[0], source.length[1] = length[0], length[1]
            place[0], place[1] = 0, length[0]
        for i in range(source.length[0] + source.length[1]):
            source.combined[i] = 0
        for term in range(2):
            row = source.bounds[self.statistic[plane + term]]
            for i in range(length[term]):
                source.combined[place[term] + i] += self.weight[plane + term] * source.weights[row + i]

    cdef Cumulants drawn_cumulants(self, Py_ssize_t trial, double s) noexcept nogil:
        cdef Cumulants total = Cumulants(0, 0, 0), part
        cdef Source *source
        cdef const double *intensities
        cdef Py_ssize_t run
        for source in self.sources[:self.source_count]:
            for run in range(2):
                if source.length[run]:
                    intensities = source.intensities
                    if source.intensity_columns:
                        intensities += trial * source.intensity_columns + source.first[run]
                    part = (<TiltableKernel>source.kernel).cumulants(
                        s, source.combined + run * source.length[0], intensities, source.length[run]
                    )
                    total.value += part.value
                    total.slope += part.slope
                    total.curvature += part.curvature
        return total

    cdef void find(
        self, Py_ssize_t trial, Py_ssize_t symbol, double gap, double s, double *tilt, double *cumulant, double *chance
    ) noexcept nogil:
        """Newton's method on K'(s) = gap, kept inside a bracket, since K may not exist beyond some s."""
        cdef double variance = self.integrated_variance[symbol], low = 0, high = INFINITY, short, curvature, bound
        cdef Cumulants drawn
        cdef int iteration
        for iteration in range(MOST_ITERATIONS):
            drawn = self.drawn_cumulants(trial, s)
            short = gap - drawn.slope - variance * s
            curvature = drawn.curvature + variance
            bound = drawn.value + variance * s * s / 2 - s * gap
            # Rare counts have almost no variance, so the first step overshoots by far, and Newton's crawl back by 1.
            if not (isfinite(drawn.value) and isfinite(curvature)) or (bound > 0 and iteration >= NEWTON_ITERATIONS):
                high = s
                s = high / 16 if low == 0 and iteration >= NEWTON_ITERATIONS else (low + high) / 2
                continue
            if bound < IMPOSSIBLE or (curvature <= 0 and s == 0):
                break
            if bound <= 0:
                tilt[0], cumulant[0] = s, drawn.value
                chance[0] = bound - log1p(1 + s * sqrt(6.283185307179586 * curvature))
                # Near the end of K's domain the curvature explodes, and the first test alone would pass too soon.
                if short * short <= 2 * TOLERANCE * curvature and -short <= gap / 2:
                    return
            if short > 0:
                low = s
            else:
                high = s
            s = s + short / curvature if curvature > 0 else -1
            if not low < s < high:
                s = (low + high) / 2 if isfinite(high) else 0
        else:
            return
        tilt[0], cumulant[0], chance[0] = 0, 0, IMPOSSIBLE
