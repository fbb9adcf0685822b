"""Metropolis chains that each tune their own steps. A move changes one run of coordinates, and touches no others."""

cimport cython
from libc.math cimport exp, fabs, log, pow, sqrt
from libc.stdint cimport uint8_t

from berflow.engine.kernels._kernel cimport address
from berflow.engine.kernels._noise cimport Stream

import numpy as np

# The shares of the moves, added up. The rest take one block by a step of its own.
cdef double JUMP = 0.2  # draws a small group anew from a wide law, which can swap one cause of failure for another
cdef double REDRAW = 0.42  # draws a run of any length anew, which clears the variates that play no part
cdef double SCALE = 0.58  # shrinks or grows a block or all the noise: the quick way in from far out, at any scale
cdef double STEP_ALL = 0.82  # a preconditioned Crank-Nicolson step, which keeps the true law
cdef double LONGER = 1.9, SHORTER = 0.7  # factors on a step, which settle where a third of the moves are accepted


cdef struct Move:
    Py_ssize_t first, last
    const Py_ssize_t *group  # if any, `first` and `last` count in this list of coordinates
    double *step  # to tune, if any
    double bar  # the rise in ln(chance) that it takes


@cython.final
cdef class Walkers:
    """`points` move in place. Block b has the coordinates from edges[b] to edges[b + 1], and the noise comes first.

    `groups` are small sets of coordinates that may fail together in several ways.
    """

    cdef readonly object points, proposals
    cdef object kept
    cdef Stream normals, uniforms
    cdef Py_ssize_t count, width, blocks, noise, groups
    cdef const Py_ssize_t *edges
    cdef const Py_ssize_t *members
    cdef const Py_ssize_t *ends
    cdef double *steps  # [chain, block or all the noise]
    cdef Move *moves

    def __init__(self, points, edges, noise, groups, Stream normals not None, Stream uniforms not None):
        cdef Py_ssize_t chain, block, i
        self.points, self.proposals, self.normals, self.uniforms = points, points.copy(), normals, uniforms
        self.count, self.width = points.shape
        self.blocks, self.noise = len(edges) - 1, noise
        steps, moves = np.full((self.count, self.blocks + 1), 0.5), np.zeros(self.count * sizeof(Move), np.uint8)
        members, ends = np.concatenate([[0], *groups]), np.cumsum([1, *map(len, groups)])
        self.kept = steps, moves, np.array(edges, np.intp), members.astype(np.intp), ends.astype(np.intp)
        self.members, self.ends = <Py_ssize_t *>address(self.kept[3]), <Py_ssize_t *>address(self.kept[4])
        self.groups = len(groups)
        self.steps, self.moves = <double *>address(steps), <Move *>address(moves)
        self.edges = <Py_ssize_t *>address(self.kept[2])
        cdef double *x = <double *>address(points)
        cdef double *step = self.steps
        for chain in range(self.count):  # a deep fade needs steps as small as itself
            for block in range(self.blocks):
                for i in range(self.edges[block], self.edges[block + 1]):
                    step[block] = min(step[block], 10 * fabs(x[chain * self.width + i]) + 1e-12)
            step += self.blocks + 1

    def propose(self):
        """Fills `proposals`."""
        cdef const double *x = <double *>address(self.points)
        cdef double *y = <double *>address(self.proposals)
        cdef Py_ssize_t chain
        with nogil:
            for chain in range(self.count):
                self.propose_one(chain, x + chain * self.width, y + chain * self.width)

    def accept(self, rises):
        """Given each proposal's rise in ln(chance). Returns which were accepted."""
        accepted = np.zeros(self.count, bool)
        cdef uint8_t *taken = <uint8_t *>address(accepted)
        cdef const double *rise = <double *>address(rises)
        cdef double *x = <double *>address(self.points)
        cdef double *y = <double *>address(self.proposals)
        cdef Py_ssize_t chain, at, i
        cdef Move move
        for chain in range(self.count):
            move = self.moves[chain]
            taken[chain] = rise[chain] >= move.bar
            for i in range(move.first, move.last):
                at = chain * self.width + (move.group[i] if move.group else i)
                x[at] = y[at] = y[at] if taken[chain] else x[at]
            if move.step:
                move.step[0] = min(move.step[0] * (LONGER if taken[chain] else SHORTER), 1)
        return accepted

    cdef void propose_one(self, Py_ssize_t chain, const double *x, double *y) noexcept nogil:
        cdef Move *move = self.moves + chain
        cdef double *steps = self.steps + chain * (self.blocks + 1)
        cdef double u[6]
        cdef double step = 1, old, squares = 0
        cdef Py_ssize_t i, size
        self.uniforms.fill(u, 6)
        cdef double kind = u[0] if self.noise else JUMP
        if kind < JUMP and self.groups:
            i = <Py_ssize_t>(u[1] * self.groups)
            move[0] = Move(self.ends[i], self.ends[i + 1], self.members, NULL, log(u[2]))
            self.jump(move, 2 + 3 * u[3], x, y)
            return
        cdef Py_ssize_t block = self.pick_block(steps, u[1], kind < REDRAW)
        move[0] = Move(self.edges[block], self.edges[block + 1], NULL, NULL, log(u[2]))
        if kind < REDRAW:
            size = <Py_ssize_t>pow(move.last - move.first + 1, u[3])
            move.first = min(max(move.first + <Py_ssize_t>(u[4] * (move.last - move.first + size)) - size, move.first),
                             move.last - size)
            move.last = move.first + size
        elif kind < STEP_ALL and (kind >= SCALE or u[3] < 0.5 or move.last > self.noise):
            block, move.first, move.last = self.blocks, 0, self.noise
        if REDRAW <= kind < SCALE:
            step = (2 * u[4] - 1) * pow(0.02, u[5])
            old = exp(step)
            for i in range(move.first, move.last):
                y[i] = old * x[i]
                squares += x[i] * x[i]
            move.bar += (old * old - 1) * squares / 2 - step * (move.last - move.first)
            return
        if kind >= REDRAW:
            move.step = steps + block
            step = steps[block]
        old = sqrt(1 - step * step)
        self.normals.fill(y + move.first, move.last - move.first)
        for i in range(move.first, move.last):
            y[i] = old * x[i] + step * y[i]

    cdef void jump(self, Move *move, double width, const double *x, double *y) noexcept nogil:
        """Each coordinate is `width` times as wide as usual, or not, by a coin."""
        cdef double coin, steep = (1 - 1 / (width * width)) / 2
        cdef Py_ssize_t i, at
        for i in range(move.first, move.last):
            at = move.group[i]
            self.normals.fill(y + at, 1)
            self.uniforms.fill(&coin, 1)
            y[at] *= width if coin < 0.5 else 1
            move.bar += log((width + exp(min(steep * y[at] ** 2, 700))) / (width + exp(min(steep * x[at] ** 2, 700))))

    cdef Py_ssize_t pick_block(self, const double *steps, double uniform, bint by_size) noexcept nogil:
        """Large blocks get most of the redraws. Those that allow only short steps matter, and get most of the rest."""
        cdef Py_ssize_t block
        cdef double total = 0
        for block in range(self.blocks):
            total += sqrt(self.edges[block + 1] - self.edges[block]) if by_size else 1.15 - steps[block]
        total *= uniform
        for block in range(self.blocks - 1):
            total -= sqrt(self.edges[block + 1] - self.edges[block]) if by_size else 1.15 - steps[block]
            if total < 0:
                return block
        return self.blocks - 1
