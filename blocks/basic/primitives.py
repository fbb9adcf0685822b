"""Small general blocks from which to build detectors, switches and loops."""

import math
from dataclasses import replace

import numpy as np

from berflow.blocks.basic._primitives import (
    CompareKernel,
    GatedHoldKernel,
    LimiterKernel,
    MagnitudeKernel,
    MultiplyKernel,
    PlaybackKernel,
    ResampleKernel,
    SelectKernel,
)
from berflow.blocks.basic.arithmetic import ANALOGUE, ANY_KIND
from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.checks import check_one_lane, check_same_lanes
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import DTYPES, LONGEST_TRACKED_PULSE, Modulation
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter

CONSTANT_RUN = 256  # items that a constant copies at once

# Whether each relation holds for a value below, at and above the other.
RELATIONS = {
    "above": (False, False, True),
    "at_least": (False, True, True),
    "below": (True, False, False),
    "at_most": (True, True, False),
    "equal": (False, True, False),
    "unequal": (True, False, True),
}


class Constant(Block):
    """Gives one value for ever, at the rate of whatever reads it."""

    inputs = {}
    outputs = {"out": "bit|real|complex"}

    value: complex = parameter(meaning="the value, or its real part", unit="signal", kind="complex")
    imaginary: float | None = parameter(None, "the imaginary part, which makes the output complex", unit="signal")
    kind: str = parameter("real", "of the output", choices=("real", "bit"))

    linear = True

    def configure(self) -> None:
        if self.imaginary is not None:
            if isinstance(self.value, complex):
                raise BlockError("it has two imaginary parts", "Remove 'imaginary'.", "imaginary")
            self.value = complex(self.value, self.imaginary)
        self.output_kind = "complex" if isinstance(self.value, complex) else self.kind
        if self.kind == "bit":
            if self.value not in (0, 1) or self.output_kind != "bit":
                raise BlockError("its value is no bit", "Give a 'value' of 0 or 1, and no 'imaginary'.", "value")
            self.emit(ones=self.value)
        self.emit(kind=self.output_kind)

    def kernel(self) -> Kernel:
        return PlaybackKernel(np.full(CONSTANT_RUN, self.value, DTYPES[self.output_kind]))


class Select(Block):
    """A switch: gives the input `zero` where `condition` is 0, and `one` where it is 1."""

    inputs = {"condition": "bit", "zero": ANY_KIND, "one": ANY_KIND}
    outputs = {"out": ANY_KIND}

    def configure(self) -> None:
        if chosen := self.signals.get("zero") or self.signals.get("one"):
            self.emit(lanes=chosen.lanes, unit=chosen.unit)

    def prepare(self) -> None:
        check_same_lanes(self, "zero", "one")
        check_one_lane(self, "condition")

    def kernel(self) -> Kernel:
        return SelectKernel(self.signals["one"].item_bytes)


class Compare(Block):
    """Gives 1 where `a` stands in the relation to `b` + threshold, and 0 elsewhere. An open `b` counts as 0.

    It has no margin, so prefer a slicer at the end of a receiver: the tilt and splitting need one.
    """

    inputs = {"a": "real", "b": Port("real", optional=True)}
    outputs = {"out": "bit"}

    relation: str = parameter("above", "of a to b + threshold", choices=tuple(RELATIONS))
    threshold: float = parameter(0.0, "added to b", unit="signal")

    def prepare(self) -> None:
        check_same_lanes(self, "a", "b")

    def kernel(self) -> Kernel:
        return CompareKernel(self.threshold, *RELATIONS[self.relation], self.input.lanes)


class Multiply(Block):
    """Multiplies two signals, sample by sample, with no hidden delay."""

    inputs = {"a": ANALOGUE, "b": ANALOGUE}
    outputs = {"out": ANALOGUE}

    conjugate: bool = parameter(False, "whether to take the complex conjugate of b", kind="flag")

    def prepare(self) -> None:
        check_same_lanes(self, "a", "b")

    def kernel(self) -> Kernel:
        return MultiplyKernel(self.input.kind == "complex", self.conjugate, self.input.lanes)


