"""Changed laws for the firings of a random block: the pieces from which written biases are made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.model.window import Window

ALMOST_ZERO, ALMOST_ONE = 1e-300, 1 - 2**-53  # probabilities whose logarithms and quantiles are still finite
WIDEST_SCALE = 1e3  # far above any useful scale; it stops a tuning that finds no errors from running away


class Weighing(NamedTuple):
    """What a bias did: a value for each trial, or from a law, for each firing."""

    log_weight: Array
    # The probability of the outcomes that the bias cannot produce although it means to cover everything.
    unreachable: Array | None = None
    # For a bias that leaves outcomes out on purpose: the share of its law that lies nearer the region's edge than
    # this trial does, at its least over the draws. Errors at small values show that the region cuts errors off.
    depth: Array | None = None
    # The derivative of log_weight in each knob, with the outcome held still.
    slopes: Mapping[str, Array] = {}


class Knob(NamedTuple):
    """A number in a bias that can be tuned, within limits that keep the weights' variance finite."""

    value: float
    least: float = -math.inf
    most: float = math.inf
    squared: bool = False  # its slope is taken in its square, in which the law is closer to linear


def knobs_for(written: Mapping[str, float]) -> dict[str, Knob]:
    """For shifts and a scale. A law narrower than the true one has weights without limit, so tuning avoids it."""
    return {
        name: Knob(value, 1, WIDEST_SCALE, squared=True) if name == "scale" else Knob(value)
        for name, value in written.items()
    }


class Firings:
    """Some firings of a window, as the rows of a table."""

    def __init__(self, window: Window, chosen: Array) -> None:
        """`chosen` is [trial, firing]."""
        self.window = window
        self._shape = chosen.shape
        self.trial, self._firing = np.nonzero(chosen)

    def take(self, values: Array) -> Array:
        """A copy of their rows of one of the window's arrays."""
        return self._by_firing(values)[self.trial, self._firing]

    def put(self, target: Array, rows: Array) -> None:
        self._by_firing(target)[self.trial, self._firing] = rows

    def sum_by_trial(self, values: Array) -> Array:
        return np.bincount(self.trial, values, self._shape[0])

    def _by_firing(self, values: Array) -> Array:
        return values.reshape(*self._shape, values.size // math.prod(self._shape))


class Law(ABC):
    """Draws firings anew, each apart from the others."""

    knobs: Mapping[str, Knob] = {}
    changes_outputs = False  # it acts after the block has run, and not before on the variates
    tells_weights = False  # it has `log_weight`

    @abstractmethod
    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        """`values` holds a column for each knob, with a row for each firing."""

    def log_weight(self, firings: Firings, values: Mapping[str, Array]) -> Array:
        """What each firing would weigh if this law had drawn it as it stands."""
        raise NotImplementedError


class ShiftAndScale(Law):
    """Turns each standard normal variate z into scale z + shift. A uniform variate counts as Φ(z)."""

    tells_weights = True

    def __init__(self, written: Mapping[str, float]) -> None:
        self.knobs = knobs_for(written)

    @classmethod
    def neutral(cls) -> "ShiftAndScale":
        return cls({"shift": 0.0, "scale": 1.0})

    def direction(self, knob: str, firings: Firings) -> Array | float:
        """How far one unit of a knob moves each variate."""
        return 1.0

    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        drawn = take_scores(firings)
        scale = values.get("scale", np.ones((1, 1)))
        centre, slopes = np.zeros_like(drawn), {}
        for knob in (knob for knob in values if knob != "scale"):
            direction = self.direction(knob, firings)
            centre += values[knob] * direction
            slopes[knob] = -row_sums(drawn * direction) / scale[:, 0]
        moved = scale * drawn + centre
        put_scores(firings, moved)
        width, squares = drawn.shape[1], row_sums(drawn * drawn)
        if "scale" in values:
            slopes["scale"] = (width - squares) / (2 * scale[:, 0] ** 2)
        log_weight = (squares - row_sums(moved * moved)) / 2 + width * np.log(scale[:, 0])
        return Weighing(log_weight, slopes=slopes)

    def log_weight(self, firings: Firings, values: Mapping[str, Array]) -> Array:
        scores, scale = take_scores(firings), values.get("scale", np.ones((1, 1)))
        centre = sum(values[knob] * self.direction(knob, firings) for knob in values if knob != "scale")
        return row_sums((((scores - centre) / scale) ** 2 - scores**2) / 2 + np.log(scale))


def row_sums(rows: Array) -> Array:
    """Faster than `sum` where the rows are short."""
    return np.einsum("ij->i", rows)


def take_scores(firings: Firings) -> Array:
    """Their variates as standard normals: [firing, variate]."""
    window = firings.window
    normals = firings.take(window.normals)
    if not window.block.uniforms:
        return normals
    from scipy.special import ndtri

    return np.hstack([normals, ndtri(firings.take(window.uniforms))])


def put_scores(firings: Firings, scores: Array) -> None:
    window, block = firings.window, firings.window.block
    firings.put(window.normals, scores[:, : block.normals])
    if block.uniforms:
        from scipy.special import ndtr

        firings.put(window.uniforms, np.clip(ndtr(scores[:, block.normals :]), ALMOST_ZERO, ALMOST_ONE))
