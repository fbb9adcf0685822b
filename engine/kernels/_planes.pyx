"""Distances from a decider's planes, which every trial of a fast method needs."""

from libc.stdint cimport int32_t

from berflow.engine.kernels._kernel cimport address

import numpy as np


def plane_gaps(statistic, weight, level, statistics, sent):
    """[rival, row], for the arrays of `Boundaries`."""
    cdef Py_ssize_t rows = len(sent), rivals = level.shape[1], row, rival, at
    arrays = (
        np.ascontiguousarray(statistic, np.int32),
        np.ascontiguousarray(weight, np.float64),
        np.ascontiguousarray(level, np.float64),
        np.ascontiguousarray(statistics, np.float64),
        np.ascontiguousarray(sent, np.intp),
    )
    cdef const int32_t *which = <int32_t *>address(arrays[0])
    cdef const double *weights = <double *>address(arrays[1])
    cdef const double *levels = <double *>address(arrays[2])
    cdef const double *x = <double *>address(arrays[3])
    cdef const Py_ssize_t *symbols = <Py_ssize_t *>address(arrays[4])
    cdef size_t known = len(level), width = statistics.shape[1]
    result = np.empty((rivals, rows))
    cdef double *gaps = <double *>address(result)
    with nogil:
        for row in range(rows):
            for rival in range(rivals):
                at = symbols[row] * rivals + rival
                if <size_t>symbols[row] >= known or max(<size_t>which[2 * at], <size_t>which[2 * at + 1]) >= width:
                    raise IndexError("a decider's planes name a symbol or a statistic that it does not have")
                gaps[rival * rows + row] = (
                    levels[at] - weights[2 * at] * x[which[2 * at]] - weights[2 * at + 1] * x[which[2 * at + 1]]
                )
            x += width
    return result
