"""The Viterbi decoder."""

from libc.math cimport fabsf, rintf
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from berflow.blocks.codes._parity cimport lowest_one
from berflow.engine.kernels._kernel cimport Call, Kernel, scramble

import numpy as np


cdef extern from "survivors.h" nogil:
    """
    BF_VECTORISE(read_llrs)
    BF_VECTORISE(renormalise)
    BF_VECTORISE(find_best)
    BF_VECTORISE(narrow_inputs)
    """
    ctypedef struct Trellis "bf_trellis":
        int states, outputs, antipodal
        const float *signs
        float *metrics
        float *spare

    ctypedef struct Run "bf_run":
        const float *llrs
        uint64_t *choices
        uint64_t coins
        int steps

    void extend "bf_extend"(int isa, Trellis *, Run)
    void read_llrs_vectorised(Call *, void *, Py_ssize_t)
    void renormalise_vectorised(Call *, void *, Py_ssize_t)
    void find_best_vectorised(Call *, void *, Py_ssize_t)
    void narrow_inputs_vectorised(Call *, void *, Py_ssize_t)


cdef extern from "narrow_survivors.h" nogil:
    enum:
        BF_AVX2
        BF_AVX512
        BF_NARROW_LLR
        BF_NARROW_SPREAD

    ctypedef struct NarrowTrellis "bf_narrow_trellis":
        int16_t[64] metrics
        uint8_t[64] picks

    ctypedef struct NarrowRun "bf_narrow_run":
        const int64_t *gains
        const int64_t *coins
        uint64_t *choices
        int steps

    void extend_narrow "bf_extend_narrow"(int isa, NarrowTrellis *, NarrowRun)


cdef extern from "traceback.h" nogil:
    uint64_t earlier_state "bf_earlier_state"(uint64_t state, uint64_t choices)
    uint64_t interleave "bf_interleave"(int isa, uint64_t even, uint64_t odd)


cdef enum:
    BLOCK = 512  # steps that are read and written together
    RUN = 64  # steps between renormalisations, and in a word of coins
    LEAST_GAIN = 8  # bits that a search for the merge must settle, to cost less than tracing back from the best state


cdef struct Reading:
    const void *items
    float *llrs
    bint gets_llrs, is_soft
    double scale  # if not 0, soft LLRs are multiplied by it and rounded


