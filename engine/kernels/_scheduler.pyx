"""Pushes chunks through a flat table of kernels, with no Python and no allocation in the loop."""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.object cimport PyObject
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memmove, memset
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from berflow.engine.kernels._kernel cimport Call, Kernel, address
from berflow.engine.kernels._noise cimport Stream

import numpy as np


cdef struct Step:
    PyObject *kernel
    PyObject *normal_stream
    PyObject *uniform_stream
    Call call
    Py_ssize_t firings  # in one lap of its stage
    Py_ssize_t normals, uniforms  # a firing
    # A cursor is an input, an output or a row of variates. Each moves by its stride for every firing.
    Py_ssize_t cursor_count
    char **cursors
    char **starts
    Py_ssize_t *strides  # ended by -1


cdef struct Recursion:  # y[n] += sum of weights[k] y[n - lags[k]], with the lags rising
    Py_ssize_t terms  # 0 where a stage has none
    double *y
    Py_ssize_t *lags
    double *weights
    double *set_aside  # room for the longest lag


cdef struct Stage:
    Step *steps
    Py_ssize_t step_count
    Py_ssize_t laps  # in a period
    Py_ssize_t laps_at_once  # as many as a feedback loop's delay covers; 0 for no limit
    double seconds
    Recursion recursion


cdef struct History:
    char *start
    Py_ssize_t size
    Py_ssize_t period_size


@cython.final
cdef class ErrorSums:
    """Sums a counter's output over groups of words, so that the interval can allow for errors that come together.

    `kept` is for how many groups, from the first on, the errors are also kept in `by_group`.
    """

    cdef int64_t skip, group, room, in_group, until_gap, stretch, gap, closed
    cdef int64_t[::1] kept
    cdef readonly object by_group
    cdef readonly int64_t errors, word_errors, groups_hit, largest
    cdef readonly double squares
    cdef public int64_t ffts

    def __init__(self, skip, group, kept=0):
        self.skip = skip
        self.group = self.room = group
        self.until_gap = INT64_MAX
        self.kept = self.by_group = np.zeros(kept, np.int64)

    def leave_gaps(self, first, stretch, gap):
        """Counts `first` words, and from then on passes over `gap` words before each `stretch`."""
        self.until_gap, self.stretch, self.gap = first, stretch, gap

    cdef void add(self, const int32_t *wrong, Py_ssize_t words) noexcept nogil:
        cdef Py_ssize_t i, run = 0
        cdef int32_t bits, hit
        while run < words:
            wrong += run
            words -= run
            if self.skip:
                run = min(self.skip, words)
                self.skip -= run
                continue
            run = min(self.room, self.until_gap, words)
            bits = hit = 0
            for i in range(run):
                bits += wrong[i]
                hit += wrong[i] != 0
            self.in_group += bits
            self.word_errors += hit
            self.room -= run
            if not self.room:
                self.close_group()
            self.until_gap -= run
            if not self.until_gap:
                self.skip, self.until_gap = self.gap, self.stretch

    cdef void close_group(self) noexcept nogil:
        if self.closed < self.kept.shape[0]:
            self.kept[self.closed] = self.in_group
        self.closed += 1
        self.errors += self.in_group
        self.squares += <double>self.in_group * self.in_group
        self.groups_hit += self.in_group != 0
        self.largest = max(self.largest, self.in_group)
        self.in_group = 0
        self.room = self.group

    def finish(self):
        self.close_group()


