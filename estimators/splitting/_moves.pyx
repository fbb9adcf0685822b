"""The work of a move that touches every coordinate, each in one pass and without the GIL.

Points are contiguous arrays of [particle, coordinate].
"""

from libc.math cimport sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from berflow.engine.kernels._kernel cimport address

import numpy as np


cdef inline double dot(const double *a, const double *b, Py_ssize_t count) noexcept nogil:
    """In a fixed order, unlike BLAS's, whose sums depend on its threads."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, j
    for i in range(count // 4):
        for j in range(4):
            sums[j] += a[4 * i + j] * b[4 * i + j]
    for i in range(count - count % 4, count):
        sums[0] += a[i] * b[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


def propose(points, normals, steps, data_steps, data_coordinates):
    """Turns `normals` into Crank-Nicolson proposals. Returns, for each, whether a data coordinate changed its sign."""
    cdef Py_ssize_t count = len(points), width = points.shape[1], data_count = len(data_coordinates), p, i
    flips, fresh_data = np.zeros(count, bool), np.empty(data_count + 1)
    cdef const double *x = <double *>address(points)
    cdef double *y = <double *>address(normals)
    cdef const double *step = <double *>address(steps)
    cdef const double *data_step = <double *>address(data_steps)
    cdef const Py_ssize_t *data = <Py_ssize_t *>address(data_coordinates)
    cdef uint8_t *flipped = <uint8_t *>address(flips)
    cdef double *fresh = <double *>address(fresh_data)
    cdef double new, old
    with nogil:
        for p in range(count):
            for i in range(data_count):
                fresh[i] = y[data[i]]
            new, old = step[p], sqrt(1 - step[p] * step[p])
            for i in range(width):
                y[i] = new * y[i] + old * x[i]
            new, old = data_step[p], sqrt(1 - data_step[p] * data_step[p])
            for i in range(data_count):
                y[data[i]] = new * fresh[i] + old * x[data[i]]
                flipped[p] |= y[data[i]] * x[data[i]] < 0
            x += width
            y += width
    return flips


def furthest_directions(points, symbols, directions, direction_symbols):
    """For each point, the direction along which it lies furthest, and how far. Its own symbol's come first."""
    cdef Py_ssize_t count = len(points), width = points.shape[1], known = len(directions), p, d
    choices, positions = np.zeros(count, np.intp), np.full(count, -np.inf)
    cdef const double *x = <double *>address(points)
    cdef const double *units = <double *>address(directions)
    cdef const Py_ssize_t *sent = <Py_ssize_t *>address(symbols)
    cdef const Py_ssize_t *found_for = <Py_ssize_t *>address(direction_symbols)
    cdef Py_ssize_t *choice = <Py_ssize_t *>address(choices)
    cdef double *position = <double *>address(positions)
    cdef double along
    cdef bint has_own
    with nogil:
        for p in range(count):
            has_own = False
            for d in range(known):
                has_own |= found_for[d] == sent[p]
            for d in range(known):
                if found_for[d] == sent[p] or not has_own:
                    along = dot(x + p * width, units + d * width, width)
                    if along > position[p]:
                        choice[p], position[p] = d, along
    return choices, positions


def place_along(points, chosen, directions, choices, positions):
    """Moves each `chosen` point along its direction, to its position."""
    cdef Py_ssize_t count = len(points), width = points.shape[1], p, i
    cdef double *x = <double *>address(points)
    cdef const uint8_t *moves = <uint8_t *>address(chosen)
    cdef const double *units = <double *>address(directions)
    cdef const Py_ssize_t *choice = <Py_ssize_t *>address(choices)
    cdef const double *position = <double *>address(positions)
    cdef const double *unit
    cdef double distance
    with nogil:
        for p in range(count):
            if moves[p]:
                unit = units + choice[p] * width
                distance = position[p] - dot(x, unit, width)
                for i in range(width):
                    x[i] += distance * unit[i]
            x += width


def copy_chosen(targets, sources, chosen):
    """target[chosen] = source[chosen], for each pair of contiguous arrays of one shape and type."""
    cdef const uint8_t *copies = <uint8_t *>address(chosen)
    cdef Py_ssize_t count = len(chosen), size, p
    cdef char *to
    cdef const char *given
    for target, source in zip(targets, sources):
        assert target.dtype == source.dtype and target.shape == source.shape
        to, given, size = <char *>address(target), <char *>address(source), target[:1].nbytes
        for p in range(count):
            if copies[p]:
                memcpy(to + p * size, given + p * size, size)
