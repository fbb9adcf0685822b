"""Bounded-distance decoding of Reed–Solomon and BCH codes."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from berflow.blocks.codes._parity cimport CorrectingKernel, count_ones, lowest_one
from berflow.engine.kernels._kernel cimport Call, address


cdef extern from "simd.h" nogil:
    """
    BF_VECTORISE(evaluate_at_roots)
    """
    void evaluate_at_roots_vectorised(Call *, void *, Py_ssize_t)


cdef enum:
    MOST_ROOTS = 1024


cdef struct Syndromes:
    const uint64_t *remainder
    const uint16_t *rows
    Py_ssize_t roots
    uint16_t *values


cdef inline void evaluate_at_roots "evaluate_at_roots"(Call *_call, void *state, Py_ssize_t words) noexcept nogil:
    cdef Syndromes s = (<Syndromes *>state)[0]
    cdef const uint16_t *row
    cdef uint64_t ones
    cdef Py_ssize_t w, j
    memset(s.values, 0, s.roots * sizeof(uint16_t))
    for w in range(words):
        ones = s.remainder[w]
        while ones:
            row = s.rows + (64 * w + lowest_one(ones)) * s.roots
            for j in range(s.roots):
                s.values[j] ^= row[j]
            ones &= ones - 1


cdef class BerlekampMasseyKernel(CorrectingKernel):
    """Finds the error locator as Massey (1969) does, its roots by Chien's search, and the errors as Forney does."""

    cdef object code
    cdef const uint16_t *exp
    cdef const int32_t *log
    cdef const uint16_t *rows
    cdef int order, roots, symbol_bits, symbols, first_root, root_step, is_extended

    def __init__(self, code, gets_llrs):
        super().__init__(code, gets_llrs)
        assert code.roots <= MOST_ROOTS
        self.code, self.rows = code, <uint16_t *>address(code.syndromes)
        self.exp, self.log = <uint16_t *>address(code.field.exp), <int32_t *>address(code.field.log)
        self.order, self.roots, self.symbol_bits = code.field.order, code.roots, code.symbol_bits
        self.first_root, self.root_step, self.is_extended = code.first_root, code.root_step, code.is_extended
        self.symbols = (code.n - code.is_extended) // code.symbol_bits

    cdef bint correct(self, Call *call, Py_ssize_t _frame, uint8_t *message) noexcept nogil:
        cdef uint16_t[MOST_ROOTS + 1] values, locator
        cdef int32_t[MOST_ROOTS] syndromes, powers, evaluator  # the first and last as logarithms
        cdef Syndromes found = Syndromes(self.parity.bits, self.rows, self.roots, &values[0])
        cdef int errors, i, bit, first, value = 1, weight = 0
        evaluate_at_roots_vectorised(call, &found, self.parity.words)
        for i in range(self.roots):
            syndromes[i] = self.log[values[i]]
        errors = self.find_locator(syndromes, locator)
        if self.is_extended:
            for i in range(self.parity.words):
                weight += count_ones(self.parity.bits[i])
            weight = (weight + errors) & 1  # whether the last bit is wrong too
        if 2 * (errors + weight) > self.roots or not self.find_powers(locator, errors, powers):
            return False
        if self.symbol_bits > 1:
            for i in range(errors):
                evaluator[i] = self.log[self.product_term(locator, i, syndromes, i)]
        for i in range(errors):
            first = (self.symbols - 1 - powers[i]) * self.symbol_bits
            if first < self.parity.k:
                if self.symbol_bits > 1:
                    value = self.error_value(locator, evaluator, errors, powers[i])
                for bit in range(self.symbol_bits):
                    message[first + bit] ^= value >> (self.symbol_bits - 1 - bit) & 1
        return True

    cdef inline int product_term(
        self, const uint16_t *locator, int degree, const int32_t *syndromes, int power
    ) noexcept nogil:
        """One coefficient of the locator times the syndromes' polynomial."""
        cdef int i, total = 0
        for i in range(degree + 1):
            total ^= self.exp[self.log[locator[i]] + syndromes[power - i]]
        return total

    cdef int find_locator(self, const int32_t *syndromes, uint16_t *locator) noexcept nogil:
        """The shortest register that gives the syndromes, and its length."""
        cdef uint16_t[MOST_ROOTS + 1] before, last
        cdef int length = 0, last_length = 0, last_step = -1, last_gap = 0, step = 0, gap, factor, i
        cdef bint grows
        memset(locator, 0, (self.roots + 1) * sizeof(uint16_t))
        locator[0] = last[0] = 1
        while step < self.roots:
            gap = self.product_term(locator, length, syndromes, step)
            if gap:
                gap, grows = self.log[gap], 2 * length <= step
                factor = gap - last_gap + (self.order if gap < last_gap else 0)
                if grows:
                    memcpy(before, locator, (length + 1) * sizeof(uint16_t))
                for i in range(last_length + 1):
                    locator[i + step - last_step] ^= self.exp[factor + self.log[last[i]]]
                if grows:
                    memcpy(last, before, (length + 1) * sizeof(uint16_t))
                    last_length, last_step, last_gap = length, step, gap
                    length = step + 1 - length
            step += 1 if self.symbol_bits > 1 else 2  # in a binary code every second gap is zero
        return length

    cdef bint find_powers(self, const uint16_t *locator, int errors, int32_t *powers) noexcept nogil:
        """The powers of x at which the errors lie. It fails unless the word has that many."""
        cdef int32_t[MOST_ROOTS] logs, steps
        cdef const uint16_t *exp = self.exp
        cdef int terms = 0, found = 0, order = self.order, power, total, i, log
        for i in range(1, errors + 1):
            if locator[i]:
                logs[terms], steps[terms] = self.log[locator[i]], i * self.root_step % order
                terms += 1
        for power in range(self.symbols):
            if found == errors:
                break
            total = 1
            for i in range(terms):
                total ^= exp[logs[i]]
                log = logs[i] - steps[i]
                logs[i] = log + order if log < 0 else log
            if total == 0:
                powers[found] = power
                found += 1
        return found == errors

    cdef int error_value(self, const uint16_t *locator, const int32_t *evaluator, int errors, int power) noexcept nogil:
        cdef int order = self.order, place = <int64_t>power * self.root_step % order
        cdef int above = 0, below = 0, log = 0, i
        for i in range(errors):
            above ^= self.exp[evaluator[i] + log]
            if i % 2 == 0:
                below ^= self.exp[self.log[locator[i + 1]] + log]
            log += (order if log < place else 0) - place
        log = (<int64_t>place * (order + 1 - self.first_root) + order - self.log[below]) % order
        return self.exp[self.log[above] + log]
