"""Biases that a netlist writes on its random blocks."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

from berflow.engine.block import Block, Port
from berflow.engine.signals import Array

if TYPE_CHECKING:
    from berflow.engine.trials import Window

CONTROL = Port("bit", "what was sent, for a bias that depends on it", optional=True, watched=True)


class Weighing(NamedTuple):
    """What a bias did to a run of trials; a value for each trial."""

    log_weight: Array
    # The probability of the outcomes that the bias cannot produce although it means to cover everything.
    unreachable: Array | None = None
    # For a bias that leaves outcomes out on purpose: the share of its law that lies nearer the region's edge than
    # this trial does. Errors at small values show that the region cuts errors off.
    depth: Array | None = None


class Bias(ABC):
    """A changed law for the counted word of a trial."""

    @abstractmethod
    def apply(self, window: "Window") -> Weighing:
        """Run the block through `window.run()`, changing its variates before or its outputs after."""


class RandomBlock(Block):
    """A block that draws variates, on which a netlist can write a bias."""

    abstract = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.input_ports = {**cls.input_ports, "control": CONTROL}

    def written_bias(self) -> Bias | None:
        """The netlist's bias, or None if there is none."""
        return None