cdef class Program:
    """Holds bare addresses: the caller keeps the buffers alive."""

    cdef Step *steps
    cdef Stage *stages
    cdef History *histories
    cdef Py_ssize_t step_count, stage_count, history_count
    cdef public int64_t periods_done
    cdef readonly list loaded
    cdef public bint timed

    def __init__(self, stages, histories, int isa):
        cdef Py_ssize_t i
        self.steps = <Step *>allocate(sum([len(stage.steps) for stage in stages]), sizeof(Step))
        self.stages = <Stage *>allocate(len(stages), sizeof(Stage))
        self.histories = <History *>allocate(len(histories), sizeof(History))
        self.stage_count, self.history_count = len(stages), len(histories)
        for i, stage in enumerate(stages):
            self.stages[i].steps, self.stages[i].step_count = self.steps + self.step_count, len(stage.steps)
            self.stages[i].laps, self.stages[i].laps_at_once = stage.laps, stage.laps_at_once
            if stage.recursion:
                wire_recursion(&self.stages[i].recursion, stage.recursion, stage.steps[len(stage.steps) - 1])
            for step in stage.steps:
                self.step_count += 1
                wire_step(self.steps + self.step_count - 1, step, isa)
        for i, (start, size, period_size) in enumerate(histories):
            self.histories[i] = History(<char *><size_t>start, size, period_size)
        self.loaded = [None] * self.step_count

    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.step_count):
            PyMem_Free(self.steps[i].cursors)
            PyMem_Free(self.steps[i].strides)
        for i in range(self.stage_count):
            PyMem_Free(self.stages[i].recursion.lags)
            PyMem_Free(self.stages[i].recursion.weights)
        PyMem_Free(self.steps)
        PyMem_Free(self.stages)
        PyMem_Free(self.histories)

    def load(self, Py_ssize_t index, Kernel kernel not None, Stream normals, Stream uniforms, uint64_t salt):
        """Give a step its kernel and streams."""
        cdef Step *step = self.steps + index
        self.loaded[index] = (kernel, normals, uniforms, salt)
        step.kernel = <PyObject *>kernel
        step.normal_stream = <PyObject *>normals
        step.uniform_stream = <PyObject *>uniforms
        step.call.salt = salt

    def kernel(self, index):
        return self.loaded[index][0]

    def seconds(self):
        return [self.stages[i].seconds for i in range(self.stage_count)]

    def draw(self, Py_ssize_t stage, Py_ssize_t periods):
        with nogil:
            draw_stage(self.stages + stage, periods)

    def run(self, Py_ssize_t stage, Py_ssize_t periods, Py_ssize_t count=1):
        """Run `count` stages from this one on, on the variates that are in their buffers."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(stage, stage + count):
                run_stage(self.stages + i, periods, self.periods_done)

    def advance(self, Py_ssize_t periods):
        """End a chunk, keeping each wire's history for the next."""
        self.keep_histories(periods)

    def stream(self, int64_t periods, Py_ssize_t chunk, ErrorSums sums not None, wrong_bits, Py_ssize_t words):
        """Draw and run chunk after chunk. The counter writes `words` values a period to `wrong_bits`."""
        cdef const int32_t *wrong = <int32_t *>address(wrong_bits)
        cdef Py_ssize_t i
        with nogil:
            while periods > 0:
                chunk = min(chunk, periods)
                for i in range(self.stage_count):
                    if self.timed:
                        self.stages[i].seconds -= clock_seconds()
                    draw_stage(self.stages + i, chunk)
                    run_stage(self.stages + i, chunk, self.periods_done)
                    if self.timed:
                        self.stages[i].seconds += clock_seconds()
                sums.add(wrong, chunk * words)
                self.keep_histories(chunk)
                periods -= chunk

    @cython.final
    cdef void keep_histories(self, Py_ssize_t periods) noexcept nogil:
        cdef History *history
        for history in self.histories[:self.history_count]:
            memmove(history.start, history.start + periods * history.period_size, history.size)
        self.periods_done += periods


