"""The biases that keep every sample to one side of an edge (Baker, 1993, sections 4.2.4 and 4.2.5)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.model.bias import check_alone
from berflow.engine.model.laws import Firings, Law, Weighing, row_sums
from berflow.engine.model.parameters import Parameter, parameter


class Spread(ABC):
    """The true law of a sample less its mean. A `side` is 1 for up and -1 for down."""

    @abstractmethod
    def log_density(self, deviation: Array) -> Array: ...

    @abstractmethod
    def log_beyond(self, deviation: Array | float, side: float) -> Array:
        """Of the probability of lying on that side of `deviation`."""

    @abstractmethod
    def inverse_beyond(self, log_probability: Array, side: float) -> Array: ...


class Deviations(Spread):
    """How far some drawn samples lie from their means."""

    drawn: Array  # [firing, sample]
    normals: Array  # the variates behind them

    @abstractmethod
    def write(self, deviation: Array) -> None:
        """Put new samples in the place of the drawn ones."""


class RegionLaw(Law):
    """The edge is a distance from the mean, and its sign tells which side is kept. Moving it outwards lowers the
    variance right up to where the answer turns wrong, so it is no knob."""

    def __init__(self, edge: float, deviations: Callable[[Firings], Deviations], changes_outputs: bool) -> None:
        self.edge = edge
        self.side = math.copysign(1, edge)
        self.deviations = deviations
        self.changes_outputs = changes_outputs
        self.tells_weights = not changes_outputs

    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        deviations = self.deviations(firings)
        moved, log_weight, depth = self.move(deviations)
        deviations.write(moved)
        return Weighing(row_sums(log_weight), None, depth.min(axis=1))

    def log_weight(self, firings: Firings, values: Mapping[str, Array]) -> Array:
        """Leaves out the finite weights within the region, which a run's own trials show."""
        return np.where((self.side * (self.deviations(firings).drawn - self.edge) < 0).any(axis=1), np.inf, -1e300)

    @abstractmethod
    def move(self, deviations: Deviations) -> tuple[Array, Array, Array]:
        """The new deviations, their log weights and their depths."""


class Tail(RegionLaw):
    """The true law, given that the sample lies beyond the edge (PIS)."""

    def move(self, deviations: Deviations) -> tuple[Array, Array, Array]:
        return draw_beyond(deviations, self.edge, self.side, deviations.normals)


class Fold(RegionLaw):
    """The edge, plus the size of the drawn deviation (AIS)."""

    def move(self, deviations: Deviations) -> tuple[Array, Array, Array]:
        size = np.abs(deviations.drawn)
        moved = self.edge + self.side * size
        folded = np.logaddexp(deviations.log_density(size), deviations.log_density(-size))
        depth = 1 - np.exp(deviations.log_beyond(size, 1)) - np.exp(deviations.log_beyond(-size, -1))
        return moved, deviations.log_density(moved) - folded, depth


def region_keys(unit: str) -> dict[str, Parameter]:
    meanings = {
        "tail": "draws from the true law beyond this distance from the mean; below the mean if negative (PIS)",
        "fold": "adds the size of the noise to this distance from the mean; subtracts it if negative (AIS)",
    }
    return {key: parameter(None, meaning, unit=unit, minimum=-1e30, maximum=1e30) for key, meaning in meanings.items()}


def region_law(
    written: Mapping[str, float], deviations: Callable[[Firings], Deviations], *, changes_outputs: bool
) -> RegionLaw | None:
    """The one that a bias names, if it names one."""
    check_alone(written, "tail", "fold")
    if "tail" in written:
        return Tail(written["tail"], deviations, changes_outputs)
    return Fold(written["fold"], deviations, changes_outputs) if "fold" in written else None


def draw_beyond(law: Spread, edge: Array | float, side: float, normals: Array) -> tuple[Array, Array, Array]:
    """Deviations from the true law beyond an edge, the logarithm of the probability there, and their depths."""
    from scipy.special import log_ndtr

    log_further = log_ndtr(-side * normals)
    log_mass = np.broadcast_to(law.log_beyond(edge, side), log_further.shape)
    return law.inverse_beyond(log_mass + log_further, side), log_mass, -np.expm1(log_further)
