"""Notices values too large for floating point, which a decider would turn into bits that look ordinary."""

import numpy as np

from berflow.engine.base.errors import BlockError
from berflow.engine.planning.schedule import Tap
from berflow.engine.running.machine import Machine


def check_finite(machine: Machine) -> None:
    """Looks at the chunk that has just run, and blames the first block whose output has overflowed."""
    schedule = machine.schedule
    for step in (step for stage in schedule.stages for step in stage.steps if step.path in schedule.plan.blocks):
        for output in step.outputs():
            values = machine.read(Tap(output, 0), machine.capacity)
            if values.dtype.kind in "fc" and not np.isfinite(values).all():
                with schedule.plan.blaming(step.path):
                    raise BlockError(
                        "its output is infinite or not a number",
                        "Check the levels and gains up to here, and that every feedback loop is stable.",
                    )
