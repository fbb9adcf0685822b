"""A schedule with buffers and kernels: what one thread runs."""

import functools
import math
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels._noise import Stream
from berflow.engine.kernels._per_sample import PerSampleKernel
from berflow.engine.kernels._scheduler import Program
from berflow.engine.kernels.python_kernel import Binding, PortBuffer, PythonKernel
from berflow.engine.kernels.streams import instruction_set, stream_key
from berflow.engine.model.block import consumed, produced, wired_inputs
from berflow.engine.planning.schedule import Schedule, Step, Tap, Wire

CACHE_LINE = 64  # bytes, on x86-64; also the width of an AVX-512 vector
CHUNK_BYTES = 1 << 24  # the most for a chunk of several periods, which bounds each worker's memory
# Items on the fastest wire. A compiled chunk stays in the first caches; a Python block needs more to hide its calls.
COMPILED_CHUNK_ITEMS = 1024
PYTHON_CHUNK_ITEMS = 16384

Key = tuple[object, ...]  # names one batch's variates: the seed, the stage and the batch number
Cursor = tuple[int, int]  # an address, and the bytes by which a firing moves it


class StepWiring(NamedTuple):
    firings: int
    normals: Cursor
    uniforms: Cursor
    inputs: list[Cursor]
    outputs: list[Cursor]


class StageWiring(NamedTuple):
    steps: list[StepWiring]
    laps: int
    laps_at_once: int
    recursion: Mapping[int, float]


class Snapshot(NamedTuple):
    """All that a machine carries from one chunk to the next."""

    periods_done: int
    histories: list[Array]
    steps: list[tuple[Kernel, Any, Stream | None, Stream | None, int]]  # a kernel, its state, its streams and its salt


