"""Records what wires carry in an unbiased stream."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.limits import MAX_PROBE_BYTES
from berflow.engine.base.signals import Array, Signal
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.netlist.tree import quoted
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule
from berflow.engine.running.machine import CHUNK_BYTES, PYTHON_CHUNK_ITEMS, Key, Machine

# Unless a length is asked for, a recording stops at the first of these that it meets.
USUAL_WORDS = 10_000
USUAL_VALUES = 1 << 19  # on one wire
USUAL_WORK = 5e8  # nanoseconds, roughly


class ProbedWire(NamedTuple):
    name: str
    source: Endpoint
    signal: Signal
    lag: int = 0  # items by which the engine delays an input to line it up


def find_wire(plan: Plan, name: str) -> ProbedWire:
    """The wire at "block" (its main output) or "block.port". A subsystem is named as a block is."""
    groups = plan.diagram.groups

    def ports(path: str) -> list[str]:
        if path in groups:
            return list(groups[path].sources)
        return [*plan.blocks[path].output_ports, *plan.blocks[path].input_ports]

    if name in plan.blocks or name in groups:
        end = Endpoint(name, next(iter(ports(name)), ""))
    else:
        end = Endpoint(*name.rpartition(".")[::2])
    if end.block not in plan.blocks and end.block not in groups:
        known = [*plan.blocks, *groups]
        inner = [path for path in known if path.endswith(f".{name}")]
        cure = f"Did you mean '{inner[0]}'?" if inner else suggest(name, known)
        raise BerflowError(f"there is no block or port {quoted(name)} to probe", cure)
    if end.port not in ports(end.block):
        inside = [path for path in (*plan.blocks, *groups) if path.rpartition(".")[0] == end.block]
        known = [*(f"{end.block}.{port}" for port in ports(end.block)), *inside]
        raise BerflowError(f"there is no block or port {quoted(name)} to probe", suggest(name, known))
    if end in plan.signals:
        return ProbedWire(name, end, plan.signals[end])
    source = groups[end.block].sources[end.port] if end.block in groups else plan.drivers.get(end)
    if source is None:
        raise BerflowError(f"nothing drives '{end}', so there is nothing to probe", "Probe a port that is connected.")
    if end in plan.pads:
        return ProbedWire(name, source, plan.blocks[end.block].signals[end.port], plan.pads[end])
    return ProbedWire(name, source, plan.signals[source])


def word_rate(plan: Plan) -> float:
    """Words a second at the first counter. Where there is none, a word is a symbol of the slowest wire."""
    if plan.counters:
        return plan.blocks[plan.counters[0]].firing_rate
    return min(signal.rate / signal.samples_per_symbol for signal in plan.signals.values())


def record(plan: Plan, wires: Sequence[ProbedWire], words: int | None, key: Key) -> list[Array]:
    """What each wire carries from time zero until `words` words have been sent."""
    sources = [wire.source for wire in wires]
    schedule = Schedule(plan, [source.block for source in sources])
    per_word = [wire.signal.rate / word_rate(plan) for wire in wires]
    per_period = [schedule.wires[schedule.output_tap(source).wire].items for source in sources]
    if words is None:
        words = _usual_words(wires, per_word, schedule.period_work * per_word[0] / per_period[0])
    _check_size(wires, per_word, words)
    counts = [max(1, math.ceil(round(words * items, 6))) for items in per_word]
    recordings = [silence(wire.signal, count) for wire, count in zip(wires, counts, strict=True)]
    chunk = min(PYTHON_CHUNK_ITEMS // schedule.period_items, CHUNK_BYTES // schedule.period_bytes)
    chunk = max(1, chunk, schedule.history_bytes // schedule.period_bytes)
    targets = [samples[wire.lag :] for wire, samples in zip(wires, recordings, strict=True)]
    fill(schedule, sources, targets, key, chunk)
    return recordings


def fill(schedule: Schedule, outputs: Sequence[Endpoint], targets: Sequence[Array], key: Key, chunk: int) -> None:
    """Fill each array with the first items of its output, computing `chunk` periods at a time."""
    taps = [schedule.output_tap(output) for output in outputs]
    sizes = [schedule.wires[tap.wire].items for tap in taps]
    periods = max(math.ceil(len(target) / size) for target, size in zip(targets, sizes, strict=True))
    machine = Machine(schedule, max(1, min(chunk, periods)))
    machine.start(key)
    for done in range(0, periods, chunk):
        check_cancelled()
        count = min(chunk, periods - done)
        machine.run(count)
        for tap, size, target in zip(taps, sizes, targets, strict=True):
            part = target[done * size : (done + count) * size]
            part[...] = machine.read(tap, count)[: len(part)]
        machine.program.advance(count)


def silence(signal: Signal, items: int) -> Array:
    return np.zeros((items,) if signal.lanes == 1 else (items, signal.lanes), signal.dtype)


def _usual_words(wires: Sequence[ProbedWire], per_word: Sequence[float], word_work: float) -> int:
    """Enough for smooth pictures, but quick; at least a frame, and all after the data has arrived."""
    signals = [(wire.signal, items) for wire, items in zip(wires, per_word, strict=True)]
    values = max(signal.lanes * items for signal, items in signals)
    frame = math.ceil(max(signal.frame / items for signal, items in signals)) or 1
    wanted = min(USUAL_WORDS, USUAL_VALUES / values, USUAL_WORK / max(word_work, 1))
    late = max((signal.latency or 0) / items for signal, items in signals)
    return max(1, int(wanted) // frame) * frame + math.ceil(late)


def _check_size(wires: Sequence[ProbedWire], per_word: Sequence[float], words: int) -> None:
    word_bytes = sum(wire.signal.item_bytes * items for wire, items in zip(wires, per_word, strict=True))
    if words * word_bytes > MAX_PROBE_BYTES:
        raise BerflowError(
            f"{words:,} words of these wires take {words * word_bytes / 2**20:,.0f} MiB, "
            f"and a probe keeps at most {MAX_PROBE_BYTES // 2**20} MiB",
            f"Ask for at most {int(MAX_PROBE_BYTES / word_bytes):,} words, or for fewer wires.",
        )
