"""Biases that a netlist writes on its random blocks."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from berflow.engine.base.errors import BerflowError, BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.block import Block, WatchedPort
from berflow.engine.model.laws import ALMOST_ONE, WIDEST_SCALE, Firings, Law, ShiftAndScale, Weighing
from berflow.engine.model.parameters import Parameter, parameter
from berflow.engine.model.window import Window

CONTROL = WatchedPort("bit", "what was sent, for a bias that depends on it", optional=True)
CONTROL_KEYS = ("zero", "one")
# Below 1/√2 the weights' variance is infinite, and no run's own weights show it.
SCALE = parameter(None, "multiplies the spread about the mean (SIS)", minimum=0.75, maximum=WIDEST_SCALE)


class Bias(ABC):
    """A changed law for the counted word of a trial."""

    tells_weights = False  # whether it can weigh trials that it did not draw

    @abstractmethod
    def apply(self, window: Window) -> Weighing:
        """Run the block through `window.run()`, changing its variates before or its outputs after."""


class Part(NamedTuple):
    """A law, and the firings that follow it."""

    prefix: str  # of its knobs' names
    law: Law
    control: int | None = None  # only the firings at which the control input has this value
    span: slice | None = None  # of the window, in a bias that goes beyond the counted word's firings

    def firings(self, window: Window) -> Firings:
        chosen = np.zeros((window.count, len(window.reach)), bool)
        chosen[:, self.span or window.own] = True
        if self.control is not None:
            chosen &= window.watched("control") == self.control
        if isinstance(block := window.block, RandomBlock):
            chosen &= block.varies(window)
        return Firings(window, chosen)

    def columns(self, firings: Firings, values: Mapping[str, Array]) -> dict[str, Array]:
        """Its law's knobs, from a value for each trial to one for each firing."""
        return {name: values[self.prefix + name][firings.trial, None] for name in self.law.knobs}


class LawBias(Bias):
    """A bias made of laws for separate sets of firings. Method adaptive can tune its knobs."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = tuple(parts)
        self.knobs = {part.prefix + name: knob for part in self.parts for name, knob in part.law.knobs.items()}
        self.tells_weights = all(part.law.tells_weights for part in self.parts)

    def apply(self, window: Window) -> Weighing:
        return self.apply_at(window, self.written_values(window))

    def written_values(self, window: Window) -> dict[str, Array]:
        return {name: np.full(window.count, knob.value) for name, knob in self.knobs.items()}

    def apply_at(self, window: Window, values: Mapping[str, Array]) -> Weighing:
        """With each knob at a value of its own in each trial."""
        weighings = [_redraw(part, window, values) for part in self.parts if not part.law.changes_outputs]
        window.run()
        return joined(weighings + [_redraw(part, window, values) for part in self.parts if part.law.changes_outputs])

    def log_weight_at(self, window: Window, values: Mapping[str, Array]) -> Array:
        """What each trial would weigh if this bias had drawn it, once it has run."""
        total = np.zeros(window.count)
        for part in self.parts:
            firings = part.firings(window)
            total += firings.sum_by_trial(part.law.log_weight(firings, part.columns(firings, values)))
        return total


def joined(weighings: Collection[Weighing]) -> Weighing:
    """Of biases that act on the same trials."""
    unreachable = [each.unreachable for each in weighings if each.unreachable is not None]
    depths = [each.depth for each in weighings if each.depth is not None]
    return Weighing(
        np.sum([each.log_weight for each in weighings], axis=0),
        np.sum(unreachable, axis=0) if unreachable else None,
        np.min(depths, axis=0) if depths else None,
        {name: slope for each in weighings for name, slope in each.slopes.items()},
    )


def _redraw(part: Part, window: Window, values: Mapping[str, Array]) -> Weighing:
    firings = part.firings(window)
    each = part.law.redraw(firings, part.columns(firings, values))
    depth = None
    if each.depth is not None:
        depth = np.ones(window.count)
        np.minimum.at(depth, firings.trial, each.depth)
    return Weighing(
        firings.sum_by_trial(each.log_weight),
        None if each.unreachable is None else -np.expm1(firings.sum_by_trial(np.log1p(-each.unreachable * ALMOST_ONE))),
        depth,
        {part.prefix + name: firings.sum_by_trial(slope) for name, slope in each.slopes.items()},
    )


def bias_parameter(**keys: Parameter) -> Any:
    """Declares `bias`: the keys themselves, or the keys under `zero` and `one`."""
    by_control = {
        name: parameter(None, f"the bias where the control input is {value}", fields=keys)
        for value, name in enumerate(CONTROL_KEYS)
    }
    return parameter(None, "how methods importance and adaptive draw the counted word", fields=keys | by_control)


def check_alone(written: Mapping[str, float], *keys: str) -> None:
    """Refuses a bias that combines one of `keys` with another key."""
    for key in keys:
        if key in written and len(written) > 1:
            other = next(name for name in written if name != key)
            raise BlockError(f"its bias has both '{key}' and '{other}', which do not combine", "Keep one.", "bias")


class RandomBlock(Block):
    """A block that draws variates, on which a netlist can write a bias."""

    abstract = True
    bias_parameters: ClassVar[tuple[str, ...]] = ("bias",)

    bias: Mapping[str, Any] | None = bias_parameter(
        shift=parameter(None, "moves every variate, in standard deviations", minimum=-1e3, maximum=1e3), scale=SCALE
    )

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "control" in cls.inputs:
            cause = f"{cls.__name__} cannot have an input called 'control', which every random block has for its bias"
            raise BerflowError(cause, "Rename it.")
        cls.input_ports = {**cls.input_ports, "control": CONTROL}

    def biased_law(self, written: Mapping[str, float]) -> Law:
        """The law that one mapping of bias keys describes."""
        return ShiftAndScale(written)

    def neutral_law(self) -> Law:
        """The true law, with the knobs that method adaptive tunes where no bias is written."""
        return ShiftAndScale.neutral()

    def varies(self, window: Window) -> Array | bool:
        """Which firings have a random output, [trial, firing]. A bias leaves the others alone."""
        return True

    def written_bias(self) -> Bias | None:
        """The netlist's bias, or None if there is none."""
        if not isinstance(self.bias, Mapping) or not any(value != {} for value in self.bias.values()):
            return None
        controlled = [name for name in CONTROL_KEYS if name in self.bias]
        if not controlled:
            return LawBias([Part("bias.", self.biased_law(self.bias))])
        if flat := [name for name in self.bias if name not in CONTROL_KEYS]:
            raise BlockError(
                f"its bias has '{flat[0]}' beside '{controlled[0]}'",
                f"Move '{flat[0]}' under 'zero', under 'one' or under both.",
                "bias",
            )
        self.require_control("bias")
        return LawBias(
            Part(f"bias.{name}.", self.biased_law(self.bias[name]), CONTROL_KEYS.index(name))
            for name in controlled
            if self.bias[name]
        )

    def require_control(self, key: str) -> None:
        """`key` is the parameter that needs it."""
        if "control" not in self.signals:
            raise BlockError(
                f"its '{key}' depends on what was sent, but its input 'control' is not connected",
                "Connect the bits, or the PPM encoder's output, to the block's input 'control'.",
                key,
            )
