"""Cubic interpolation in the table of apd_log_ratios.py."""

from libc.math cimport asinh

from berflow.engine.kernels._kernel cimport address

import numpy as np

SCORE_LIMIT, SCORE_STEP = 15, 0.05
SPREAD_SCALE, SPREAD_STEP = 8, 0.1


cdef inline Py_ssize_t cubic_weights(double place, Py_ssize_t points, double *weights) noexcept nogil:
    """Lagrange's, for the four points round `place`. Returns the first of them."""
    cdef Py_ssize_t first = min(max(<Py_ssize_t>place - 1, 0), points - 4)
    cdef double a = place - first, b = a - 1, c = a - 2, d = a - 3
    weights[0], weights[1] = -b * c * d * (1.0 / 6), a * c * d * 0.5
    weights[2], weights[3] = -a * b * d * 0.5, a * b * c * (1.0 / 6)
    return first


def interpolate(table, spreads, scores):
    """ln(x / mean) for each quantile."""
    spreads, scores = (np.ascontiguousarray(each, np.float64) for each in np.broadcast_arrays(spreads, scores))
    log_ratios = np.empty(scores.shape)
    cdef const double *known = <double *>address(table)
    cdef const double *spread = <double *>address(spreads)
    cdef const double *score = <double *>address(scores)
    cdef double *log_ratio = <double *>address(log_ratios)
    cdef Py_ssize_t rows = table.shape[0], columns = table.shape[1], count = log_ratios.size, row = 0, column, i, j
    cdef double limit = SCORE_LIMIT, per_score = 1 / SCORE_STEP, scale = SPREAD_SCALE, per_place = 1 / SPREAD_STEP
    cdef double place = 0, total
    cdef double[4] down, across
    cdef const double *corner
    with nogil:
        for i in range(count):
            if i == 0 or spread[i] != spread[i - 1]:
                place = asinh(scale * spread[i])
                row = cubic_weights(place * per_place, rows, down)
            column = cubic_weights((min(max(score[i], -limit), limit) + limit) * per_score, columns, across)
            corner, total = known + row * columns + column, 0
            for j in range(4):
                total += across[j] * (
                    (down[0] * corner[j] + down[1] * corner[columns + j])
                    + (down[2] * corner[2 * columns + j] + down[3] * corner[3 * columns + j])
                )
            log_ratio[i] = total * place
    return log_ratios
