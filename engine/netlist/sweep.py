"""Sweeps: lists and ranges of values, and the points that they make together."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.limits import MAX_SWEEP_POINTS
from berflow.engine.netlist.arithmetic import NUMBER, constant
from berflow.engine.netlist.lists import split_commas, values_in
from berflow.engine.netlist.quantity import Quantity, finite
from berflow.engine.netlist.scope import in_context
from berflow.engine.netlist.tree import Override, from_python, quoted
from berflow.engine.netlist.units import DECIBELS, EXACT, PLAIN, find_unit
from berflow.engine.netlist.yaml_reader import DECIMAL_COMMA_CURE

_LITERAL = re.compile(rf"([-+−]?{NUMBER})\s*(.{{0,40}})")
# What gives decimal commas away: -0,5 and 0,05, and the spacing of 0,5, 1,5.
_DECIMAL_COMMAS = re.compile(r"(?:^|[\s,])(?:-0,\d|-?\d++,0\d)|^-?\d++,\d++(?:, ++-?\d++,\d++)++$")
_FORMS = "Write A,B,C or FIRST:LAST:COUNT, as in 11pW:12pW:5."


def parse_sweep(name: str, raw: Override) -> list[Override]:
    """The values of `A,B,C`, of `FIRST:LAST:COUNT`, or of a list."""
    written, location = from_python(raw).value, raw.location
    try:
        if isinstance(written, str):
            return [Override(text, location) for text in _expand(written.strip())]
        if isinstance(written, dict):
            raise BerflowError("a mapping is no list of values", _FORMS)
        values = written if isinstance(written, list) else [Override(written, location)]
        values = [
            Override(value, item.location)
            for item in values
            for value in (values_in(item.value, len(values) == 1) if isinstance(item.value, str) else [item.value])
        ]
        _check_list([item.value for item in values])
    except BerflowError as error:
        subject = f"the sweep of {quoted(name)[1:-1]}"
        raise in_context(error, subject, written if isinstance(written, str) else None, location) from None
    return values


def parse_range(name: str, raw: Override) -> tuple[float, float, str]:
    """The ends of `LOW:HIGH`, or of a pair, as numbers of the unit that they were written in; and that unit."""
    written = from_python(raw).value
    parts = [str(item.value) for item in written] if isinstance(written, list) else str(written).split(":")
    try:
        if len(parts) != 2 or not all(part.strip() for part in parts):
            raise BerflowError("a range has two ends", "Write LOW:HIGH, as in 11pW:14pW.")
        low, high, unit = _in_one_unit(constant(parts[0]), constant(parts[1]), *map(_literal, parts))
        if not float(low) < float(high):
            raise BerflowError("the first end must be below the second", "Write LOW:HIGH, as in -45:-15.")
    except BerflowError as error:
        subject = f"the range of {quoted(name)[1:-1]}"
        raise in_context(error, subject, written if isinstance(written, str) else None, raw.location) from None
    return float(low), float(high), unit


def _expand(text: str) -> list[str]:
    _check_count(text.count(","))
    parts = split_commas(text[1:-1] if re.fullmatch(r"\[[^][]*\]", text) else text)
    if ":" in text and (len(parts) == 1 or text.count(":") == 2):
        return _range(text)
    if _DECIMAL_COMMAS.search(",".join(parts)):
        raise BerflowError("the values have decimal commas", DECIMAL_COMMA_CURE)
    parts = [value for part in parts for value in values_in(part.strip(), alone=len(parts) == 1)]
    _check_list(parts)
    return parts


def _literal(text: str) -> tuple[Decimal, str] | None:
    """The number and the unit of a plain quantity."""
    found = _LITERAL.fullmatch(text.strip())
    if not found or find_unit(found[2]) is None:
        return None
    return EXACT.create_decimal(found[1].replace("_", "").replace("−", "-")), found[2]


def _check_list(parts: list[Any]) -> None:
    _check_count(len(parts))
    if not parts or "" in parts or parts == [None]:
        raise BerflowError("a value is missing", _FORMS)
    if _is_in_pairs(parts):
        raise BerflowError(f"{parts[0]},{parts[1]} and the rest seem to have decimal commas", DECIMAL_COMMA_CURE)
    literals = [literal for part in parts if isinstance(part, str) and (literal := _literal(part))]
    units = {
        text: unit for _, text in literals if (unit := find_unit(text)) and unit.dimension not in (PLAIN, DECIBELS)
    }
    logarithmic = any(unit.logarithmic for unit in units.values())
    if units and any(not unit and (number or logarithmic) for number, unit in literals):
        cure = "Give each value its unit, and write a decimal point, not a decimal comma."
        raise BerflowError("some values have a unit and some have none", cure)


def _is_in_pairs(parts: list[Any]) -> bool:
    """Whether whole numbers repeat as they do in 0,1,0,2,0,3."""
    if len(parts) % 2 or not all(isinstance(part, str) for part in parts):
        return False
    pairs = [f"{whole},{decimals}" for whole, decimals in zip(parts[::2], parts[1::2], strict=True)]
    repeated = len(set(parts[::2])) < len(pairs) == len(set(pairs))
    return repeated and all(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs)


def _range(text: str) -> list[str]:
    parts = text.split(":")
    if len(parts) != 3:
        raise BerflowError("a range has three parts", _FORMS)
    first, last, counted = map(constant, parts)
    if not counted.real().bare or counted.number != counted.number.to_integral_value() or counted.number < 1:
        raise BerflowError(
            "the count must be a whole number, at least 1", "The last part counts points; it is no step."
        )
    count = int(counted.number)
    _check_count(count)
    low, high, unit = _in_one_unit(first, last, _literal(parts[0]), _literal(parts[1]))
    if count == 1 and low != high:
        raise BerflowError("one point cannot cover a range", "The last part counts points; it is no step.")
    # In integers, so that each point is the float nearest to its exact value.
    (start, below_start), (stop, below_stop) = low.as_integer_ratio(), high.as_integer_ratio()
    start, stop, steps = start * below_stop, stop * below_start, max(count - 1, 1)
    numerators = (start * (steps - step) + stop * step for step in range(count))
    divisor, suffix = below_start * below_stop * steps, f" {unit}".rstrip()
    if first.whole and last.whole and (stop - start) % steps == 0:
        return [f"{numerator // divisor}{suffix}" for numerator in numerators]
    # Thirds are cut short, unless the range is so narrow that its points would merge.
    digits = ".12g" if abs(stop - start) * 10_000 > abs(stop) else ""
    return [f"{numerator / divisor:{digits}}{suffix}" for numerator in numerators]


def _in_one_unit(
    first: Quantity, last: Quantity, *literals: tuple[Decimal, str] | None
) -> tuple[Decimal, Decimal, str]:
    """The ends of a range as numbers of the unit that was written, so that dBm steps evenly in dBm."""
    measured = last if first.bare else first
    text = next((literal[1] for literal in literals if literal and literal[1]), measured.unit)
    unit = find_unit(text)
    ends = []
    for end in (first.real(), last.real()):
        if end.bare and (not end.number or not unit or (unit.dimension in (PLAIN, DECIBELS) and unit.scale == 1)):
            ends.append(end.number)
        elif unit and not end.bare and end.logarithmic == unit.logarithmic and (number := end.counted_in(unit)).bare:
            ends.append(finite(number).number)
        else:
            raise BerflowError("the two ends are not in units of the same kind", "Give both ends the same unit.")
    return ends[0], ends[1], text


def _check_count(count: int, location: Location | None = None) -> None:
    if count > MAX_SWEEP_POINTS:
        cause = f"a sweep cannot have more than the limit of {MAX_SWEEP_POINTS:,} points"
        raise BerflowError(cause, "Sweep fewer values, or split the study.", location)


def count_points(sweep: Mapping[str, Sequence[Override]]) -> int:
    """How many points a sweep has. An empty sweep has one."""
    count = math.prod(len(values) for values in sweep.values())
    if count > 1:
        _check_count(count, list(sweep.values())[-1][0].location)
    return count


def sweep_points(sweep: Mapping[str, Sequence[Override]]) -> Iterator[dict[str, Override]]:
    """Every combination of the values; the last name changes fastest."""
    count_points(sweep)
    return (dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values()))
