"""Checks of the arguments of the formulas."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_DECIBEL_LIMIT = 200.0


def check_each(name: str, value: ArrayLike, low: float = -math.inf, high: float = math.inf) -> Floats:
    """Return `value` as an array, all of whose elements are finite and from `low` to `high`."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number, not {value!r}") from None
    valid = np.isfinite(values) & (values >= low) & (values <= high)
    if not valid.all():
        if high < math.inf:
            rule = f"from {low:g} to {high:g}"
        else:
            rule = f"finite and at least {low:g}" if low > -math.inf else "finite"
        raise ValueError(f"{name} must be {rule}, not {values[~valid][0]:g}")
    return values


def check_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> float:
    if isinstance(value, str) or np.ndim(value):
        raise ValueError(f"{name} must be a single number, not {value!r}")
    return float(check_each(name, value, low, high))


def check_list(name: str, values: Sequence[float], low: float = -math.inf) -> list[float]:
    if np.ndim(values) != 1:
        raise ValueError(f"{name} must be a list of numbers, not {values!r}")
    return check_each(name, values, low).tolist()


def check_positive(name: str, value: float) -> None:
    if check_range(name, value) <= 0:
        raise ValueError(f"{name} must be above 0, not {value:g}")


def check_each_whole(name: str, value: ArrayLike, low: int) -> Floats:
    values = check_each(name, value, low)
    fractional = values != np.floor(values)
    if fractional.any():
        raise ValueError(f"{name} must be a whole number, not {values[fractional][0]:g}")
    return values


def check_whole(name: str, value: float, low: int, high: float = math.inf) -> int:
    return int(check_each_whole(name, check_range(name, value, low, high), low))


def check_order(order: float) -> None:
    if check_whole("order", order, 2).bit_count() != 1:
        raise ValueError(f"order must be a power of two, not {order:g}")


def from_decibels(name: str, value: float) -> float:
    return 10 ** (check_range(name, value, -_DECIBEL_LIMIT, _DECIBEL_LIMIT) / 10)
