"""Which firings of each block reach a decision, and so how long a trial is."""

import math
from dataclasses import dataclass

from berflow.engine.analysis.loops import loop_memory
from berflow.engine.analysis.settling import SETTLING_PERIODS, settling_periods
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


def trial_layout(schedule: Schedule, counter: str) -> Layout:
    """Walks back from the counter, with its counted period as period 0."""
    reach = {counter: range(schedule.steps[counter].firings)}
    unbounded, unsettled = None, []
    for index, stage in reversed(list(enumerate(schedule.stages))):
        reached = [step for step in stage.steps if step.path in reach]
        if not reached:
            continue
        memory = loop_memory(schedule, index) if stage.is_loop else _memory_in_firings(reached[0])
        if not math.isfinite(memory):
            unbounded = next(step.path for step in stage.steps if step.path in schedule.plan.blocks)
            settling = 0 if reached[0].block.recording else SETTLING_PERIODS
            unsettled += [stage] if settling else []
            memory = settling * (stage.laps if stage.is_loop else reached[0].firings)
        if stage.is_loop:
            _reach_round_loop(stage, reach, math.ceil(memory))
        for step in stage.steps:
            _reach_inputs(schedule, stage, step, reach, not math.isfinite(step.block.memory))
            if not stage.is_loop:
                reach[step.path] = range(reach[step.path].start - math.ceil(memory), reach[step.path].stop)

    guard = max(-(firings.start // schedule.steps[path].firings) for path, firings in reach.items())
    if unsettled:
        guard += settling_periods(schedule, unsettled) - SETTLING_PERIODS
    starts = _data_starts(schedule, counter)
    shifted, own = {}, {}
    for path, firings in reach.items():
        count = schedule.steps[path].firings
        # A correlated process starts afresh with the trial, so all its variates from there on reach the decision.
        start = 0 if schedule.steps[path].block.correlation else firings.start + guard * count
        shifted[path] = whole = range(start, firings.stop + guard * count)
        first = nearest_item(float((starts[path] + guard) * count))
        own[path] = range(max(first, whole.start), min(first + count, whole.stop))
    return Layout(guard + 1, shifted, own, unbounded)


def _memory_in_firings(step: Step) -> float:
    main = next(iter(step.taps), None)
    return step.block.memory / (consumed(step.block, main) if main else 1)


def _reach_round_loop(stage: Stage, reach: dict[str, range], memory: int) -> None:
    per_lap = {step.path: step.firings // stage.laps for step in stage.steps}
    reached = [path for path in per_lap if path in reach]
    first = min(reach[path].start // per_lap[path] for path in reached) - memory
    last = max(-(-reach[path].stop // per_lap[path]) for path in reached)
    reach.update({path: range(first * count, last * count) for path, count in per_lap.items()})


def _reach_inputs(schedule: Schedule, stage: Stage, step: Step, reach: dict[str, range], endless: bool) -> None:
    firings = reach[step.path]
    memory = SETTLING_PERIODS * step.firings if endless else _memory_in_firings(step)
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
