"""The two halves of a split step, and the choice of the next one, for several frames that each go at their own pace.

The field is carried as if there were no loss; the loss weakens the Kerr effect along the fibre instead. Angles are in
turns, which reduce to one turn without rounding.
"""

cimport cython
from libc.math cimport M_PI, M_PI_2, exp, expm1, fabs, log1p
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy, memset

import numpy as np

from berflow.engine.kernels._kernel cimport Call, address


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(disperse)
    BF_VECTORISE(rotate)
    """
    void disperse_vectorised(Call *, void *, Py_ssize_t)
    void rotate_vectorised(Call *, void *, Py_ssize_t)


cdef extern from "noise.h" nogil:
    double fma "bf_fma"(double a, double b, double c, bint fused)


cdef double SMALL_TURNS = 0.01  # up to which the shorter series is exact


cdef inline void multiply(double *z, double c, double s, bint fused) noexcept nogil:
    z[0], z[1] = fma(z[0], c, -z[1] * s, fused), fma(z[0], s, z[1] * c, fused)


cdef inline void turn(double *z, double turns, double scale, bint fused) noexcept nogil:
    """Multiply z by scale × exp(2πi turns): series for a quarter of the angle, and then two doublings."""
    cdef double rounder = 6755399441055744.0  # adding 1.5 × 2^52 leaves no fraction
    cdef double a = (turns - ((turns + rounder) - rounder)) * M_PI_2, t = a * a
    cdef double s = -1.0 / 1307674368000.0, c = 1.0 / 20922789888000.0
    s, c = fma(s, t, 1.0 / 6227020800.0, fused), fma(c, t, -1.0 / 87178291200.0, fused)
    s, c = fma(s, t, -1.0 / 39916800, fused), fma(c, t, 1.0 / 479001600, fused)
    s, c = fma(s, t, 1.0 / 362880, fused), fma(c, t, -1.0 / 3628800, fused)
    s, c = fma(s, t, -1.0 / 5040, fused), fma(c, t, 1.0 / 40320, fused)
    s, c = fma(s, t, 1.0 / 120, fused), fma(c, t, -1.0 / 720, fused)
    s, c = fma(s, t, -1.0 / 6, fused), fma(c, t, 1.0 / 24, fused)
    s, c = fma(s * t, a, a, fused), fma(fma(c, t, -0.5, fused), t, 1, fused)
    s, c = 2 * s * c, fma(-2 * s, s, 1, fused)
    multiply(z, fma(-2 * scale * s, s, scale, fused), 2 * scale * s * c, fused)


cdef inline void turn_slightly(double *z, double turns, bint fused) noexcept nogil:
    cdef double a = turns * (2 * M_PI), t = a * a
    cdef double s = fma(fma(-1.0 / 5040, t, 1.0 / 120, fused), t, -1.0 / 6, fused)
    cdef double c = fma(fma(fma(1.0 / 40320, t, -1.0 / 720, fused), t, 1.0 / 24, fused), t, -0.5, fused)
    multiply(z, fma(c, t, 1, fused), fma(s * t, a, a, fused), fused)


cdef struct Pass:
    double *frame  # [lane, sample]
    const double *turns_a_metre  # the same shape, as is the next
    double *felt  # the power that shifts each sample's phase
    double *totals  # [polarization, sample], and then their sum
    Py_ssize_t lanes, polarizations
    double amount  # metres of dispersion, or turns a watt
    double peak


cdef inline void turn_all(Pass *p, const double *angles, Py_ssize_t count, double scale, bint fused) noexcept nogil:
    cdef double *z = p.frame
    cdef double amount = p.amount
    cdef Py_ssize_t i
    if angles == p.felt and fabs(amount * p.peak) < SMALL_TURNS:
        for i in range(count):
            turn_slightly(z + 2 * i, amount * angles[i], fused)
    else:
        for i in range(count):
            turn(z + 2 * i, amount * angles[i], scale, fused)


cdef inline void turn_frame(Call *call, Pass *p, const double *angles, Py_ssize_t length, double scale) noexcept nogil:
    if call.isa:
        turn_all(p, angles, p.lanes * length, scale, True)
    else:
        turn_all(p, angles, p.lanes * length, scale, False)


cdef inline void disperse "disperse"(Call *call, void *state, Py_ssize_t length) noexcept nogil:
    turn_frame(call, <Pass *>state, (<Pass *>state).turns_a_metre, length, 1.0 / length)


cdef inline void add_other_lanes(Pass p, Py_ssize_t length) noexcept nogil:
    """A lane feels its own power once, that of other fields in its polarization twice, and all the rest once."""
    cdef double *own
    cdef double *alike
    cdef double *total = p.totals + p.polarizations * length
    cdef Py_ssize_t lane, i
    memset(p.totals, 0, (p.polarizations + 1) * length * sizeof(double))
    for lane in range(p.lanes):
        own, alike = p.felt + lane * length, p.totals + lane % p.polarizations * length
        for i in range(length):
            alike[i] += own[i]
            total[i] += own[i]
    for lane in range(p.lanes):
        own, alike = p.felt + lane * length, p.totals + lane % p.polarizations * length
        for i in range(length):
            own[i] = total[i] + (alike[i] - own[i])


cdef inline double largest(const double *powers, Py_ssize_t count) noexcept nogil:
    """Positive doubles sort as their bits do, and the compiler vectorises a maximum of integers only."""
    cdef int64_t bits, most = 0
    cdef double peak
    cdef Py_ssize_t i
    for i in range(count):
        memcpy(&bits, powers + i, 8)
        most = max(most, bits & INT64_MAX)
    memcpy(&peak, &most, 8)
    return peak


cdef inline void rotate "rotate"(Call *call, void *state, Py_ssize_t length) noexcept nogil:
    cdef Pass *p = <Pass *>state
    cdef const double *z = p.frame
    cdef double *felt = p.felt
    cdef Py_ssize_t i
    for i in range(p.lanes * length):
        felt[i] = z[2 * i] * z[2 * i] + z[2 * i + 1] * z[2 * i + 1]
    if p.lanes > 1:
        add_other_lanes(p[0], length)
    p.peak = largest(felt, p.lanes * length)
    turn_frame(call, p, felt, length, 1)


cdef struct Progress:
    double start, step  # of the frame's next Kerr step, which is 0 long once there are no more
    double linear  # metres of dispersion that lie before it


@cython.final
cdef class Stepper:
    """Works in place on the first frames of `samples` and `spectra`, and on their rows of `progress`."""

    cdef readonly object progress
    cdef object kept
    cdef Progress *rows
    cdef double *samples
    cdef double *spectra
    cdef Call call
    cdef Pass work
    cdef Py_ssize_t length
    cdef double distance, loss, kerr, most_turns, longest

    def __init__(self, samples, spectra, turns_a_metre, polarizations, medium, isa):
        capacity, self.work.lanes, self.length = samples.shape
        self.distance, self.loss, self.kerr, self.most_turns, self.longest = medium
        self.progress, powers = np.zeros((capacity, 3)), np.empty((self.work.lanes + polarizations + 1, self.length))
        self.kept = samples, spectra, turns_a_metre, powers
        self.rows = <Progress *>address(self.progress)
        self.samples, self.spectra = <double *>address(samples), <double *>address(spectra)
        self.work.turns_a_metre, self.work.felt = <double *>address(turns_a_metre), <double *>address(powers)
        self.work.totals = self.work.felt + self.work.lanes * self.length
        self.work.polarizations = polarizations
        self.call.isa = isa

    def begin(self, Py_ssize_t frames):
        """Put the frames at the fibre's start; returns the peak power that the Kerr effect sees in any of them."""
        cdef Py_ssize_t frame
        peaks = np.empty(frames)
        for frame in range(frames):
            self.rows[frame] = Progress(0, 0, 0)
            peaks[frame] = self.advance(frame)
        return float(peaks.max())

    def linear_step(self, Py_ssize_t frames):
        cdef Py_ssize_t frame
        with nogil:
            for frame in range(frames):
                self.work.frame = self.spectra + 2 * frame * self.work.lanes * self.length
                self.work.amount = self.rows[frame].linear
                disperse_vectorised(&self.call, &self.work, self.length)

    def kerr_step(self, Py_ssize_t frames):
        """Returns how many frames have none left, and so have reached the end; their `linear` becomes 0."""
        cdef Py_ssize_t frame, arrived = 0
        with nogil:
            for frame in range(frames):
                if self.rows[frame].step > 0:
                    self.advance(frame)
                else:
                    self.rows[frame].linear = 0
                    arrived += 1
        return arrived

    cdef double advance(self, Py_ssize_t frame) noexcept nogil:
        """Take the frame's Kerr step, and size the next one by the peak power, which is returned."""
        cdef Progress *row = self.rows + frame
        cdef double peak, step, start = row.start + row.step, rest = self.distance - start
        self.work.frame = self.samples + 2 * frame * self.work.lanes * self.length
        self.work.amount = -self.turns_a_watt(row.start, row.step)
        rotate_vectorised(&self.call, &self.work, self.length)
        peak = self.work.peak
        if rest <= 1e-12 * self.distance:
            rest = 0
        step = min(rest, self.longest)
        if peak * self.turns_a_watt(start, step) > self.most_turns:
            step = self.most_turns / (peak * self.kerr * exp(-self.loss * start))
            if self.loss:
                step = min(rest, -log1p(-self.loss * step) / self.loss)
        row[0] = Progress(start, step, (row.step + step) / 2)
        return peak

    cdef double turns_a_watt(self, double start, double step) noexcept nogil:
        if not self.loss:
            return self.kerr * step
        return self.kerr * exp(-self.loss * start) * -expm1(-self.loss * step) / self.loss
