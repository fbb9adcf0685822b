"""Lists as people type them: with commas, or as in MATLAB with spaces or semicolons.

`[1 -0.5]` is valid arithmetic too, so text that could be meant either way is refused.
"""

import functools
import itertools
import re
from collections.abc import Sequence

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist.arithmetic import NUMBER, parse, split_at_spaces
from berflow.engine.netlist.tree import quoted
from berflow.engine.netlist.units import find_unit
from berflow.engine.netlist.yaml_reader import check_commas

_SIGN = "[-+−–]"
_PLAIN = re.compile(rf"{_SIGN}?{NUMBER}(?:(?:{_SIGN}{NUMBER})?[ij])?\s*(?P<unit>.{{0,40}})")
_REAL = re.compile(rf"{_SIGN}?{NUMBER}")
_SIGNED_IMAGINARY = re.compile(rf"{_SIGN}(?:{NUMBER}[ij]|[ij]{NUMBER})")
_REST_OF_NUMBER = re.compile(rf"0\d\d(?!\d)|e{_SIGN}\d")  # as in 1 000 and 1 e-3


def split_commas(text: str) -> list[str]:
    """The parts between the commas that stand outside brackets, with their spaces."""
    parts, start, depth = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        if mark[0] == "," and depth == 0:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]] if text.strip() else []


def items_of(text: str) -> list[str]:
    """The items of `[A, B]` that came as text, by the rules for a list in a file."""
    parts = split_commas(text[1:-1])
    check_commas([(before.strip(), after.rstrip()) for before, after in itertools.pairwise(parts)])
    return [part.strip() for part in parts]


def values_in(item: str, alone: bool) -> Sequence[str]:
    """The values in one item of a list. It may hold several only if it is `alone`, so that the list has no commas."""
    values = _split(item)
    if len(values) == 1:
        return values if alone else [item]
    is_arithmetic = _is_arithmetic(item)
    if not alone:
        if is_arithmetic and "$" in item:  # whoever writes [1, $a -1] knows about commas
            return [item]
        raise _needs_commas(item, values)
    if is_arithmetic and not all(map(_is_plain, values)):
        raise _needs_commas(item, values)
    for before, after in itertools.pairwise(values):
        # NumPy pads one complex number to 0.3 +0.4j, which MATLAB reads as two.
        if _REAL.fullmatch(before) and (_SIGNED_IMAGINARY.fullmatch(after) or _REST_OF_NUMBER.match(after)):
            cure = f"Write {before}{after} for one, or put commas between all the values."
            raise BerflowError(f"{quoted(f'{before} {after}')} could be one number or two", cure)
    return values


def check_one_value(text: str) -> None:
    """For text without brackets, where a list is wanted and a single number will do."""
    if len(values := _split(text)) > 1:
        raise _needs_commas(text, values)


@functools.lru_cache(maxsize=4096)
def _split(text: str) -> Sequence[str]:
    """Text that is no row or column of numbers, such as a file's name, stays whole."""
    if not re.search(r"[\s;]", text):
        return [text]
    try:
        rows = [split_at_spaces(row) for row in text.strip().removesuffix(";").split(";")]
    except BerflowError:
        return [text]
    if len(rows) > 1 and any(len(row) != 1 for row in rows):
        raise BerflowError(f"{quoted(text)} is neither one row nor one column", "Write one flat list, with commas.")
    return [value for row in rows for value in row] or [text]


def _is_arithmetic(text: str) -> bool:
    try:
        parse(text)
    except BerflowError:
        return False
    return True


def _is_plain(text: str) -> bool:
    found = _PLAIN.fullmatch(text)
    return bool(found and find_unit(found["unit"]))


def _needs_commas(text: str, values: Sequence[str]) -> BerflowError:
    cure = f"For a list, write commas between all its values, and decimal points: [{', '.join(values)[:80]}]."
    if not _is_arithmetic(text):
        return BerflowError(f"{quoted(text)} holds several values with no comma between them", cure)
    cure += f" For arithmetic, write round brackets: ({text[:80]})."
    return BerflowError(f"{quoted(text)} could be one value or {len(values)}", cure)
