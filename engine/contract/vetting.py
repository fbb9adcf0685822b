"""A quick test of users' blocks before they run, since a false declaration would give a wrong BER in silence."""

import math

from berflow.engine.contract.checks import check_chunks, check_latency, check_linearity, check_margin, check_replay
from berflow.engine.contract.memory import MEMORY_CURE, check_memory, forgets, measured_memory
from berflow.engine.contract.rig import Rig
from berflow.engine.model.block import Block
from berflow.engine.planning.block_errors import is_built_in
from berflow.engine.planning.schedule import Schedule

# The length of the trial, whichever is less. It comes before every run, so it is shorter than the contract test.
FIRINGS = 384
ITEMS = 1 << 13


def vet_user_blocks(schedule: Schedule) -> None:
    """Refuses a block that breaks its declaration. One with state and no declared memory gets unlimited memory."""
    plan = schedule.plan
    alike: dict[object, str] = {}
    for path in schedule.steps:
        node = plan.diagram.nodes.get(path)
        if node is None or is_built_in(node.block_type) or path in plan.undeclared_memory:
            continue
        block = plan.blocks[path]
        first = alike.setdefault((node.block_type, repr(node.values), repr(block.consumes), block.memory), path)
        if first == path:
            with plan.blaming(path):
                cure = _vet(Rig(plan, path, FIRINGS, ITEMS))
        else:
            cure = plan.undeclared_memory.get(first)
        if cure:
            block.memory = math.inf
            plan.undeclared_memory[path] = cure


def _vet(rig: Rig) -> str | None:
    """What to declare, if the block has state and says nothing of its memory."""
    for check in (check_replay, check_chunks, check_linearity, check_margin):
        check(rig)
    if _declares_memory(rig.block):
        check_memory(rig)
    elif not forgets(rig, 0):
        return f"{MEMORY_CURE}; {measured_memory(rig)}"
    elif rig.changed_state():  # it may matter only after a rare event, which is just what a deep BER is made of
        return f"{MEMORY_CURE}, even if that is 0"
    if next(iter(rig.expected.values())).dtype.kind in "fc":  # decisions change too seldom to time in a short trial
        check_latency(rig)
    return None


def _declares_memory(block: Block) -> bool:
    return any("memory" in vars(owner) for owner in (block, *type(block).__mro__) if owner is not Block)
