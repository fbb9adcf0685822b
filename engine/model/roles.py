"""The parts that a block can play for the estimators."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array, as_symbols
from berflow.engine.kernels._kernel import TiltableKernel
from berflow.engine.kernels._planes import plane_gaps
from berflow.engine.model.bias import RandomBlock
from berflow.engine.model.block import Block
from berflow.engine.model.window import Window


class DataSource(Block):
    """Gives the data as independent bits, so an estimator may choose them and weight the choice."""

    abstract = True
    inputs = {}
    outputs = {"out": "bit"}
    probability: float  # of a 1


class Counter(Block):
    """Has the inputs `received` and `sent`, fires once a word, and gives the word's number of wrong bits."""

    abstract = True


class Recording(Block):
    """Plays `items` over and over. The engine may cut them, to keep a pattern in step with a capture."""

    abstract = True
    items: Array
    recorded_rate: float | None = None  # items a second; it sets the diagram's clock where no block fixes one


class SymbolSampler(Block, ABC):
    """Reads each symbol at one instant, which the engine measures where `offset` is "best"."""

    abstract = True
    offset: float | str

    @property
    def lateness(self) -> float:
        """The offset as a number: 0 until the best one has been measured."""
        return 0.0 if isinstance(self.offset, str) else self.offset

    @abstractmethod
    def values_at(self, items: Array, offset: float) -> Array:
        """What it would give for a whole stream at another offset, each symbol in the same place as now."""


class Boundaries(NamedTuple):
    """For each sent symbol and each rival: the rival wins where two weighted statistics sum to more than a level."""

    statistic: Array  # [symbol, rival, 2], int32: which statistics
    weight: Array  # [symbol, rival, 2]
    level: Array  # [symbol, rival]; infinite where a symbol has fewer rivals

    def gaps(self, statistics: Array, sent: Array) -> Array:
        """How far each row of statistics is from each of its sent symbol's planes: [rival, row]."""
        return plane_gaps(*self, statistics, sent)


class Decider(Block):
    """Turns the statistics of one firing into the bits of one word.

    Complex statistics count as two reals. A symbol is the word's bits as a binary number, first bit highest.
    """

    abstract = True
    outputs = {"out": "bit"}

    @property
    def has_margin(self) -> bool:
        names = "margin", "margin_of_bits", "boundaries"
        return any(getattr(type(self), name) is not getattr(Decider, name) for name in names)

    def boundaries(self) -> Boundaries | None:
        """The planes that bound each symbol's region, where they are planes."""
        return None

    def margin(self, statistics: Array, sent: Array) -> Array:
        """How far each row of statistics is from losing its sent symbol: negative for an error, 0 for a tie."""
        planes = self.boundaries()
        if planes is None:
            raise NotImplementedError(f"{self.type_name} gives neither boundaries nor a margin")
        return planes.gaps(statistics, sent).min(axis=0)

    def margin_of_bits(self, statistics: Array, sent: Array) -> Array:
        """The same, given a row of sent bits for each word. It suits a decoder of long words."""
        return self.margin(statistics, as_symbols(sent))


class TiltableSource(RandomBlock, ABC):
    """A random block with one output a firing, whose law given its input has a known cumulant generating function.

    Arrays here have a row for each trial and a column for each real number of the output.
    """

    abstract = True
    gaussian_sigma: float | None = None  # of each real number, if the block does no more than add Gaussian noise

    @property
    def tiltable(self) -> bool:
        return True

    @abstractmethod
    def kernel(self) -> TiltableKernel: ...

    @abstractmethod
    def intensities(self, window: Window) -> Array:
        """What the kernel's cumulants need to know about each output's law."""

    @abstractmethod
    def write_mean(self, window: Window) -> None:
        """Write each output's mean in place of a draw."""

    @abstractmethod
    def write_tilted(self, window: Window, tilt: Array) -> None:
        """Draw each output x from its law times exp(tilt x), normalised."""


class MonotoneSource(RandomBlock, ABC):
    """A random block whose kernel jumps as its uniforms change, and which has a slower form that needs none."""

    abstract = True

    @abstractmethod
    def write_monotone(self, window: Window) -> None:
        """Draw each output from its true law, as a smooth and rising function of the normal variates alone."""


class SlowProcess(RandomBlock):
    """Draws a few normal variates a word, and no uniform ones, which set the conditions for the noise after it.

    Fades and jitter are such blocks. The derived tilt biases their variates, and tilts the noise given their outcome.
    """

    abstract = True


def boundaries_of(statistic: Any, weight: Any, level: Any) -> Boundaries:
    return Boundaries(
        np.ascontiguousarray(statistic, np.int32),
        np.ascontiguousarray(weight, float),
        np.ascontiguousarray(level, float),
    )
