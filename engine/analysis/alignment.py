"""Notices a counter that compares each received bit with the wrong sent one."""

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array
from berflow.engine.model.block import consumed, data_rank
from berflow.engine.planning.block_errors import is_built_in
from berflow.engine.planning.schedule import Schedule, Step
from berflow.engine.running.machine import CHUNK_BYTES, Machine

COMPARED_BITS = 512
MOST_SLIP = 128  # bits, either way
SUSPECT_SHARE = 0.25  # of wrong bits


def warn_of_slip(schedule: Schedule, counter: str, guard: int) -> None:
    """Where the latency may be other than the plan has it, tries whether a slip would spare most of the errors."""
    if not any(_latency_is_in_doubt(schedule, step) for step in schedule.steps.values()):
        return
    step = schedule.steps[counter]
    received, sent = _bits(schedule, step, guard, COMPARED_BITS + 2 * MOST_SLIP)
    shifted = np.lib.stride_tricks.sliding_window_view(received, COMPARED_BITS)
    wrong = (shifted != sent[MOST_SLIP:-MOST_SLIP]).mean(axis=1)
    unslipped = min(wrong[MOST_SLIP], 1 - wrong[MOST_SLIP])  # an inverted signal is still in step
    if unslipped > max(SUSPECT_SHARE, 2 * wrong.min()):
        slip = int(wrong.argmin()) - MOST_SLIP
        step.block.warn(
            f"The data arrives about {abs(slip)} bit{'s' * (abs(slip) > 1)} {'later' if slip > 0 else 'earlier'} than "
            "the blocks declare, so the wrong bits are compared. Correct the `latency` of your own block; or, where "
            "the later of two paths is the stronger, declare its lag as the `delay` of a fir_filter with taps [1]."
        )


def _latency_is_in_doubt(schedule: Schedule, step: Step) -> bool:
    """For a user's block, and where the data comes in at two different times."""
    block = step.block
    if step.path in schedule.plan.blocks and not is_built_in(type(block)):
        return True
    signals = ((name, block.signals[name]) for name in step.taps if not block.input_ports[name].aligned)
    return len({(signal.latency or 0) / consumed(block, name) for name, signal in signals if not data_rank(signal)}) > 1


def _bits(schedule: Schedule, counter: Step, guard: int, count: int) -> tuple[Array, Array]:
    """The first `count` bits on the counter's two inputs after the guard."""
    per_period = counter.firings * consumed(counter.block, "received")
    periods = guard - (-count // per_period)
    chunk = max(1, min(periods, CHUNK_BYTES // schedule.period_bytes))
    machine, pieces = Machine(schedule, chunk), []
    machine.start(("slip",), first_period=-guard)
    for done in range(0, periods, chunk):
        check_cancelled()
        machine.run(size := min(chunk, periods - done))
        pieces.append(np.array([machine.read(tap, size).ravel() for tap in counter.taps.values()]))
        machine.program.advance(size)
    received, sent = np.hstack(pieces)[:, guard * per_period :][:, :count]
    return received, sent
