"""Whether a block forgets as soon as it says."""

import math

import numpy as np

from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.contract.rig import Feed, Rig
from berflow.engine.model.block import consumed

# Of an output's peak. A response that is cut where it is negligible leaves a tail that sums to far less.
FORGOTTEN = 1e-6
RESTARTS = 8  # places at which a block is started cold; each costs a run of it
MEMORY_CURE = "set `memory` to the number of earlier items that can affect its output"


def agree(first: dict[str, Array], second: dict[str, Array], tolerance: float = 1e-12) -> bool:
    """Whether two runs' outputs end alike, to within a share of their peak."""
    for name, values in first.items():
        length = min(len(values), len(second[name]))
        a, b = values[-length:], second[name][-length:]
        if a.dtype.kind in "iu":
            if (a != b).any():
                return False
        elif np.abs(a - b).max() > tolerance * np.abs(values).max():
            return False
    return True


def check_memory(rig: Rig) -> None:
    memory = rig.block.memory
    if forgets(rig, memory) or _restarts_with_each_trial(rig):
        return
    raise BlockError(
        f"it declares `memory = {memory:g}`, but its output depends on items from earlier than that",
        f"{MEMORY_CURE.capitalize()}; {measured_memory(rig)}.",
    )


def measured_memory(rig: Rig) -> str:
    short, enough = -1, rig.firings // 2 * rig.taken
    if not forgets(rig, enough):
        return f"on test signals it was more than {enough}, and math.inf stands for no limit"
    while enough - short > 1:
        middle = (short + enough) // 2
        short, enough = (short, middle) if forgets(rig, middle) else (middle, enough)
    return f"on test signals it was {enough}"


def forgets(rig: Rig, memory: float) -> bool:
    """Whether a fresh kernel with another past gives the same outputs once `memory` items have gone by."""
    if not math.isfinite(memory):
        return True
    settling = _settling(rig, memory)
    room = rig.firings - settling - 1
    # Uneven steps, so that a block with a cycle of its own is caught out of phase.
    starts = {1 + (room // 2 + step * (step + 1) // 2) % room for step in range(RESTARTS)} if room > 0 else ()
    return all(_same_after_restart(rig, rig.expected, start, memory) for start in starts)


def _restarts_with_each_trial(rig: Rig) -> bool:
    """A state that never fades does no harm if the kernel renews it at the start of every trial."""
    trial = _settling(rig, rig.block.memory) + 3
    expected = rig.run(rig.feed, trial=trial)
    starts = range(trial, rig.firings - trial, trial)[:RESTARTS]
    if agree(expected, rig.expected) or not starts:
        return False
    return all(_same_after_restart(rig, expected, start, rig.block.memory, trial) for start in starts)


def _settling(rig: Rig, memory: float) -> int:
    return math.ceil(max(memory, rig.block.history) / rig.taken - 1e-9)


def _same_after_restart(rig: Rig, expected: dict[str, Array], start: int, memory: float, trial: int = 0) -> bool:
    settling = _settling(rig, memory)
    target = start + settling
    other, inputs = rig.feed.rolled(start), {}
    for name, rows in rig.feed.inputs.items():
        taken = consumed(rig.block, name)
        kept = max(math.ceil(memory * taken / rig.taken - 1e-9), rig.block.history)
        inputs[name] = _spliced(other.inputs[name], rows, target * taken - kept)
    # All of a correlated process's variates in a trial reach its decision.
    first_variate = start if trial and rig.block.correlation else target - math.ceil(memory / rig.taken - 1e-9)
    normals, uniforms = (
        np.concatenate([before[:first_variate], after[first_variate:]])
        for before, after in zip(other[1:], rig.feed[1:], strict=True)
    )
    outputs = rig.run(Feed(inputs, normals, uniforms), first=start, trial=trial)
    return agree(expected, {name: rows[settling:] for name, rows in outputs.items()}, FORGOTTEN)


def _spliced(before: Array, after: Array, item: int) -> Array:
    rows = after.copy()
    shape = (-1, *rows.shape[2:])
    rows.reshape(shape)[: max(item, 0)] = before.reshape(shape)[: max(item, 0)]
    return rows
