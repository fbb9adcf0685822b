"""One signal from a file, checked, with its rate and an account of how it was read."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from berflow.blocks.recordings.cells import THOUSANDS_OR_DECIMAL
from berflow.blocks.recordings.columns import Columns, unit_of
from berflow.blocks.recordings.formats import read_table
from berflow.blocks.recordings.headings import Unit, find_unit
from berflow.blocks.recordings.sigmf import companion_files
from berflow.blocks.recordings.table import Column, Table, refusal
from berflow.blocks.recordings.time_axis import RATE_PRECISION, measure_spacing, simplest_rate
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.netlist.tree import quoted

SCPI_INFINITY = 9.9e37  # what an instrument writes for a sample out of range
CACHED_FILES = 4  # every point of a sweep plans its diagram afresh


@dataclass(frozen=True, eq=False)
class RecordedSignal:
    values: Array  # finite
    unit: Unit | None  # of the values as they are now
    rate: float | None
    is_rate_sure: bool  # false for times with no unit, which are taken as seconds
    form: str
    source: str  # the columns and lines
    rate_source: str
    doubts: tuple[BlockError, ...]  # why the values may not be what was meant


class _Clock(NamedTuple):
    rate: float | None
    source: str = ""
    is_sure: bool = True
    uneven: BlockError | None = None


def read_recording(
    path: Path,
    column: str | None = None,
    imaginary_column: str | None = None,
    *,
    as_complex: bool = False,
    sample_format: str | None = None,
    rate: float | None = None,
) -> RecordedSignal:
    """Uneven times are refused, unless `rate` says how fast to play the rows."""
    try:
        stamps = tuple(
            (status.st_size, status.st_mtime_ns) for status in map(Path.stat, [path, *companion_files(path)])
        )
        return _recording(path, stamps, sample_format, column, imaginary_column, as_complex, rate)
    except OSError as error:
        raise refusal(f"cannot read '{path.name}': {error.strerror}", "Check the file.") from None


def read_numbers(path: Path, parameter: str = "file") -> Array:
    """A file's one sequence of finite numbers, as float64 or complex128. Errors blame the block's `parameter`."""
    try:
        recording = read_recording(path)
    except BlockError as error:
        cure = "Keep one column, or two headed I and Q." if "'column'" in error.cure else error.cure
        raise BlockError(error.cause, cure, parameter) from None
    if recording.doubts:
        raise BlockError(recording.doubts[0].cause, recording.doubts[0].cure, parameter)
    return recording.values.astype(complex if recording.values.dtype.kind == "c" else float)


@functools.lru_cache(CACHED_FILES)
def _table(path: Path, _stamps: object, sample_format: str | None) -> Table:
    return read_table(path, sample_format)


@functools.lru_cache(2 * CACHED_FILES)
@np.errstate(all="ignore")  # a column that is not played may hold anything
def _recording(
    path: Path,
    stamps: object,
    sample_format: str | None,
    wanted: str | None,
    imaginary: str | None,
    as_complex: bool,
    rate: float | None,
) -> RecordedSignal:
    name, table = path.name, _table(path, stamps, sample_format)
    if not any(len(column.values) for column in table.columns):
        raise refusal(f"'{name}' holds no numbers", "Save a vector of samples in it.")
    columns = Columns(name, table)
    chosen = columns.choose(wanted, imaginary, as_complex)
    parts = [_in_si(name, table.columns[place]) for place in chosen]
    values = parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
    first, axes = table.columns[chosen[0]], columns.axes_of(chosen[0])
    if table.gap and not axes:  # which would show whether a row is missing
        raise refusal(f"line {table.gap} of '{name}' is empty where a number is due", "Fill it in, or delete it.")
    clock = _clock(name, columns, axes, first.rate, rate)
    if clock.uneven and not rate:
        raise refusal(clock.uneven.cause, f"{clock.uneven.cure} To play the rows evenly all the same, give 'rate'.")
    doubts = [*table.doubts, *([clock.uneven] if clock.uneven else [])]
    unit = unit_of(first)
    if unit and find_unit(first.unit):
        unit = Unit(unit.si, unit.si, 1.0)
    source = _source(columns, chosen)
    return RecordedSignal(values, unit, clock.rate, clock.is_sure, table.form, source, clock.source, tuple(doubts))


def _in_si(name: str, column: Column) -> Array:
    """An instrument picks the unit in its line of units to suit its range, so that one is undone."""
    _check_finite(name, column)
    unit = find_unit(column.unit)
    return column.values * unit.size if unit and unit.size != 1 else column.values


def _check_finite(name: str, column: Column) -> None:
    finite = np.isfinite(column.values)
    if column.cell and column.values.dtype.kind == "f":
        finite &= (column.values < SCPI_INFINITY) & (column.values > -SCPI_INFINITY)
    if finite.all():
        return
    row = int(finite.argmin())
    place = f"{column.place(row)} of '{name}'"
    if column.cell is None:
        raise refusal(f"{place} is NaN or infinite", "Give it a value: without it the later ones would come early.")
    cell = column.cell(row)
    if THOUSANDS_OR_DECIMAL.fullmatch(cell):
        cause = f"{place} has {quoted(cell)}, where the mark may be for decimals or for thousands"
        raise refusal(cause, "Save it with decimal points and no thousands separator.")
    cure = "Fill it in. If the line holds no sample, start it with # and a space."
    if abs(column.values[row]) >= SCPI_INFINITY or "∞" in cell:
        cure = "The signal was out of range. Capture it again with a wider range, or fill in a value."
    raise refusal(f"{place} has {quoted(cell) if cell else 'an empty cell'} where a number is due", cure)


def _clock(name: str, columns: Columns, axes: list[int], stated: float | None, given: float | None) -> _Clock:
    """From the column of times, or else from what the file states. An index is only checked."""
    clock = _Clock(simplest_rate(1 / stated, RATE_PRECISION), "as the file states") if stated else _Clock(None)
    for axis in axes:
        column, label, unit = columns.all[axis], quoted(columns.label(axis)), unit_of(columns.all[axis])
        _check_finite(name, column)
        if len(column.values) < 2:
            break
        size, known = unit.size if unit else 1, stated or given
        step, precision, row = measure_spacing(column.values, known and 1 / (known * size))
        is_index = not unit and step >= 1 and step.is_integer()
        uneven = None if row is None else _uneven(name, column, label, step, row)
        if is_index or not 1e-30 < step * size < 1e30:
            clock = clock._replace(uneven=uneven or clock.uneven)
        elif clock.rate and (not unit or abs(clock.rate * step * size - 1) <= max(precision, RATE_PRECISION)):
            return clock._replace(uneven=uneven)
        else:
            source = f"from column {label}, {'in ' + unit.symbol if unit else 'taken as seconds'}"
            return _Clock(simplest_rate(step * size, precision), source, bool(unit), uneven)
    return clock


def _uneven(name: str, column: Column, label: str, step: float, row: int) -> BlockError:
    odd = float(column.values[row]) - float(column.values[row - 1])
    cause = (
        f"the time steps of '{name}' are uneven: column {label} steps by {odd:.6g} at {column.place(row)}, "
        f"and by {step:.6g} elsewhere"
    )
    return refusal(cause, "Mend that place, or export a single record with a fixed step and all its times' digits.")


def _source(columns: Columns, chosen: list[int]) -> str:
    def described(place: int) -> str:
        label = columns.label(place)
        return f"column {place + 1}" + (f" ({quoted(label)})" if columns.all[place].names else "")

    lines = columns.all[chosen[0]].lines
    parts = [" + j ".join(map(described, chosen))] if len(columns.all) > 1 or columns.all[0].names else []
    if lines is not None:
        parts.append(f"lines {lines[0]} to {lines[-1]}" if lines[0] != lines[-1] else f"line {lines[0]}")
    return ", ".join(parts)
