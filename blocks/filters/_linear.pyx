"""Kernels of the filters. `width` is the real numbers in one item, each filtered alone."""

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory

from berflow.engine.kernels._kernel cimport Call, Kernel, address

import numpy as np

from berflow.blocks.filters.convolution import CALL_TIME
from berflow.engine.base.cancel import check_cancelled


cdef double call_time = CALL_TIME


cdef enum:
    PRODUCTS_BETWEEN_CHECKS = 1 << 26  # a tenth of a second at most
    SHORTEST_FFT = 64  # taps, and outputs: with fewer, direct sums always win


cdef inline int check_in_passing(Call *call, Py_ssize_t firings, Py_ssize_t products) except -1 nogil:
    """Lets a long filter be cancelled, also in a loop that calls it for one firing of `products` at a time."""
    if products > SHORTEST_FFT and (
        call.position * products % PRODUCTS_BETWEEN_CHECKS + firings * products >= PRODUCTS_BETWEEN_CHECKS
    ):
        with gil:
            check_cancelled()
    return 0


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(convolve)
    """
    void convolve_vectorised(Call *, void *, Py_ssize_t)


cdef struct Fir:
    double *taps  # oldest input first
    double *imaginary  # their imaginary parts; NULL for real taps
    Py_ssize_t length, width
    Py_ssize_t every, place_count
    double *places


cdef inline void convolve "convolve"(Call *call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Fir fir = (<Fir *>state)[0]
    cdef const double *x = <double *>call.inputs[0] - (fir.length - 1) * fir.width
    cdef double *y = <double *>call.outputs[0]
    cdef Py_ssize_t i, k, lane, w = fir.width
    cdef double a
    if fir.place_count:
        for k in range(fir.place_count):
            i = (<Py_ssize_t>fir.places[k] + fir.every - call.position % fir.every) % fir.every
            while i < count:
                for lane in range(w):
                    y[i * w + lane] = dot(fir.taps, x + i * w + lane, fir.length, w)
                    if fir.imaginary:
                        a = dot(fir.imaginary, x + i * w + (lane ^ 1), fir.length, w)
                        y[i * w + lane] += a if lane & 1 else -a
                i += fir.every
        return
    for i in range(count * w):
        y[i] = 0
    if fir.imaginary:
        add_products(fir.imaginary, fir.length, x, y, count * w, w)
        for i in range(count * w // 2):  # times j
            y[2 * i], y[2 * i + 1] = -y[2 * i + 1], y[2 * i]
    add_products(fir.taps, fir.length, x, y, count * w, w)


cdef inline void add_products "add_products"(
    const double *taps, Py_ssize_t length, const double *x, double *y, Py_ssize_t values, Py_ssize_t w
) noexcept nogil:
    cdef Py_ssize_t i, k = 0
    cdef double a, b, c, d
    while k + 4 <= length:  # four taps a pass, to load and store each sum less often
        a, b, c, d = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        for i in range(values):
            y[i] = y[i] + a * x[i] + b * x[i + w] + c * x[i + 2 * w] + d * x[i + 3 * w]
        k += 4
        x += 4 * w
    for k in range(k, length):
        a = taps[k]
        for i in range(values):
            y[i] += a * x[i]
        x += w


cdef inline double dot(const double *taps, const double *x, Py_ssize_t length, Py_ssize_t width) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t k = 0
    while k + 4 <= length:
        a += taps[k] * x[k * width]
        b += taps[k + 1] * x[(k + 1) * width]
        c += taps[k + 2] * x[(k + 2) * width]
        d += taps[k + 3] * x[(k + 3) * width]
        k += 4
    for k in range(k, length):
        a += taps[k] * x[k * width]
    return (a + b) + (c + d)


cdef class FirKernel(Kernel):
    """Each call takes the quicker of direct sums and the FFT. The wire's history is all the state that either needs."""

    cdef Fir fir
    cdef object convolver  # shared, and never changed by a run
    cdef double output_time  # of a direct sum

    def __init__(self, convolver, width):
        cdef double *taps = <double *>address(convolver.reversed)
        cdef Py_ssize_t length = len(convolver.taps)
        self.convolver = convolver
        self.fir = Fir(taps, NULL, length, width, 1, 0, NULL)
        if convolver.is_complex:
            self.fir.imaginary = taps + length
        self.output_time = convolver.tap_time * width

    def compute_only(self, every, places):
        if 4 * len(places) <= every:  # otherwise the vector loop over all outputs is quicker
            self.fir.every, self.fir.place_count, self.fir.places = every, len(places), self.table(places)
            self.output_time *= 4.0 * len(places) / every

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        if self.fir.length >= SHORTEST_FFT and firings >= SHORTEST_FFT and firings * self.output_time > call_time:
            with gil:
                if self.by_fft(call, firings):
                    return 0
        check_in_passing(call, firings, self.fir.length)
        convolve_vectorised(call, &self.fir, firings)
        return 0

    cdef bint by_fft(self, Call *call, Py_ssize_t firings) except -1:
        """False if that would be the slower way."""
        cdef Py_ssize_t width = self.fir.width, overlap = self.fir.length - 1
        if self.convolver.fft_time(firings, width) > firings * self.output_time:
            return False
        x = _items(<double *>call.inputs[0] - overlap * width, overlap + firings, width)
        self.convolver.apply(x, _items(<double *>call.outputs[0], firings, width))
        return True


