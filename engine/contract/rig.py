"""Runs one block of a plan by itself, on chosen inputs and variates."""

import itertools
import math
import pickle
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import consumed, produced
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule, Stage, Step, Tap, Wire
from berflow.engine.running.machine import Machine

MOST_SAMPLE_ITEMS = 1 << 22  # to which a sample grows for a block with a long memory; it bounds the check's cost
UNWRITTEN = 0xFF  # as a byte of a real number, NaN
FENCE_ITEMS = 64  # of zeros in front of each input's history, which a block that reads too far back gets


class Feed(NamedTuple):
    """Everything that a block reads. Each array has a row for each firing."""

    inputs: Mapping[str, Array]
    normals: Array
    uniforms: Array

    def with_inputs(self, change: Callable[[Array], Array]) -> "Feed":
        return self._replace(inputs={name: change(items) for name, items in self.inputs.items()})

    def rolled(self, firings: int) -> "Feed":
        normals, uniforms = (np.roll(rows, firings, axis=0) for rows in (self.normals, self.uniforms))
        return Feed(self.with_inputs(lambda items: np.roll(items, firings, axis=0)).inputs, normals, uniforms)


class _Alone(Schedule):
    """A schedule of one step, with a wire of its own on every port."""

    def __init__(self, plan: Plan, path: str) -> None:
        block = plan.blocks[path]
        taps = {name: Tap(Endpoint(f"into {path}", name), 0) for name in plan.wired(path)}
        step = Step(path, block, 1, taps)
        self.plan, self.steps, self.stages = plan, {path: step}, [Stage((step,))]
        self.wires = {output: Wire(plan.signals[output], produced(block, output.port)) for output in step.outputs()}
        for name, tap in taps.items():
            self.wires[tap.wire] = Wire(block.signals[name], consumed(block, name), block.history + FENCE_ITEMS)


class Rig:
    """`feed` is what the block gets in its diagram: `firings` firings, or about `items` items if that is fewer."""

    def __init__(self, plan: Plan, path: str, firings: int, items: int) -> None:
        self.block = block = plan.blocks[path]
        alone = _Alone(plan, path)
        self.step = alone.steps[path]
        self.taken = consumed(block, next(iter(self.step.taps))) if self.step.taps else 1
        self.items_per_firing = alone.period_items
        memory = block.memory if math.isfinite(block.memory) else 0
        self.reach = math.ceil(max(memory, block.history, block.latency) / self.taken)  # in firings
        wanted = min(firings, max(8, items // self.items_per_firing))
        self.firings = max(wanted, min(wanted + 3 * self.reach, MOST_SAMPLE_ITEMS // self.items_per_firing))
        self.feed = self._sample(Schedule(plan, [path]))
        self._machine = Machine(alone, self.firings + 1)
        self.expected = self.run(self.feed)

    @property
    def kernel(self) -> Kernel:
        """The last run's."""
        return self._machine.program.kernel(0)

    def run(
        self, feed: Feed, chunks: Iterable[int] = (), first: int = 0, trial: int = 0, seed: int = 0
    ) -> dict[str, Array]:
        """Each output, with a row for each firing from `first` on, from a fresh kernel.

        The firings that `chunks` leaves over go in one last chunk. `trial` is the firings in a trial.
        """
        self._machine.start(("contract", seed), trial)
        self._machine.program.advance(first)
        pieces = []
        for count in itertools.chain(chunks, [self.firings]):
            if count := min(count, self.firings - first):
                pieces.append(self._run_chunk(feed, first, count))
                first += count
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in self.block.output_ports}

    def run_restored(self) -> tuple[dict[str, Array], dict[str, Array]]:
        """The second half of the outputs: of an unbroken run, and after a detour and a return to the snapshot."""
        half, rest = self.firings // 2, self.firings - self.firings // 2
        self._machine.start(("contract", 0))
        self._run_chunk(self.feed, 0, half)
        snapshot = self._machine.save()
        unbroken = self._run_chunk(self.feed, half, rest)
        for detour in (1, 2, 3):  # several, since a state of one bit may come back by luck
            self._run_chunk(self.feed.rolled(detour), 0, min(detour, rest))
            self._machine.restore(snapshot)
            if not all(
                map(np.array_equal, unbroken.values(), (again := self._run_chunk(self.feed, half, rest)).values())
            ):
                break
        return unbroken, again

    def changed_state(self) -> dict[str, Any]:
        """The attributes that a run changes, as far as they can be seen."""
        self._machine.start(("contract", 0))
        before = {name: _frozen(value) for name, value in self.kernel.state().items()}
        self._run_chunk(self.feed, 0, self.firings - 1)
        return {name: value for name, value in self.kernel.state().items() if _frozen(value) != before.get(name)}

    def _sample(self, schedule: Schedule) -> Feed:
        step = schedule.steps[self.step.path]
        periods = -(-self.firings // step.firings)
        machine = Machine(schedule, periods)
        machine.start(("contract sample",))
        last = schedule.stage_index[step.path]
        machine.run(periods, range(last + schedule.stages[last].is_loop))
        if not schedule.stages[last].is_loop:
            machine.program.draw(last, periods)
        inputs = {name: _rows(machine.read(tap, periods), periods * step.firings) for name, tap in step.taps.items()}
        feed = Feed(inputs, machine.normals[step.path][: self.firings], machine.uniforms[step.path][: self.firings])
        return feed.with_inputs(lambda items: items[: self.firings])

    def _run_chunk(self, feed: Feed, first: int, count: int) -> dict[str, Array]:
        machine, path, history = self._machine, self.step.path, self.block.history
        given = [
            (machine.normals[path][:count], feed.normals[first : first + count]),
            (machine.uniforms[path][:count], feed.uniforms[first : first + count]),
        ]
        for name, tap in self.step.taps.items():
            taken, rows = consumed(self.block, name), feed.inputs[name]
            machine.read(tap, count + 1, history + FENCE_ITEMS)[...] = 0
            known = min(history, first * taken)
            items = rows.reshape(-1, *rows.shape[2:])[first * taken - known : (first + count) * taken]
            given.append((machine.read(tap, count, known), items))
        for buffer, values in given:
            buffer[...] = values
        outputs = {out.port: _rows(machine.read(Tap(out, 0), count + 1), count + 1) for out in self.step.outputs()}
        for rows in outputs.values():
            rows.view(np.uint8)[...] = UNWRITTEN
        machine.run(count, draw=False)
        if not all(np.array_equal(buffer, values, equal_nan=True) for buffer, values in given):
            raise BlockError("it overwrites its inputs or variates", "Write only to the outputs.")
        for name, rows in outputs.items():
            _check_written(name, rows)
        machine.program.advance(count)
        return {name: rows[:-1].copy() for name, rows in outputs.items()}


def _rows(items: Array, firings: int) -> Array:
    return items.reshape(firings, -1, *items.shape[1:])


def _check_written(port: str, rows: Array) -> None:
    """The last row lies beyond the chunk."""
    cure = "Write `produces` items for each firing."
    if (rows[-1].view(np.uint8) != UNWRITTEN).any():
        raise BlockError(f"it writes more items to its output '{port}' than its declared rate allows", cure)
    if not np.isfinite(rows[:-1]).all() or (rows.dtype == np.uint8 and rows[:-1].max() > 1):
        raise BlockError(f"it leaves items of its output '{port}' unwritten, NaN or out of range", cure)


def _frozen(value: Any) -> object:
    try:
        return pickle.dumps(value)
    except Exception:  # a function or an open file
        return id(value)