cdef inline void read_llrs "read_llrs"(Call *_call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Reading r = (<Reading *>state)[0]
    cdef const double *x = <double *>r.items
    cdef float value, most = 1e30  # a run's sum of these is finite
    cdef Py_ssize_t i
    if not r.gets_llrs:
        for i in range(count):
            r.llrs[i] = 1 - 2 * (<uint8_t *>r.items)[i]
    elif r.is_soft and r.scale:
        for i in range(count):
            value = <float>(x[i] * r.scale)
            value = value if value < most else most
            r.llrs[i] = rintf(value if value > -most else -most)
    elif r.is_soft:
        for i in range(count):
            value = <float>x[i]
            value = value if value < most else most
            r.llrs[i] = value if value > -most else -most
    else:
        for i in range(count):
            r.llrs[i] = <int>(x[i] > 0) - <int>(x[i] < 0)


cdef union Single:
    float value
    int32_t bits


cdef inline int32_t in_order(int32_t bits) noexcept nogil:
    """Floats as integers that compare alike, whose maximum a compiler will vectorise. It is its own inverse."""
    return bits ^ (bits >> 31 & 0x7fffffff)


cdef inline float largest(const float *metrics, Py_ssize_t states) noexcept nogil:
    cdef int32_t top = -0x7fffffff
    cdef Single metric
    cdef Py_ssize_t i
    for i in range(states):
        metric.value = metrics[i]
        top = max(top, in_order(metric.bits))
    metric.bits = in_order(top)
    return metric.value


cdef inline void renormalise "renormalise"(Call *_call, void *state, Py_ssize_t states) noexcept nogil:
    cdef float *metrics = <float *>state
    cdef float top = largest(metrics, states)
    cdef Py_ssize_t i
    for i in range(states):
        metrics[i] -= top


cdef struct Best:
    const float *metrics
    int32_t state  # at first a random one, whose bits order those that tie


cdef inline void find_best "find_best"(Call *_call, void *state, Py_ssize_t states) noexcept nogil:
    cdef Best best = (<Best *>state)[0]
    cdef float top = largest(best.metrics, states)
    cdef int32_t i, rank = 0
    for i in range(<int32_t>states):
        rank = max(rank, (i ^ best.state) & -<int32_t>(best.metrics[i] == top))
    (<Best *>state).state = rank ^ best.state


cdef inline uint64_t coins_for(Call *call, int64_t step) noexcept nogil:
    """A bit for each step of the run that holds this one."""
    return scramble(call.salt + <uint64_t>step // RUN)


cdef struct Narrowing:
    const float *llrs
    const float *metrics
    int64_t first_step
    int64_t *gains
    int64_t *coins  # from the start of the first step's run
    int16_t *narrow_metrics
    bint fits


cdef inline void narrow_inputs "narrow_inputs"(Call *call, void *state, Py_ssize_t steps) noexcept nogil:
    cdef Narrowing n = (<Narrowing *>state)[0]
    cdef float top = largest(n.metrics, 64)
    cdef int32_t *gains = <int32_t *>n.gains
    cdef int32_t x, y, coin, too_large = 0
    cdef uint64_t bits
    cdef Py_ssize_t i, run, phase = n.first_step & RUN - 1
    for i in range(64):
        too_large |= top - n.metrics[i] > <float>BF_NARROW_SPREAD
    for i in range(2 * steps):
        too_large |= fabsf(n.llrs[i]) > <float>BF_NARROW_LLR
    (<Narrowing *>state).fits = not too_large
    if too_large:
        return
    for i in range(64):
        n.narrow_metrics[i] = <int16_t>(n.metrics[i] - top)
    for run in range((phase + steps + RUN - 1) // RUN):
        bits = coins_for(call, n.first_step + run * RUN)
        for i in range(RUN):
            n.coins[RUN * run + i] = -<int64_t>(bits >> i & 1)
    for i in range(steps):
        x, y, coin = <int32_t>n.llrs[2 * i], <int32_t>n.llrs[2 * i + 1], <int32_t>n.coins[phase + i]
        x, y = (x ^ coin) - coin, (y ^ coin) - coin
        gains[2 * i], gains[2 * i + 1] = (x + y) & 0xffff | (x - y) << 16, (y - x) & 0xffff | (-x - y) << 16


cdef class ViterbiKernel(Kernel):
    """Gives the bit that the best path had `depth` steps ago.

    Tracing that path back at every step is slow, and seldom needed: up to the step at which all the survivors merge,
    every later best path is the same. So it looks for the merge only when it runs out of settled bits.
    """

    cdef Py_ssize_t outputs, period, sent
    cdef const int32_t *places  # of a period's sent bits, among all its outputs
    cdef Trellis trellis
    cdef NarrowTrellis narrow
    cdef Narrowing narrowing  # while it `fits`, the metrics are in `narrow`
    cdef Reading reading
    cdef float *llrs  # [step, output], with 0 where punctured
    cdef uint64_t *choices  # a ring, like `path`
    cdef uint16_t *path  # the state after each step
    cdef uint64_t *sets  # room for two sets of states
    cdef Py_ssize_t words, depth, ring_mask
    cdef int newest  # the place in a state of its newest bit
    cdef bint started, may_narrow
    cdef int64_t now  # the next step
    cdef int64_t settled  # `path` is final before this step,
    cdef int64_t traced  # and holds one survivor from there to before this one
    cdef int64_t next_search

    def __init__(self, trellis, depth, gets_llrs, is_soft, scale):
        self.outputs, self.period, self.sent = len(trellis.generators), trellis.period, sum(trellis.puncture)
        self.places = <int32_t *>self.copy_of(np.flatnonzero(trellis.puncture).astype(np.int32))
        states, ring = trellis.states, 1 << (depth + BLOCK).bit_length()
        signs = (1 - 2 * trellis.outputs.astype(np.float32)).reshape(2, -1, 2, self.outputs).transpose(0, 2, 3, 1)
        self.trellis.states, self.trellis.outputs = states, self.outputs
        self.trellis.antipodal = all([generator & 1 and generator >= states for generator in trellis.generators])
        self.trellis.signs = <float *>self.copy_of(signs)
        self.trellis.metrics, self.trellis.spare = <float *>self.room(4 * states), <float *>self.room(4 * states)
        self.words, self.depth, self.ring_mask = (states + 63) // 64, depth, ring - 1
        self.newest = trellis.constraint_length - 2
        self.choices, self.path = <uint64_t *>self.room(8 * ring * self.words), <uint16_t *>self.room(2 * ring)
        self.sets, self.llrs = <uint64_t *>self.room(16 * self.words), <float *>self.room(4 * BLOCK * self.outputs)
        sent = self.llrs if all(trellis.puncture) else <float *>self.room(4 * BLOCK * self.outputs)
        self.reading = Reading(NULL, sent, gets_llrs, is_soft, scale)
        is_whole = scale or not (gets_llrs and is_soft)
        self.may_narrow = is_whole and states == 64 and self.outputs == 2 and self.trellis.antipodal
        if self.may_narrow:
            for j, (first, second) in enumerate(trellis.outputs[:64:2].tolist()):
                self.narrow.picks[2 * j] = 4 * first + 2 * second
                self.narrow.picks[2 * j + 1] = 4 * first + 2 * second + 1
            self.narrowing.llrs, self.narrowing.narrow_metrics = self.llrs, &self.narrow.metrics[0]
            self.narrowing.gains = <int64_t *>self.room(8 * BLOCK)
            self.narrowing.coins = <int64_t *>self.room(8 * (BLOCK + 2 * RUN))

    cdef void *room(self, Py_ssize_t size) except NULL:
        """Zeroed bytes that start on a cache line, and are saved with the kernel."""
        cdef char *start = <char *>self.table(np.zeros(size // 8 + 9))
        return start + (-<size_t>start & 63)

    cdef void *copy_of(self, array) except NULL:
        cdef bytes data = array.tobytes()
        return memcpy(self.room(len(data)), <char *>data, len(data))

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t done = 0, count
        if not self.started:
            self.started, self.now = True, call.position * self.period
            self.settled = self.traced = self.next_search = self.now - self.depth
        while done < firings:
            count = min(firings - done, BLOCK // self.period)
            self.read(call, done, count)
            self.advance(call, count * self.period)
            self.write(<uint8_t *>call.outputs[0] + done * self.period, count * self.period)
            done += count
        return 0

    cdef void read(self, Call *call, Py_ssize_t first, Py_ssize_t periods) noexcept nogil:
        cdef Py_ssize_t i, j, sent = self.sent, whole = self.period * self.outputs
        self.reading.items = <char *>call.inputs[0] + first * sent * (sizeof(double) if self.reading.gets_llrs else 1)
        read_llrs_vectorised(call, &self.reading, periods * sent)
        for j in range(sent if sent < whole else 0):
            for i in range(periods):
                self.llrs[i * whole + self.places[j]] = self.reading.llrs[i * sent + j]

    cdef void write(self, uint8_t *bits, Py_ssize_t steps) noexcept nogil:
        cdef Py_ssize_t i, first = (self.now - steps - self.depth) & self.ring_mask
        cdef Py_ssize_t unwrapped = min(steps, self.ring_mask + 1 - first)
        cdef const uint16_t *path = self.path
        cdef uint16_t one = 1 << self.newest
        for i in range(unwrapped):
            bits[i] = path[first + i] & one != 0
        for i in range(unwrapped, steps):
            bits[i] = path[i - unwrapped] & one != 0

    cdef void advance(self, Call *call, Py_ssize_t steps) noexcept nogil:
        cdef int64_t first = self.now, trial = self.trial_firings * self.period, stop
        cdef int64_t restart = first + (trial - first % trial) % trial if trial else -1
        self.narrowing.fits = False
        if self.may_narrow and call.isa >= BF_AVX2:
            self.narrowing.metrics, self.narrowing.first_step = self.trellis.metrics, first
            narrow_inputs_vectorised(call, &self.narrowing, steps)
        while self.now < first + steps:
            if self.now == restart:  # each trial starts afresh, and so is independent of the others
                memset(self.trellis.metrics, 0, self.trellis.states * sizeof(float))
                memset(self.narrow.metrics, 0, sizeof(self.narrow.metrics))
                restart += trial
            stop = min(first + steps, self.settled + self.depth + 1, (self.now | self.ring_mask) + 1)
            self.extend_survivors(call, first, min(stop, restart) if trial else stop)
            if self.now > self.settled + self.depth:
                self.settle(call)
        self.widen()

    cdef inline void extend_survivors(self, Call *call, int64_t first, int64_t stop) noexcept nogil:
        """Towards `stop`, within the steps that were read from `first` on."""
        cdef uint64_t *choices = self.choices + (self.now & self.ring_mask) * self.words
        cdef Py_ssize_t done = self.now - first, phase = self.now & RUN - 1
        cdef Narrowing *n = &self.narrowing
        cdef int steps = stop - self.now
        if n.fits:
            extend_narrow(
                call.isa, &self.narrow, NarrowRun(n.gains + done, n.coins + (first & RUN - 1) + done, choices, steps)
            )
        else:
            if phase == 0:
                renormalise_vectorised(call, self.trellis.metrics, self.trellis.states)
            steps = min(steps, RUN - phase)
            extend(
                call.isa,
                &self.trellis,
                Run(self.llrs + done * self.outputs, choices, coins_for(call, self.now) >> phase, steps),
            )
        self.now += steps

    cdef inline void widen(self) noexcept nogil:
        cdef float *metrics = self.trellis.metrics
        cdef Py_ssize_t i
        if self.narrowing.fits:
            for i in range(64):
                metrics[i] = self.narrow.metrics[i]

    cdef void settle(self, Call *call) noexcept nogil:
        """At least one more bit."""
        cdef int64_t step = self.now - 1
        cdef Best best = Best(self.trellis.metrics, -1)
        if self.now >= self.next_search:
            if self.words > 1:
                best.state = self.merge(call.isa, &step)
            elif self.trellis.states == 64 and call.isa == BF_AVX512:  # constants make a shorter loop
                best.state = self.merge_in_one_word(BF_AVX512, 32, &step)
            else:
                best.state = self.merge_in_one_word(call.isa, self.trellis.states // 2, &step)
            if step - self.settled < LEAST_GAIN:
                self.next_search = self.now + self.depth
        if best.state >= 0:
            self.trace(step, best.state)
            self.settled = step + 1
        else:
            self.widen()
            best.state = scramble(~call.salt + <uint64_t>self.now) & (self.trellis.states - 1)
            find_best_vectorised(call, &best, self.trellis.states)
            self.trace(self.now - 1, best.state)
            self.settled += 1

    cdef inline int merge_in_one_word(self, int isa, int half, int64_t *found) noexcept nogil:
        """The last state that all survivors share, and its step; or -1 if that is not among the unsettled ones."""
        cdef uint64_t low = (<uint64_t>1 << half) - 1, states = low << half | low, odd, even
        cdef uint64_t kept = low if half < 32 else states  # `interleave` drops the high half by itself
        cdef const uint64_t *choices = self.choices
        cdef int64_t step = found[0], settled = self.settled, mask = self.ring_mask
        while states & (states - 1) and step - 4 >= settled:
            for _ in range(4):  # a test at every step would cost more than the few bits that it settles
                odd, even = states & choices[step & mask], states & ~choices[step & mask]
                states = interleave(isa, (even | even >> half) & kept, (odd | odd >> half) & kept)
                step -= 1
        found[0] = step
        return -1 if states & (states - 1) else lowest_one(states)

    cdef int merge(self, int isa, int64_t *found) noexcept nogil:
        cdef uint64_t *states = self.sets
        cdef uint64_t *earlier = self.sets + self.words
        cdef const uint64_t *choices
        cdef uint64_t odd, even
        cdef Py_ssize_t w, half = self.words // 2, used = 0, last = 0
        memset(states, 255, 8 * self.words)
        while found[0] > self.settled:
            choices, used = self.choices + (found[0] & self.ring_mask) * self.words, 0
            for w in range(half):
                odd = states[w] & choices[w] | states[w + half] & choices[w + half]
                even = states[w] & ~choices[w] | states[w + half] & ~choices[w + half]
                earlier[2 * w] = interleave(isa, even, odd)
                earlier[2 * w + 1] = interleave(isa, even >> 32, odd >> 32)
            states, earlier = earlier, states
            found[0] -= 1
            for w in range(self.words):
                if states[w]:
                    used, last = used + 1, w
            if used == 1 and not states[last] & (states[last] - 1):
                return 64 * last + lowest_one(states[last])
        return -1

    cdef void trace(self, int64_t step, uint64_t state) noexcept nogil:
        """Writes the survivor into `path`, back to where it is there already. Bits above a state's are ignored."""
        cdef const uint64_t *choices = self.choices
        cdef uint16_t *path = self.path
        cdef uint64_t last = self.trellis.states - 1
        cdef int64_t traced = self.traced, settled = self.settled
        cdef Py_ssize_t at, stop, mask = self.ring_mask, words = self.words
        self.traced = step + 1
        while last == 63 and step >= traced:
            at = step & mask
            stop = max(at - (step - traced), 0)
            step -= at + 1 - stop
            while at >= stop:
                path[at] = state
                state = earlier_state(state, choices[at])
                at -= 1
        while step >= settled:
            at, state = step & mask, state & last
            if step < traced and path[at] & last == state:
                return
            path[at] = state
            state = earlier_state(state, choices[at * words + (state >> 6)])
            step -= 1
