"""Which firings of each block reach a decision, and so how long a trial is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from berflow.engine.analysis.loops import loop_memory
from berflow.engine.analysis.settling import SETTLING_PERIODS, Settling, measure_settling
from berflow.engine.base.signals import nearest_item
from berflow.engine.model.block import consumed, lead_input, produced
from berflow.engine.planning.schedule import Schedule, Stage, Step


@dataclass(frozen=True)
class Layout:
    """A trial is `periods` long, and its last period at the counter is the counted one."""

    periods: int
    reach: dict[str, range]  # each step's firings that affect the counted period
    own: dict[str, range]  # those that belong to the counted period's data
    unbounded: str | None  # a block whose memory has no limit, which rules trials out
    memory: int = 0  # the periods of the guard that the blocks whose memory has a limit need
    settling: Settling | None = None  # of the others, recordings apart


def trial_layout(schedule: Schedule, counter: str) -> Layout:
    memories = [
        loop_memory(schedule, index) if stage.is_loop else _memory_in_firings(stage.steps[0])
        for index, stage in enumerate(schedule.stages)
    ]
    reach = _reach(schedule, counter, memories, SETTLING_PERIODS)
    stages = (stage for stage, memory in zip(schedule.stages, memories, strict=True) if not math.isfinite(memory))
    endless = [stage for stage in stages if stage.steps[0].path in reach]
    unbounded = next(
        (step.path for stage in endless for step in stage.steps if step.path in schedule.plan.blocks), None
    )
    guard = memory = _guard(schedule, reach)
    settling = None
    if unsettled := [stage for stage in endless if not stage.steps[0].block.recording]:
        settling = measure_settling(schedule, unsettled)
        guard += settling.guard - SETTLING_PERIODS
        memory = _guard(schedule, _reach(schedule, counter, memories, 0))
    starts = _data_starts(schedule, counter)
    shifted, own = {}, {}
    for path, firings in reach.items():
        count = schedule.steps[path].firings
        # A correlated process starts afresh with the trial, so all its variates from there on reach the decision.
        start = 0 if schedule.steps[path].block.correlation else firings.start + guard * count
        shifted[path] = whole = range(start, firings.stop + guard * count)
        first = nearest_item(float((starts[path] + guard) * count))
        own[path] = range(max(first, whole.start), min(first + count, whole.stop))
    return Layout(guard + 1, shifted, own, unbounded, memory, settling)


def _reach(schedule: Schedule, counter: str, memories: Sequence[float], settling: int) -> dict[str, range]:
    """Walks back from the counter's period 0. A memory with no limit counts as `settling` periods."""
    reach = {counter: range(schedule.steps[counter].firings)}
    for stage, memory in reversed(list(zip(schedule.stages, memories, strict=True))):
        reached = [step for step in stage.steps if step.path in reach]
        if not reached:
            continue
        if not math.isfinite(memory):
            memory = (
                0 if reached[0].block.recording else settling * (stage.laps if stage.is_loop else reached[0].firings)
            )
        if stage.is_loop:
            _reach_round_loop(stage, reach, math.ceil(memory))
        for step in stage.steps:
            _reach_inputs(schedule, stage, step, reach, settling)
            if not stage.is_loop:
                reach[step.path] = range(reach[step.path].start - math.ceil(memory), reach[step.path].stop)
    return reach


def _guard(schedule: Schedule, reach: dict[str, range]) -> int:
    return max(-(firings.start // schedule.steps[path].firings) for path, firings in reach.items())


def _memory_in_firings(step: Step) -> float:
    main = next(iter(step.taps), None)
    return step.block.memory / (consumed(step.block, main) if main else 1)


def _reach_round_loop(stage: Stage, reach: dict[str, range], memory: int) -> None:
    per_lap = {step.path: step.firings // stage.laps for step in stage.steps}
    reached = [path for path in per_lap if path in reach]
    first = min(reach[path].start // per_lap[path] for path in reached) - memory
    last = max(-(-reach[path].stop // per_lap[path]) for path in reached)
    reach.update({path: range(first * count, last * count) for path, count in per_lap.items()})


def _reach_inputs(schedule: Schedule, stage: Stage, step: Step, reach: dict[str, range], settling: int) -> None:
    firings = reach[step.path]
    memory = _memory_in_firings(step) if math.isfinite(step.block.memory) else settling * step.firings
    for name, (wire, lag) in step.taps.items():
        if schedule.stages[schedule.stage_index[wire.block]] is stage:
            continue
        taken, given = consumed(step.block, name), produced(schedule.steps[wire.block].block, wire.port)
        earlier = max(math.ceil(memory * taken - 1e-9), step.block.history)
        first = (firings.start * taken - lag - earlier) // given
        last = -(-(firings.stop * taken - lag) // given)
        known = reach.get(wire.block, range(first, last))
        reach[wire.block] = range(min(first, known.start), max(last, known.stop))


def _data_starts(schedule: Schedule, counter: str) -> dict[str, float]:
    """The time, in periods, at which each step starts on the counted period's data."""
    late = {path: _lateness(schedule, step) for path, step in schedule.steps.items()}
    starts = {counter: 0.0}
    origin = late[counter] or 0.0
    for stage in reversed(schedule.stages):
        for step in reversed(stage.steps):
            if (lateness := late[step.path]) is not None:
                starts[step.path] = lateness - origin
            start = starts.setdefault(step.path, 0.0)
            # A step that sees no data, such as a noise source, is timed by the one that reads it.
            for wire, lag in step.taps.values():
                feeder = schedule.steps[wire.block]
                own_latency = feeder.block.latency / schedule.wires[wire].items
                starts.setdefault(wire.block, start - lag / schedule.wires[wire].items - own_latency)
    return starts


def _lateness(schedule: Schedule, step: Step) -> float | None:
    if lead := lead_input(step.block):
        latency, items = step.block.signals[lead].latency, consumed(step.block, lead) * step.firings
    else:
        wire = schedule.wires[step.outputs()[0]]
        latency, items = wire.signal.latency, wire.items
    return None if latency is None else latency / items