cdef _items(double *start, Py_ssize_t count, Py_ssize_t width):
    memory = PyMemoryView_FromMemory(<char *>start, count * width * sizeof(double), PyBUF_WRITE)
    return np.frombuffer(memory).reshape(count, width)


cdef class IirKernel(Kernel):
    """A cascade of sections of one order, each in transposed direct form II."""

    cdef double *coefficients  # [section, numerator or denominator, order + 1]
    cdef double *states  # [lane, section, order + 1]; the last of each stays 0
    cdef Py_ssize_t sections, order, width
    cdef bint is_complex  # the coefficients and the states are; there is then one section
    cdef FirKernel ahead  # a filter to run first, or None

    def __init__(self, sections, width, ahead=None):
        self.ahead = ahead
        self.sections, self.order, self.width = len(sections), sections.shape[2] - 1, width
        self.is_complex = np.iscomplexobj(sections)
        self.coefficients = self.table(np.ascontiguousarray(sections).view(np.float64))
        self.states = self.table(np.zeros((width, self.sections, self.order + 1)))

    def filter(self, values):
        """Runs the next inputs through."""
        values = np.array(values, np.complex128 if self.is_complex else np.float64)
        cdef double *start = <double *>address(values)
        cdef Py_ssize_t count = values.nbytes // sizeof(double) // self.width
        with nogil:
            self.run_in_slices(start, start, count)
        return values

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef double *x = <double *>call.inputs[0]
        cdef double *y = <double *>call.outputs[0]
        if self.ahead is not None:
            self.ahead.work(call, firings)
            x = y
        check_in_passing(call, firings, self.order)
        return self.run_in_slices(x, y, firings)

    cdef int run_in_slices(self, const double *x, double *y, Py_ssize_t count) except -1 nogil:
        cdef Py_ssize_t most
        while count * self.order * self.width > PRODUCTS_BETWEEN_CHECKS:
            most = max(1, PRODUCTS_BETWEEN_CHECKS // (self.order * self.width))
            self.run(x, y, most)
            x, y, count = x + most * self.width, y + most * self.width, count - most
            with gil:
                check_cancelled()
        self.run(x, y, count)
        return 0

    cdef void run(self, const double *x, double *y, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t lane, section, size = self.order + 1
        cdef const double *source
        cdef const double *b = self.coefficients
        cdef double *state = self.states
        if self.is_complex:
            for lane in range(0, self.width, 2):
                run_complex(b, b + 2 * size, self.order, state + lane * size, x + lane, y + lane, count, self.width)
            return
        for lane in range(self.width):
            source = x + lane
            for section in range(self.sections):
                b = self.coefficients + 2 * size * section
                if self.order == 2:
                    run_biquad(b, b + size, state, source, y + lane, count, self.width)
                else:
                    run_section(b, b + size, self.order, state, source, y + lane, count, self.width)
                source = y + lane
                state += size


cdef inline void run_biquad(
    const double *b, const double *a, double *state, const double *x, double *y, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef double b0 = b[0], b1 = b[1], b2 = b[2], a1 = a[1], a2 = a[2], first = state[0], second = state[1], u, v
    cdef Py_ssize_t i
    for i in range(count):
        u = x[i * width]
        v = b0 * u + first
        first = second + b1 * u - a1 * v
        second = b2 * u - a2 * v
        y[i * width] = v
    state[0], state[1] = first, second


cdef inline void run_section(
    const double *b, const double *a, Py_ssize_t order, double *state,
    const double *x, double *y, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef double u, v
    cdef Py_ssize_t i, k
    for i in range(count):
        u = x[i * width]
        v = b[0] * u + state[0]
        for k in range(order):
            state[k] = state[k + 1] + b[k + 1] * u - a[k + 1] * v
        y[i * width] = v


cdef inline void run_complex(
    const double *b, const double *a, Py_ssize_t order, double *state,
    const double *x, double *y, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """`run_section` on pairs of a real and an imaginary part."""
    cdef double ur, ui, vr, vi
    cdef Py_ssize_t i, k
    for i in range(count):
        ur, ui = x[i * width], x[i * width + 1]
        vr, vi = b[0] * ur - b[1] * ui + state[0], b[0] * ui + b[1] * ur + state[1]
        for k in range(2, 2 * order + 2, 2):
            state[k - 2] = state[k] + (b[k] * ur - b[k + 1] * ui) - (a[k] * vr - a[k + 1] * vi)
            state[k - 1] = state[k + 1] + (b[k] * ui + b[k + 1] * ur) - (a[k] * vi + a[k + 1] * vr)
        y[i * width], y[i * width + 1] = vr, vi


cdef class IntegratorKernel(Kernel):
    cdef Py_ssize_t length, width
    cdef double tail
    cdef double *previous

    def __init__(self, length, tail, width):
        self.length, self.tail, self.width = length, tail, width
        self.previous = self.table(np.zeros(width))

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef double *y = <double *>call.outputs[0]
        cdef double total, previous, tail = self.tail
        cdef Py_ssize_t lane, i, w = self.width
        for lane in range(w):
            if w == 1:
                sum_slots(<double *>call.inputs[0], y, firings, self.length, 1)
            else:
                sum_slots(<double *>call.inputs[0] + lane, y + lane, firings, self.length, w)
            if tail != 0:
                previous = self.previous[lane]
                for i in range(firings):
                    total = y[i * w + lane]
                    y[i * w + lane] = total + tail * previous
                    previous = total
                self.previous[lane] = previous
        return 0


cdef inline void sum_slots(
    const double *x, double *y, Py_ssize_t slots, Py_ssize_t length, Py_ssize_t w
) noexcept nogil:
    """Four slots at a time keep the adder busy; each is still summed in order, so chunks cannot matter."""
    cdef Py_ssize_t i = 0, k, step = length * w
    cdef double a, b, c, d
    while i < slots:
        a = b = c = d = 0
        if i + 4 <= slots:
            for k in range(length):
                a += x[k * w]
                b += x[k * w + step]
                c += x[k * w + 2 * step]
                d += x[k * w + 3 * step]
            y[i * w], y[(i + 1) * w], y[(i + 2) * w], y[(i + 3) * w] = a, b, c, d
            i += 4
            x += 4 * step
        else:
            for k in range(length):
                a += x[k * w]
            y[i * w] = a
            i += 1
            x += step