cdef void *allocate(size_t count, size_t size) except NULL:
    cdef void *memory = PyMem_Calloc(count + 1, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef int wire_step(Step *step, wiring, int isa) except -1:
    cdef Py_ssize_t i
    cursors = [wiring.normals, wiring.uniforms, *wiring.inputs, *wiring.outputs]
    step.cursor_count = len(cursors)
    step.cursors = <char **>allocate(2 * step.cursor_count, sizeof(char *))
    step.starts = step.cursors + step.cursor_count
    step.strides = <Py_ssize_t *>allocate(step.cursor_count + 1, sizeof(Py_ssize_t))
    step.strides[step.cursor_count] = -1
    for i, (start, stride) in enumerate(cursors):
        step.starts[i] = <char *><size_t>start
        step.strides[i] = stride
    step.normals = step.strides[0] // sizeof(double)
    step.uniforms = step.strides[1] // sizeof(double)
    step.call.inputs = <void **>step.cursors + 2
    step.call.outputs = step.call.inputs + <Py_ssize_t>len(wiring.inputs)
    step.call.isa = isa
    step.firings = wiring.firings
    return 0


cdef int wire_recursion(Recursion *recursion, weights, last_step) except -1:
    cdef Py_ssize_t k
    recursion.terms = len(weights)
    recursion.y = <double *><size_t>last_step.outputs[0][0]
    recursion.lags = <Py_ssize_t *>allocate(recursion.terms, sizeof(Py_ssize_t))
    recursion.weights = <double *>allocate(recursion.terms + max(weights), sizeof(double))
    recursion.set_aside = recursion.weights + recursion.terms
    for k, lag in enumerate(sorted(weights)):
        recursion.lags[k], recursion.weights[k] = lag, weights[lag]
    return 0


cdef double clock_seconds() noexcept nogil:
    # Reading a thread's CPU time is a system call, which takes longer than most stages do.
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec + 1e-9 * now.tv_nsec


cdef void draw_stage(Stage *stage, Py_ssize_t periods) noexcept nogil:
    cdef Step *step
    cdef Py_ssize_t firings
    for step in stage.steps[:stage.step_count]:
        firings = periods * stage.laps * step.firings
        if step.normals:
            (<Stream>step.normal_stream).fill(<double *>step.starts[0], firings * step.normals)
        if step.uniforms:
            (<Stream>step.uniform_stream).fill(<double *>step.starts[1], firings * step.uniforms)


cdef int run_stage(Stage *stage, Py_ssize_t periods, int64_t periods_done) except -1 nogil:
    cdef Py_ssize_t laps = periods * stage.laps, at_once = stage.laps_at_once or laps, lap = 0
    cdef int64_t laps_done = periods_done * stage.laps
    if stage.recursion.terms:
        return run_recursion(stage, laps, laps_done)
    while lap < laps:
        at_once = min(at_once, laps - lap)
        run_steps(stage.steps, stage.step_count, lap, at_once, laps_done)
        lap += at_once
    return 0


cdef inline int run_steps(
    Step *steps, Py_ssize_t count, Py_ssize_t lap, Py_ssize_t laps, int64_t laps_done
) except -1 nogil:
    cdef Step *step
    cdef Py_ssize_t first
    for step in steps[:count]:
        first = lap * step.firings
        move_cursors(step, first)
        step.call.offset = first
        step.call.position = laps_done * step.firings + first
        (<Kernel>step.kernel).work(&step.call, laps * step.firings)
    return 0


cdef inline void move_cursors(Step *step, Py_ssize_t first) noexcept nogil:
    # A feedback loop comes here for every sample. Ending at a mark, not a count, keeps the compiler from building a
    # vector loop for two or three cursors.
    cdef Py_ssize_t i = 2
    while step.strides[i] >= 0:
        step.cursors[i] = step.starts[i] + first * step.strides[i]
        i += 1
    if step.normals | step.uniforms:
        step.call.normals = <double *>step.starts[0] + first * step.normals
        step.call.uniforms = <double *>step.starts[1] + first * step.uniforms


cdef int run_recursion(Stage *stage, Py_ssize_t laps, int64_t laps_done) except -1 nogil:
    """Runs a linear loop cut open, closes it with the recursion, and then fills in its other wires."""
    cdef Recursion loop = stage.recursion
    cdef Py_ssize_t n, k, longest = loop.lags[loop.terms - 1]
    cdef double *y = loop.y
    cdef double value = (y - 1)[0], weight = loop.weights[0]
    memcpy(loop.set_aside, y - longest, longest * sizeof(double))
    memset(y - longest, 0, (longest + laps) * sizeof(double))
    run_steps(stage.steps, stage.step_count, 0, laps, laps_done)
    memcpy(y - longest, loop.set_aside, longest * sizeof(double))
    if longest == 1:
        for n in range(laps):
            value = y[n] + weight * value
            y[n] = value
    else:
        for n in range(laps):
            value = y[n]
            for k in range(loop.terms - 1, -1, -1):  # the newest last, since it is the one to wait for
                value += loop.weights[k] * y[n - loop.lags[k]]
            y[n] = value
    return run_steps(stage.steps, stage.step_count - 1, 0, laps, laps_done)
