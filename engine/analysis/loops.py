"""How long a feedback loop remembers, and how a linear one can run a chunk at a time."""

import math
from dataclasses import replace

import numpy as np

from berflow.engine.base.signals import NEGLIGIBLE, Array
from berflow.engine.planning.schedule import Schedule, Stage, Tap
from berflow.engine.running.machine import Machine

LONGEST_MEMORY_ITEMS = 1 << 20  # a response that lasts longer counts as endless, which bounds the time to find out
LONG_DELAY = 32  # laps, from which a loop's own steps are long enough


def loop_memory(schedule: Schedule, index: int) -> float:
    """In laps. A linear loop remembers until its response to an impulse is negligible, any other for ever."""
    stage = schedule.stages[index]
    if not all(step.block.linear and math.isfinite(step.block.memory) for step in stage.steps):
        return math.inf
    inside = {step.path for step in stage.steps}
    taps = [(tap, step.block) for step in stage.steps for tap in step.taps.values()]
    # The loop is taken to be quiet only after a silence longer than all its delays together.
    silence = sum(
        math.ceil((tap.lag + max(block.memory, block.history)) / schedule.wires[tap.wire].items) for tap, block in taps
    )
    periods = max(2 * silence, 4096 // schedule.period_items, 1)
    entries = {tap.wire for tap, _ in taps if tap.wire.block not in inside}
    machine, undisturbed = Machine(schedule, periods), Machine(schedule, periods)
    sources = [machine.read(Tap(entry, 0), periods) for entry in entries]
    sources += [rows[path] for rows in (machine.normals, machine.uniforms) for path in inside if rows[path].size]
    memory = 0.0
    for kicked in sources:
        for each in (machine, undisturbed):
            each.silence()
            each.start(("loop memory",))
        first_lap = kicked.reshape(periods * stage.laps, -1)[0]
        first_lap[:] = np.sqrt(np.arange(2, 2 + len(first_lap)))  # uneven, so that no filter cancels it
        memory = max(memory, _laps_until_quiet(machine, undisturbed, index, kicked))
    return memory


def _laps_until_quiet(machine: Machine, undisturbed: Machine, index: int, kicked: Array) -> float:
    """A linear block may add a constant, so the response is the difference from a run with no impulse."""
    schedule, periods = machine.schedule, machine.capacity
    stage = schedule.stages[index]
    outputs = [Tap(output, 0) for step in stage.steps for output in step.outputs()]
    peaks = np.zeros((len(outputs), 1))
    laps = periods * stage.laps
    last_loud = 0
    for chunk in range(2 + LONGEST_MEMORY_ITEMS // (periods * schedule.period_items)):
        for each in (machine, undisturbed):
            each.run(periods, [index], draw=False)
        with np.errstate(all="ignore"):
            responses = (machine.read(tap, periods) - undisturbed.read(tap, periods) for tap in outputs)
            sizes = np.array([np.abs(response).reshape(laps, -1).max(axis=1) for response in responses])
        if not np.isfinite(sizes).all():
            break
        peaks = np.maximum(peaks, sizes.max(axis=1, keepdims=True))
        if len(loud := np.flatnonzero((sizes > NEGLIGIBLE * peaks).any(axis=0))):
            last_loud = chunk * laps + int(loud[-1])
        if last_loud < (chunk + 0.5) * laps:
            return last_loud
        for each in (machine, undisturbed):
            each.program.advance(periods)
        kicked[...] = 0
    return math.inf


def find_recursions(schedule: Schedule) -> None:
    """Measures the recursion of each short loop that amounts to y[n] = f[n] + a y[n-1] + b y[n-2] + ..."""
    lags = {index: found for index, stage in enumerate(schedule.stages) if (found := _feedback_lags(schedule, stage))}
    if not lags:
        return
    machine = Machine(schedule, 1)
    machine.start(("recursion",))
    for index, found in lags.items():
        stage = schedule.stages[index]
        wire, responses = stage.steps[-1].outputs()[0], {}
        for lag in (0, *found):  # an impulse at lag 0 is overwritten unheard, which gives the response to silence
            machine.silence()
            machine.read(Tap(wire, lag), 1)[0] = 1
            machine.run(1, [index], draw=False)
            responses[lag] = float(machine.read(Tap(wire, 0), 1)[0])
        schedule.stages[index] = replace(stage, recursion={lag: responses[lag] - responses[0] for lag in found})


def _feedback_lags(schedule: Schedule, stage: Stage) -> set[int]:
    """Empty unless the loop's blocks are linear and keep nothing, and all its delays start from its last output."""
    if not 0 < stage.laps_at_once < LONG_DELAY:
        return set()
    inside, last = {step.path for step in stage.steps}, stage.steps[-1]
    for step in stage.steps:
        block, wires = step.block, [schedule.wires[output] for output in step.outputs()]
        if not block.linear or block.memory or block.history or block.correlation:
            return set()
        if any((wire.items, wire.signal.kind, wire.signal.lanes) != (stage.laps, "real", 1) for wire in wires):
            return set()
    delayed = [
        (step, tap) for step in stage.steps for tap in step.taps.values() if tap.lag and tap.wire.block in inside
    ]
    if any(step is last or [tap.wire] != last.outputs() for step, tap in delayed):
        return set()
    return {tap.lag for _, tap in delayed}
