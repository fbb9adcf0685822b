"""The convolutional encoder and the Viterbi decoder."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from berflow.blocks.codes._parity cimport lowest_one
from berflow.engine.kernels._kernel cimport Call, Kernel, scramble

import numpy as np


cdef extern from "survivors.h" nogil:
    """
    BF_VECTORISE(convolve)
    BF_VECTORISE(read_llrs)
    BF_VECTORISE(renormalise)
    BF_VECTORISE(find_best)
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
    void convolve_vectorised(Call *, void *, Py_ssize_t)
    void read_llrs_vectorised(Call *, void *, Py_ssize_t)
    void renormalise_vectorised(Call *, void *, Py_ssize_t)
    void find_best_vectorised(Call *, void *, Py_ssize_t)


cdef enum:
    BLOCK = 512  # steps that are read and written together
    RUN = 64  # steps between renormalisations, and in a word of coins
    LEAST_GAIN = 8  # bits that a search for the merge must settle, to cost less than tracing back from the best state


cdef class PuncturedKernel(Kernel):
    cdef Py_ssize_t outputs, period, sent
    cdef const int32_t *places  # of a period's sent bits, among all its outputs

    def __init__(self, trellis):
        self.outputs, self.period, self.sent = len(trellis.generators), trellis.period, sum(trellis.puncture)
        self.places = <int32_t *>self.copy_of(np.flatnonzero(trellis.puncture).astype(np.int32))

    cdef void *room(self, Py_ssize_t size) except NULL:
        """Zeroed bytes that start on a cache line, and are saved with the kernel."""
        cdef char *start = <char *>self.table(np.zeros(size // 8 + 9))
        return start + (-<size_t>start & 63)

    cdef void *copy_of(self, array) except NULL:
        cdef bytes data = array.tobytes()
        return memcpy(self.room(len(data)), <char *>data, len(data))


cdef struct Convolution:
    const uint8_t *bits
    uint8_t *coded  # [output, step]
    int[8] generators
    int length, outputs


cdef inline void convolve "convolve"(Call *_call, void *state, Py_ssize_t steps) noexcept nogil:
    cdef Convolution c = (<Convolution *>state)[0]
    cdef uint8_t *coded
    cdef Py_ssize_t output, age, i
    for output in range(c.outputs):
        coded = c.coded + output * BLOCK
        memset(coded, 0, steps)
        for age in range(c.length):
            if c.generators[output] >> (c.length - 1 - age) & 1:
                for i in range(steps):
                    coded[i] ^= c.bits[i - age]


cdef class ConvolutionKernel(PuncturedKernel):
    cdef Convolution state

    def __init__(self, trellis):
        super().__init__(trellis)
        self.state.coded = <uint8_t *>self.room(BLOCK * self.outputs)
        self.state.length, self.state.outputs = trellis.constraint_length, self.outputs
        for output, generator in enumerate(trellis.generators):
            self.state.generators[output] = generator

    cdef int work(self, Call *call, Py_ssize_t firings) except -1 nogil:
        cdef Py_ssize_t done = 0, period = self.period, sent = self.sent, count, i, j
        cdef const uint8_t *coded
        cdef uint8_t *y
        while done < firings:
            count = min(firings - done, BLOCK // period)
            self.state.bits = <uint8_t *>call.inputs[0] + done * period
            convolve_vectorised(call, &self.state, count * period)
            for j in range(sent):
                coded = self.state.coded + self.places[j] % self.outputs * BLOCK + self.places[j] // self.outputs
                y = <uint8_t *>call.outputs[0] + done * sent + j
                for i in range(count):
                    y[i * sent] = coded[i * period]
            done += count
        return 0


cdef struct Reading:
    const void *items
    float *llrs
    bint gets_llrs, is_soft


cdef inline void read_llrs "read_llrs"(Call *_call, void *state, Py_ssize_t count) noexcept nogil:
    cdef Reading r = (<Reading *>state)[0]
    cdef const double *x = <double *>r.items
    cdef float value, most = 1e30  # a run's sum of these is finite
    cdef Py_ssize_t i
    if not r.gets_llrs:
        for i in range(count):
            r.llrs[i] = 1 - 2 * (<uint8_t *>r.items)[i]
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


cdef uint64_t[256] SPREAD = [int(f"{byte:b}", 4) for byte in range(256)]


cdef inline uint64_t spread(uint64_t x) noexcept nogil:
    """Moves bit i to bit 2i, for the lowest 32."""
    return (SPREAD[x & 255] | SPREAD[x >> 8 & 255] << 16) | (SPREAD[x >> 16 & 255] << 32 | SPREAD[x >> 24 & 255] << 48)


cdef class ViterbiKernel(PuncturedKernel):
    """Gives the bit that the best path had `depth` steps ago.

    Tracing that path back at every step is slow, and seldom needed: up to the step at which all the survivors merge,
    every later best path is the same. So it looks for the merge only when it runs out of settled bits.
    """

    cdef Trellis trellis
    cdef Reading reading
    cdef float *llrs  # [step, output], with 0 where punctured
    cdef uint64_t *choices  # a ring, like `path`
    cdef uint16_t *path  # the state after each step
    cdef uint64_t *sets  # room for two sets of states
    cdef Py_ssize_t words, depth, ring_mask
    cdef int newest  # the place in a state of its newest bit
    cdef bint started
    cdef int64_t now  # the next step
    cdef int64_t settled  # `path` is final before this step,
    cdef int64_t traced  # and holds one survivor from there to before this one
    cdef int64_t next_search

    def __init__(self, trellis, depth, gets_llrs, is_soft):
        super().__init__(trellis)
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
        self.reading = Reading(NULL, sent, gets_llrs, is_soft)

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
            bits[i] = path[first + i] >= one
        for i in range(unwrapped, steps):
            bits[i] = path[i - unwrapped] >= one

    cdef void advance(self, Call *call, Py_ssize_t steps) noexcept nogil:
        cdef int64_t end = self.now + steps, trial = self.trial_firings * self.period, stop
        cdef Run run
        run.llrs = self.llrs
        while self.now < end:
            stop = min(end, self.settled + self.depth + 1, (self.now | RUN - 1) + 1)
            if trial:  # each starts afresh, and so is independent of the others
                stop = min(stop, self.now - self.now % trial + trial)
                if self.now % trial == 0:
                    memset(self.trellis.metrics, 0, self.trellis.states * sizeof(float))
            if self.now & RUN - 1 == 0:
                renormalise_vectorised(call, self.trellis.metrics, self.trellis.states)
            run.choices, run.steps = self.choices + (self.now & self.ring_mask) * self.words, stop - self.now
            run.coins = scramble(call.salt + <uint64_t>self.now // RUN) >> (self.now & RUN - 1)
            extend(call.isa, &self.trellis, run)
            run.llrs += run.steps * self.outputs
            self.now = stop
            if self.now > self.settled + self.depth:
                self.settle(call)

    cdef void settle(self, Call *call) noexcept nogil:
        """At least one more bit."""
        cdef int64_t step = self.now - 1
        cdef Best best = Best(self.trellis.metrics, -1)
        if self.now >= self.next_search:
            best.state = self.merge_in_one_word(&step) if self.words == 1 else self.merge(&step)
            if step - self.settled < LEAST_GAIN:
                self.next_search = self.now + self.depth
        if best.state >= 0:
            self.trace(step, best.state)
            self.settled = step + 1
        else:
            best.state = scramble(~call.salt + <uint64_t>self.now) & (self.trellis.states - 1)
            find_best_vectorised(call, &best, self.trellis.states)
            self.trace(self.now - 1, best.state)
            self.settled += 1

    cdef int merge_in_one_word(self, int64_t *found) noexcept nogil:
        """The last state that all survivors share, and its step; or -1 if that is not among the unsettled ones."""
        cdef int half = self.trellis.states // 2
        cdef uint64_t low = (<uint64_t>1 << half) - 1, states = low << half | low, odd, even
        cdef int64_t step = found[0]
        while states & (states - 1) and step > self.settled:
            odd = states & self.choices[step & self.ring_mask]
            even = states ^ odd
            states = spread((even | even >> half) & low) | spread((odd | odd >> half) & low) << 1
            step -= 1
        found[0] = step
        return -1 if states & (states - 1) else lowest_one(states)

    cdef int merge(self, int64_t *found) noexcept nogil:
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
                earlier[2 * w] = spread(even) | spread(odd) << 1
                earlier[2 * w + 1] = spread(even >> 32) | spread(odd >> 32) << 1
            states, earlier = earlier, states
            found[0] -= 1
            for w in range(self.words):
                if states[w]:
                    used, last = used + 1, w
            if used == 1 and not states[last] & (states[last] - 1):
                return 64 * last + lowest_one(states[last])
        return -1

    cdef void trace(self, int64_t step, uint64_t state) noexcept nogil:
        """Writes the survivor into `path`, back to where it is there already."""
        cdef const uint64_t *choices = self.choices
        cdef uint16_t *path = self.path
        cdef uint64_t last = self.trellis.states - 1
        cdef int64_t traced = self.traced, settled = self.settled
        cdef Py_ssize_t at, mask = self.ring_mask, words = self.words
        self.traced = step + 1
        while step >= settled:
            at = step & mask
            if step < traced and path[at] == state & last:
                return
            path[at] = state & last
            if last == 63:  # the shift drops the older bits by itself
                state = 2 * state + (choices[at] >> (state & 63) & 1)
            else:
                state = 2 * state + (choices[at * words + ((state & last) >> 6)] >> (state & last & 63) & 1)
            step -= 1
