"""Numbers and users' words as they are shown to people."""

import json
import math
import textwrap
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple, Self

from berflow.engine.model.parameters import NumbersFromFile
from berflow.engine.netlist import best_prefix, format_quantity
from berflow.engine.netlist.quantity import COMPLEX_TEXT
from berflow.engine.netlist.units import find_unit
from berflow.studies.json_checks import is_number

NARROWEST_COLUMN = 24


class Scale(NamedTuple):
    """Turns SI values into numbers of the unit that they are shown in."""

    unit: str = ""
    size: float = 1.0
    decibels: bool = False

    @classmethod
    def of(cls, values: Iterable[float], unit: str) -> Self:
        values, known = list(values), find_unit(unit)
        if known and known.logarithmic and all(value > 0 for value in values):
            return cls(unit, float(known.scale), decibels=True)
        size, shown = best_prefix(values, unit)
        return cls(shown, size)

    def number(self, value: float) -> float:
        if not self.decibels:
            return value / self.size
        return round(10 * math.log10(value / self.size), 10) if value > 0 else math.nan


def printable(text: str) -> str:
    """Spell out control characters, which could otherwise drive a terminal. Line breaks stay."""
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def one_line(text: str) -> str:
    return printable(text).replace("\n", " ")


def scientific(value: float, digits: int = 3) -> str:
    """Such as 4.91e-13 or 3.7e-9."""
    if value in (0, 1) or not math.isfinite(value):
        return f"{value:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def value_text(value: Any, unit: str = "") -> str:
    """A parameter's value, as it could be written in a netlist."""
    if is_number(value):
        scale = Scale.of([value], unit)
        return f"{scale.number(value):.6g} {unit}" if scale.decibels else format_quantity(value, unit)
    if isinstance(value, NumbersFromFile):
        return one_line(value.path.name)
    if isinstance(value, str) and COMPLEX_TEXT.fullmatch(value):
        value = complex(value)
    if isinstance(value, complex):
        return f"({value:g}) {unit}" if unit else f"{value:g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(value_text(item, unit) for item in value)}]"
    return "" if value is None else one_line(value if isinstance(value, str) else json.dumps(value))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Iterable[Sequence[str]], right: Collection[int] = (), width: int | None = None) -> list[str]:
    """The rows of a table, with the columns numbered in `right` set against their right edge.

    Given a `width`, the last column wraps: in its place, or below its row where that leaves it too little room.
    """
    table = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    formats = [f"{'>' if column in right else '<'}{size}" for column, size in enumerate(widths)]
    lines = ["  ".join(map(format, row, formats)).rstrip() for row in table]
    start = sum(size + 2 for size in widths[:-1])
    return [_wrapped(line, start, width) for line in lines] if width else lines


def _wrapped(line: str, start: int, width: int) -> str:
    if len(line) <= width:
        return line
    head, tail = line[:start], line[start:]
    if width - start >= NARROWEST_COLUMN:
        return head + f"\n{' ' * start}".join(textwrap.wrap(tail, width - start))
    return "\n    ".join([head.rstrip(), *textwrap.wrap(tail, max(width - 4, NARROWEST_COLUMN))])
