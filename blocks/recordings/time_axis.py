"""A column of times or of sample numbers: how to know one, whether it is even, and the rate that it gives."""

import math
from typing import NamedTuple

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.signals import Array

JITTER = 0.01  # of a step: less than this does not move a sample enough to matter
SINGLE_PRECISION = 2.4e-7  # instruments work out their times in 32 bits, and then print more digits than that
RATE_PRECISION = 1e-6  # of a step that a file states, which is often rounded to six digits
FEW_ROWS = 8  # fewer rise by chance
FINE_STEP = 1e-3  # of times in seconds, and of no typed example
LOOKED_AT = 4096  # rows that show what a column is
ROWS_AT_ONCE = 1 << 18  # which keeps the work arrays small


class Spacing(NamedTuple):
    step: float
    precision: float  # relative
    uneven_row: int | None = None


def rises(values: Array) -> bool:
    """On the whole, as times do even where some repeat or a new segment starts."""
    steps = _first_steps(values)
    return bool(np.sum(steps > 0) > 20 * np.sum(steps < 0) + (len(steps) > 1))


def steps_evenly(values: Array) -> bool:
    steps = _first_steps(values)
    return bool(np.ptp(steps) < JITTER * np.median(steps))


def is_ramp(values: Array, leads: bool) -> bool:
    """Whether values can only be times or sample numbers. Less is asked of those that lead a table."""
    steps = _first_steps(values)
    if len(steps) < 2 or not rises(values):
        return False
    step = np.median(steps)
    are_even = np.abs(steps - step) < step / 3
    if not leads:
        return len(values) >= FEW_ROWS and bool(are_even.all())
    if len(values) < FEW_ROWS:
        is_from_zero, is_fine = values[0] == 0, steps.max() < FINE_STEP
        return bool((is_from_zero and is_fine) or ((is_from_zero or is_fine) and steps_evenly(values)))
    return bool(are_even.mean() > 0.5 or (np.sum(steps > 0) >= 2 * FEW_ROWS and steps.min() >= 0))


def measure_spacing(times: Array, stated_step: float | None) -> Spacing:
    """Times may be off by what their printed digits explain, and no more."""
    count, first, last = len(times), float(times[0]), float(times[-1])
    step, largest, worst = (last - first) / (count - 1), max(abs(first), abs(last)), 0.0
    if not 0 < step < math.inf:
        return _uneven(times)
    rounding = None
    for start in range(0, count - 1, ROWS_AT_ONCE):
        check_cancelled()
        part = times[start : start + ROWS_AT_ONCE + 1].astype(float)
        offsets = part - (first + step * np.arange(start, start + len(part)))
        worst = max(worst, off := float(np.abs(offsets).max()))
        if off > JITTER * step / 2:
            rounding = rounding or _Rounding(times, step, stated_step)
            allowed = rounding.at(np.maximum(np.abs(part[1:]), np.abs(part[:-1])))
            if off > rounding.at(np.array(largest)) or (np.abs(np.diff(offsets)) > allowed).any():
                return _uneven(times)
    return Spacing(step, max(4 * worst / (last - first), 1e-12))


def simplest_rate(step: float, precision: float) -> float:
    """Instruments sample at a round rate or with a round step, which rounding in the file hides."""
    for digits in range(16):
        for rate in (float(f"{1 / step:.{digits}e}"), 1 / float(f"{step:.{digits}e}")):
            if abs(rate * step - 1) <= precision:
                return float(f"{rate:.15g}")
    return 1 / step


def _first_steps(values: Array) -> Array:
    first = values[:LOOKED_AT].astype(float) if values.dtype.kind != "c" else np.empty(0)
    return np.diff(first[np.abs(first) < 1e300])


def _uneven(times: Array) -> Spacing:
    """The usual step, and the row that strays from it first."""
    steps = np.diff(times.astype(float))
    usual = float(np.quantile(steps[:LOOKED_AT], 0.5, method="lower"))
    strays = np.abs(steps - usual)
    return Spacing(usual, JITTER, int(np.argmax(strays >= strays.max() / 2)) + 1)


class _Rounding:
    """By how much times may be off, given the significant digits and the decimal places that they were kept to."""

    def __init__(self, times: Array, step: float, stated_step: float | None) -> None:
        stride = len(times) // LOOKED_AT | 1
        sizes = np.abs(np.concatenate([times[:LOOKED_AT], times[::stride]]).astype(float))
        sizes = sizes[sizes > JITTER * step]
        decades = 10 ** np.floor(np.log10(sizes))
        self._step, self._spacing = step, np.finfo(times.dtype if times.dtype.kind == "f" else float).eps
        self._relative = _coarsest_grid(sizes / decades, 1.0)
        self._absolute = _coarsest_grid(sizes, decades.max())
        # Rounding as coarse as the step would explain a missing row too, so it counts only where times repeat.
        self._too_fine = 0.0
        finest = max(self._absolute, self._relative * decades.min())
        is_confirmed = stated_step and abs(stated_step - step) * (len(times) - 1) < 0.99 * finest
        if finest > 0.4 * step and not is_confirmed:
            has_repeats = not np.diff(times[:3]).all() or not np.diff(times[-3:]).all()
            self._absolute, self._too_fine = 0, 2 * finest if has_repeats else math.inf

    def at(self, sizes: Array) -> Array:
        decades = 10 ** np.floor(np.log10(np.maximum(sizes, self._step)))
        printed = np.maximum(self._absolute, self._relative * decades)
        printed = np.where(printed < self._too_fine, 0, printed)
        computed = np.maximum(np.minimum(SINGLE_PRECISION * sizes, self._step / 4), 2 * self._spacing * sizes)
        return JITTER * self._step + printed + computed


def _coarsest_grid(values: Array, largest: float) -> float:
    """The greatest power of ten of which all are whole multiples."""
    for digits in range(12):
        multiples = values / (grid := largest / 10**digits)
        if np.abs(multiples - np.rint(multiples)).max() < 1e-3:
            return grid
    return 0
