"""Kernels of the amplifier, the interferometer and the balanced detector. A firing is a frame."""

from libc.math cimport sqrt

from berflow.engine.kernels._kernel cimport Call, Kernel


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(add_emission)
    BF_VECTORISE(interfere)
    BF_VECTORISE(detect)
    """
    void add_emission_vectorised(Call *, void *, Py_ssize_t)
    void interfere_vectorised(Call *, void *, Py_ssize_t)
    void detect_vectorised(Call *, void *, Py_ssize_t)


cdef inline double sum_of_squares(const double *x, Py_ssize_t count) noexcept nogil:
    """Eight running sums, because the compiler may not reorder one."""
    cdef double[8] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef double total = 0
    cdef Py_ssize_t i, j
    for i in range(count // 8):
        for j in range(8):
            sums[j] += x[8 * i + j] * x[8 * i + j]
    for i in range(count - count % 8, count):
        total += x[i] * x[i]
    for j in range(8):
        total += sums[j]
    return total


cdef struct Emission:
    Py_ssize_t samples
    Py_ssize_t given, made  # real numbers in a frame of the input and of the output
    double gain, variance, variance_per_watt


cdef inline void add_emission "add_emission"(Call *call, void *state, Py_ssize_t frames) noexcept nogil:
    cdef Emission e = (<Emission *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef const double *noise = call.normals
    cdef double *y = <double *>call.outputs[0]
    cdef double sigma = sqrt(e.variance)
    cdef Py_ssize_t _frame, i
    for _frame in range(frames):
        if e.variance_per_watt:
            sigma = sqrt(e.variance + e.variance_per_watt * sum_of_squares(x, e.given) / e.samples)
        if sigma:
            for i in range(e.made):
                y[i] = sigma * noise[i]
        else:
            for i in range(e.made):
                y[i] = 0
        if e.made == e.given:
            for i in range(e.given):
                y[i] += e.gain * x[i]
        else:
            for i in range(e.given // 2):
                y[4 * i] += e.gain * x[2 * i]
                y[4 * i + 1] += e.gain * x[2 * i + 1]
        x += e.given
        y += e.made
        noise += e.made


cdef class EmissionKernel(Kernel):
    """A second polarization that it adds holds noise alone. Variances are those of one real number."""

    cdef Emission emission

    def __init__(self, samples, fields, polarizations_in, polarizations_out, gain, variance, variance_per_watt):
        reals = 2 * samples * fields
        self.emission = Emission(
            samples, reals * polarizations_in, reals * polarizations_out, gain, variance, variance_per_watt
        )

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        add_emission_vectorised(call, &self.emission, firings)
        return 0


cdef struct Arms:
    Py_ssize_t length, delay  # in real numbers
    double real, imaginary  # of the delayed arm's factor


cdef inline void combine(
    const double *x, const double *earlier, double *plus, double *minus, Py_ssize_t reals, Arms arms
) noexcept nogil:
    cdef double a, b, c, d
    cdef Py_ssize_t i
    for i in range(reals // 2):
        a = 0.5 * x[2 * i]
        b = 0.5 * x[2 * i + 1]
        c = arms.real * earlier[2 * i] - arms.imaginary * earlier[2 * i + 1]
        d = arms.real * earlier[2 * i + 1] + arms.imaginary * earlier[2 * i]
        plus[2 * i] = a + c
        plus[2 * i + 1] = b + d
        minus[2 * i] = a - c
        minus[2 * i + 1] = b - d


cdef inline void interfere "interfere"(Call *call, void *state, Py_ssize_t frames) noexcept nogil:
    cdef Arms arms = (<Arms *>state)[0]
    cdef const double *x = <double *>call.inputs[0]
    cdef double *plus = <double *>call.outputs[0]
    cdef double *minus = <double *>call.outputs[1]
    cdef Py_ssize_t _frame, rest = arms.length - arms.delay
    for _frame in range(frames):
        combine(x, x + rest, plus, minus, arms.delay, arms)
        combine(x + arms.delay, x, plus + arms.delay, minus + arms.delay, rest, arms)
        x += arms.length
        plus += arms.length
        minus += arms.length


cdef class InterferometerKernel(Kernel):
    """`length` and `delay` count complex numbers."""

    cdef Arms arms

    def __init__(self, length, delay, factor):
        self.arms = Arms(2 * length, 2 * delay, factor.real / 2, factor.imag / 2)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        interfere_vectorised(call, &self.arms, firings)
        return 0


cdef struct Diodes:
    Py_ssize_t samples, width
    double responsivity


cdef inline void subtract_powers(Call *call, Py_ssize_t count, Py_ssize_t width, double responsivity) noexcept nogil:
    cdef const double *plus = <double *>call.inputs[0]
    cdef const double *minus = <double *>call.inputs[1]
    cdef double *y = <double *>call.outputs[0]
    cdef double power
    cdef Py_ssize_t i, j
    for i in range(count):
        power = 0
        for j in range(width):
            power += plus[i * width + j] * plus[i * width + j] - minus[i * width + j] * minus[i * width + j]
        y[i] = responsivity * power


cdef inline void detect "detect"(Call *call, void *state, Py_ssize_t frames) noexcept nogil:
    cdef Diodes diodes = (<Diodes *>state)[0]
    # A constant width lets the compiler vectorise across samples.
    if diodes.width == 2:
        subtract_powers(call, frames * diodes.samples, 2, diodes.responsivity)
    elif diodes.width == 4:
        subtract_powers(call, frames * diodes.samples, 4, diodes.responsivity)
    else:
        subtract_powers(call, frames * diodes.samples, diodes.width, diodes.responsivity)


cdef class BalancedKernel(Kernel):
    cdef Diodes diodes

    def __init__(self, samples, width, responsivity):
        self.diodes = Diodes(samples, width, responsivity)

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        detect_vectorised(call, &self.diodes, firings)
        return 0
