"""Decoders of systematic codes with few parity bits."""

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint8_t, uint64_t

from berflow.blocks.codes._parity cimport CorrectingKernel, lowest_one
from berflow.engine.kernels._kernel cimport Call, address


cdef enum:
    MOST_BITS = 1024
    MOST_CHECKS = 12


cdef class SyndromeTableKernel(CorrectingKernel):
    cdef object table_of_leaders
    cdef const int32_t *leaders
    cdef Py_ssize_t t

    def __init__(self, code, gets_llrs):
        super().__init__(code, gets_llrs)
        self.table_of_leaders, self.t = code.coset_leaders, code.t
        self.leaders = <int32_t *>address(code.coset_leaders)

    cdef bint correct(self, Call *_call, Py_ssize_t _frame, uint8_t *message) noexcept nogil:
        cdef const int32_t *places = self.leaders + self.parity.bits[0] * self.t
        cdef Py_ssize_t i
        for i in range(self.t):
            if 0 <= places[i] < self.parity.k:
                message[places[i]] ^= 1
        return places[0] >= 0


cdef struct Flip:
    double cost
    uint64_t syndrome
    Py_ssize_t place


cdef struct Search:
    Flip[MOST_BITS] flips  # of the message's bits, cheapest first
    Py_ssize_t count, checks
    const double *parity_llrs
    Py_ssize_t[MOST_CHECKS] tried, best
    Py_ssize_t best_depth
    double least


cdef inline double parity_cost(Search *search, uint64_t syndrome) noexcept nogil:
    cdef double cost = 0
    while syndrome:
        cost += fabs(search.parity_llrs[lowest_one(syndrome)])
        syndrome &= syndrome - 1
    return cost


cdef void flip_more(Search *search, Py_ssize_t first, Py_ssize_t depth, uint64_t syndrome, double cost) noexcept nogil:
    """The cheapest pattern has independent syndromes, so it flips no more bits than there are checks."""
    cdef Py_ssize_t i, j
    cdef double total
    cdef Flip *flip
    for i in range(first, search.count if depth < search.checks else 0):
        flip = &search.flips[i]
        if not cost + flip.cost < search.least:
            return
        search.tried[depth] = flip.place
        total = cost + flip.cost + parity_cost(search, syndrome ^ flip.syndrome)
        if total < search.least:
            search.least, search.best_depth = total, depth + 1
            for j in range(depth + 1):
                search.best[j] = search.tried[j]
        flip_more(search, i + 1, depth + 1, syndrome ^ flip.syndrome, cost + flip.cost)


cdef class LikeliestWordKernel(CorrectingKernel):
    """Branch and bound over the hard decisions to flip, each at the cost of its LLR's size.

    It sees only the syndrome and those costs, so a tie favours no word.
    """

    def __init__(self, code, gets_llrs):
        super().__init__(code, gets_llrs)
        assert gets_llrs and code.k <= MOST_BITS and code.n - code.k <= MOST_CHECKS

    cdef bint correct(self, Call *call, Py_ssize_t frame, uint8_t *message) noexcept nogil:
        cdef const double *llrs = <double *>call.inputs[0] + frame * self.parity.n
        cdef uint64_t syndrome = self.parity.bits[0]
        cdef Py_ssize_t i, j, k = self.parity.k
        cdef Search search
        search.count, search.checks, search.parity_llrs = 0, self.parity.n - k, llrs + k
        search.least, search.best_depth = parity_cost(&search, syndrome), 0
        for i in range(k):  # one flip often explains it, and that bound leaves few bits to sort
            if self.parity.matrix[i] == syndrome and fabs(llrs[i]) < search.least:
                search.least, search.best_depth, search.best[0] = fabs(llrs[i]), 1, i
        for i in range(k):
            if fabs(llrs[i]) < search.least:
                j = search.count
                while j and search.flips[j - 1].cost > fabs(llrs[i]):
                    search.flips[j] = search.flips[j - 1]
                    j -= 1
                search.flips[j] = Flip(fabs(llrs[i]), self.parity.matrix[i], i)
                search.count += 1
        flip_more(&search, 0, 0, syndrome, 0)
        for i in range(search.best_depth):
            message[search.best[i]] ^= 1
        return True
