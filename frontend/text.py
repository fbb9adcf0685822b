"""Numbers and users' words as they are shown to people."""

import json
import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from berflow.engine.netlist import format_quantity
from berflow.studies.json_checks import is_number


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
        return format_quantity(value, unit)
    if isinstance(value, list | tuple):
        return f"[{', '.join(value_text(item, unit) for item in value)}]"
    return "" if value is None else one_line(value if isinstance(value, str) else json.dumps(value))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: Iterable[Sequence[str]], right: Collection[int] = ()) -> list[str]:
    """Lines of a table, with the columns numbered in `right` set against their right edge."""
    table = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    formats = [f"{'>' if column in right else '<'}{width}" for column, width in enumerate(widths)]
    return ["  ".join(map(format, row, formats)).rstrip() for row in table]
