"""Checks of what reaches a block."""

from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Signal
from berflow.engine.model.block import Block, wired_inputs


def check_optical(signal: Signal) -> None:
    if signal.kind == "real" and signal.unit not in (None, "W"):
        raise BlockError(
            f"it takes optical power in W, but gets {signal.unit}", "Put it between the laser and the detector."
        )


def check_one_lane(block: Block, *ports: str) -> None:
    """On the named inputs, or else on all that the block's kernel reads."""
    for port in ports or wired_inputs(block):
        if port in block.signals and (lanes := block.signals[port].lanes) != 1:
            raise BlockError(
                f"its input '{port}' has {lanes} lanes, such as polarizations or channels, but it takes only one",
                "Detect the light with a balanced_detector, which adds them up, or give the optical noise "
                "'polarizations: 1'.",
            )


def check_same_lanes(block: Block, first: str, second: str) -> None:
    lanes = [block.signals[port].lanes for port in (first, second) if port in block.signals]
    if len(set(lanes)) > 1:
        raise BlockError(f"its inputs have {lanes[0]} and {lanes[1]} lanes", "Give it signals of one shape.")