class Machine:
    """Holds `capacity` periods of every wire, and of every random step's variates."""

    def __init__(self, schedule: Schedule, capacity: int) -> None:
        self.schedule = schedule
        self.capacity = capacity
        self.isa = instruction_set()
        self._steps = [step for stage in schedule.stages for step in stage.steps]
        self._buffers = {name: self._wire_buffer(wire) for name, wire in schedule.wires.items()}
        self.normals = {s.path: _aligned((capacity * s.firings, s.block.normals)) for s in self._steps}
        self.uniforms = {s.path: _aligned((capacity * s.firings, s.block.uniforms)) for s in self._steps}
        stages = [
            StageWiring(
                [self._wiring(step, stage.laps) for step in stage.steps],
                stage.laps,
                stage.laps_at_once,
                stage.recursion,
            )
            for stage in schedule.stages
        ]
        self._histories = [self._buffers[name][: wire.history] for name, wire in schedule.wires.items() if wire.history]
        kept = [
            (
                self._buffers[name].ctypes.data,
                wire.history * wire.signal.item_bytes,
                wire.items * wire.signal.item_bytes,
            )
            for name, wire in schedule.wires.items()
            if wire.history
        ]
        self.program = Program(stages, kept, self.isa)

    @property
    def ffts(self) -> int:
        """Taken since the batch began."""
        return sum(kernel.ffts for kernel, *_ in self.program.loaded if isinstance(kernel, PythonKernel))

    def start(self, key: Key, trial_periods: int = 0, first_period: int = 0) -> None:
        """Begin a batch: silent wires, fresh kernels, and the streams that `key` names."""
        for history in self._histories:
            history[...] = 0
        self.program.periods_done = 0
        plan = self.schedule.plan
        for index, step in enumerate(self._steps):
            blame = functools.partial(plan.blaming, step.path) if step.path in plan.blocks else nullcontext
            with blame():
                kernel = step.block.kernel()
            kernel.trial_firings = trial_periods * step.firings
            kernel.seek(first_period * step.firings)
            if len(outputs := step.outputs()) == 1 and (picked := self.schedule.wires[outputs[0]].picked):
                kernel.compute_only(picked[0], sorted(picked[1]))
            if isinstance(kernel, PythonKernel):
                kernel.binding = self._binding(step, blame)
            elif isinstance(kernel, PerSampleKernel):
                kernel.blame = blame
            self.program.load(index, kernel, None, None, 0)
        self.seed(key)

    def seed(self, key: Key) -> None:
        """Go on with the streams that `key` names."""
        for index, step in enumerate(self._steps):
            secret = stream_key(*key, self.schedule.plan.stream_names.get(step.path))
            normals = Stream(secret, True, self.isa) if step.block.normals else None
            uniforms = Stream(secret, False, self.isa) if step.block.uniforms else None
            self.program.load(index, self.program.kernel(index), normals, uniforms, int.from_bytes(secret[:8]))

    def save(self) -> Snapshot:
        """Between two chunks. This machine can go back to it any number of times, even after another `start`."""
        steps = [
            (kernel, kernel.save(), normals and normals.copy(), uniforms and uniforms.copy(), salt)
            for kernel, normals, uniforms, salt in self.program.loaded
        ]
        return Snapshot(self.program.periods_done, [history.copy() for history in self._histories], steps)

    def restore(self, snapshot: Snapshot, salt: int = 0) -> None:
        """Go on as from the snapshot, bit for bit; `seed` then branches off. Another `salt` breaks ties otherwise."""
        self.program.periods_done = snapshot.periods_done
        for history, values in zip(self._histories, snapshot.histories, strict=True):
            history[...] = values
        for index, (kernel, state, normals, uniforms, own_salt) in enumerate(snapshot.steps):
            kernel.restore(state)
            self.program.load(index, kernel, normals and normals.copy(), uniforms and uniforms.copy(), own_salt ^ salt)

    def run(self, periods: int, stages: Iterable[int] | None = None, *, draw: bool = True) -> None:
        """Run one chunk. With `draw` off, the kernels use whatever variates are in the buffers."""
        for index in range(len(self.schedule.stages)) if stages is None else stages:
            check_cancelled()
            if draw:
                self.program.draw(index, periods)
            self.program.run(index, periods)

    def read(self, tap: Tap, periods: int, history: int = 0) -> Array:
        """A view of the chunk's items at a tap."""
        wire = self.schedule.wires[tap.wire]
        first = wire.history - tap.lag
        return self._buffers[tap.wire][first - history : first + periods * wire.items]

    def silence(self) -> None:
        """Zero every wire and variate."""
        for buffer in (*self._buffers.values(), *self.normals.values(), *self.uniforms.values()):
            buffer[...] = 0

    def _wire_buffer(self, wire: Wire) -> Array:
        items, lanes = wire.history + self.capacity * wire.items, wire.signal.lanes
        shape = (items,) if lanes == 1 else (items, lanes)
        return _aligned(shape, wire.signal.dtype, wire.history * wire.signal.item_bytes)

    def _wiring(self, step: Step, laps: int) -> StepWiring:
        def cursor(tap: Tap | None, items: int) -> Cursor:
            if tap is None:
                return 0, 0
            return self.read(tap, 1).ctypes.data, items * self.schedule.wires[tap.wire].signal.item_bytes

        block = step.block
        return StepWiring(
            step.firings // laps,
            (self.normals[step.path].ctypes.data, 8 * block.normals),
            (self.uniforms[step.path].ctypes.data, 8 * block.uniforms),
            [cursor(step.taps.get(name), consumed(block, name)) for name in wired_inputs(block)],
            [cursor(Tap(output, 0), produced(block, output.port)) for output in step.outputs()],
        )

    def _binding(self, step: Step, blame: Any) -> Binding:
        def port(name: str, tap: Tap, per_firing: int, history: int | None) -> PortBuffer:
            items = self.read(tap, self.capacity, history or 0)
            items.flags.writeable = history is None  # other blocks read the same input
            return PortBuffer(name, self.schedule.wires[tap.wire].signal.kind, items, per_firing)

        block = step.block
        inputs = [
            port(name, step.taps[name], consumed(block, name), block.history) if name in step.taps else None
            for name in wired_inputs(block)
        ]
        outputs = [port(out.port, Tap(out, 0), produced(block, out.port), None) for out in step.outputs()]
        variates = {}
        for name, rows in (("normals", self.normals[step.path]), ("uniforms", self.uniforms[step.path])):
            if rows.size:
                variates[name] = rows[:, 0] if rows.shape[1] == 1 else rows[:]
                variates[name].flags.writeable = False  # an estimator may replay them
        return Binding(inputs, outputs, variates, block.history, blame)


def _aligned(shape: tuple[int, ...], dtype: Any = np.float64, skip: int = 0) -> Array:
    """Zeros whose byte number `skip` starts a cache line, since a vector that straddles two costs double."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    start = -(raw.ctypes.data + skip) % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