class Hold(Block):
    """Samples and holds, at its input's rate: takes a new value where `gate` is 1, or else every `samples` items.

    A gate may stay shut for any length of time, so with one the block's memory has no limit.
    """

    inputs = {"in": ANY_KIND, "gate": Port("bit", "1 to take a new value", optional=True)}
    outputs = {"out": ANY_KIND}

    samples: int | None = parameter(
        None,
        "how long a value is held where there is no gate; a whole symbol if left out",
        kind="integer",
        minimum=1,
        maximum=MAX_SAMPLES_PER_SYMBOL,
    )

    def configure(self) -> None:
        if "gate" not in self.signals:
            self.consumes = self.produces = self.length = self.samples or self.input.samples_per_symbol
        elif self.samples is not None:
            raise BlockError("it has both a gate and 'samples'", "Keep one or the other.", "samples")
        if held := self.signals.get("in"):
            self.emit(lanes=held.lanes, unit=held.unit)

    def prepare(self) -> None:
        self.linear = "gate" not in self.signals
        if not self.linear:
            self.memory = math.inf
            check_one_lane(self, "gate")

    def kernel(self) -> Kernel:
        size = self.signals["in"].item_bytes
        return ResampleKernel(self.length, 0, self.length, size) if self.linear else GatedHoldKernel(size)


class Repeat(Block):
    """Gives each item several times, which raises the rate."""

    inputs = {"in": ANY_KIND}
    outputs = {"out": ANY_KIND}

    times: int = parameter(meaning="copies of each item", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL)

    linear = True

    def configure(self) -> None:
        self.produces = self.times

    def prepare(self) -> None:
        modulation = self.input.modulation
        if modulation and len(modulation.pulse) * self.times < LONGEST_TRACKED_PULSE:
            self.emit(modulation=replace(modulation, pulse=np.repeat(modulation.pulse, self.times)))

    def kernel(self) -> Kernel:
        return ResampleKernel(1, 0, self.times, self.input.item_bytes)


class Decimate(Block):
    """Keeps one item in every few, with no filter. Where the wire carries data, the count starts at a symbol's edge."""

    inputs = {"in": ANY_KIND}
    outputs = {"out": ANY_KIND}

    every: int = parameter(meaning="items for each one kept", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL)
    phase: int = parameter(0, "which of them is kept, counting from 0", kind="integer", minimum=0)

    linear = True

    def configure(self) -> None:
        if self.phase >= self.every:
            raise BlockError(f"it cannot keep item {self.phase} of {self.every}", "Count from 0.", "phase")
        self.consumes = self.every
        self.picks = (self.phase,)

    def prepare(self) -> None:
        signal = self.input
        if signal.modulation and signal.samples_per_symbol % self.every == 0:
            pulse = np.pad(signal.modulation.pulse, (0, self.every))[self.phase :: self.every]
            self.emit(modulation=replace(signal.modulation, pulse=pulse))

    def kernel(self) -> Kernel:
        return ResampleKernel(self.every, self.phase, 1, self.input.item_bytes)


class Limiter(Block):
    """Clips a real signal to ±limit, or to `low` and `high`. It clips a complex one's magnitude and keeps its phase."""

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    limit: float | None = parameter(None, "the largest magnitude", unit="signal", minimum=0)
    low: float | None = parameter(None, "the least value, in place of limit", unit="signal")
    high: float | None = parameter(None, "the greatest value, in place of limit", unit="signal")

    def configure(self) -> None:
        if (self.limit is None) == (self.low is None and self.high is None):
            raise BlockError("it needs its limits in one form", "Give either 'limit', or 'low' and 'high'.", "limit")
        reach = math.inf if self.limit is None else self.limit
        self.bounds = (-reach if self.low is None else self.low, reach if self.high is None else self.high)
        if self.bounds[0] > self.bounds[1]:
            raise BlockError("'low' is above 'high'", "Swap them.", "low")
        if self.input.kind == "complex" and self.limit is None:
            raise BlockError("a complex signal has no 'low' or 'high'", "Give a 'limit' on its magnitude.")
        self.emit(unit=self.input.unit)

    def prepare(self) -> None:
        modulation = self.input.modulation
        if modulation and self.input.kind == "real" and _is_rectangular(modulation, self.input.samples_per_symbol):
            levels = np.clip(modulation.levels * modulation.pulse[0], *self.bounds)
            self.emit(modulation=replace(modulation, levels=levels, pulse=np.ones(len(modulation.pulse))))

    def kernel(self) -> Kernel:
        return LimiterKernel(*self.bounds, self.input.kind == "complex", self.input.lanes)


class Magnitude(Block):
    """|x|, or |x|²: a rectifier, an envelope detector or a square-law detector."""

    inputs = {"in": ANALOGUE}
    outputs = {"out": "real"}

    squared: bool = parameter(False, "whether to give |x|²", kind="flag")

    def configure(self) -> None:
        self.emit(unit=None if self.squared else self.input.unit)

    def kernel(self) -> Kernel:
        return MagnitudeKernel(self.squared, self.input.kind == "complex", self.input.lanes)


def _is_rectangular(modulation: Modulation, samples_per_symbol: int) -> bool:
    return len(modulation.pulse) == samples_per_symbol and bool(np.all(modulation.pulse == modulation.pulse[0]))
