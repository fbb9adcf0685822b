"""What parts the cells of a text file, and what marks its decimals."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from berflow.blocks.recordings.cells import THOUSANDS_OR_DECIMAL, Kind, kind_of

DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}  # the surest sign first
_ENCLOSED = re.compile(r'"[^"]*"|\([^()]*\)')
_SPACED_SIGN = re.compile(r"(?<=\d) ([+-]) (?=\S+[ij]\b)")
_COMMA_NUMBER = re.compile(r"[-+]?(?:\d+(?:,\d+)?(?:[eE][-+]?\d+)?|[1-9]\d{0,2}(?:[.\xa0\u202f]\d{3})+,\d+)")


class Dialect(NamedTuple):
    delimiter: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.delimiter == " ":
            line = _SPACED_SIGN.sub(r"\1", line.replace("\t", " ").strip())
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        elif self.delimiter == " ":
            cells = [cell for cell in line.split(" ") if cell]
        else:
            cells = line.split(self.delimiter)
        return [cell.strip() for cell in cells]


def find_delimiter(lines: list[str]) -> str:
    """From lines of values. A comma counts as a delimiter here, even if it may be a decimal one."""
    bare = [_ENCLOSED.sub("0", line) for line in lines]
    delimiter = next((mark for mark in ";\t|," if 2 * sum(mark in line for line in bare) >= len(bare)), " ")
    if delimiter == "\t" and all(re.match(r"\t[^\t]", line) for line in lines):  # indented
        return " "
    if delimiter == "," and all(len(line.split()) > 1 and are_comma_numbers(line.split()) for line in bare):
        return " "
    return delimiter


def find_decimal(cells: Iterable[str], delimiter: str) -> str:
    marked = [cell for cell in cells if ("," in cell or "." in cell) and kind_of(cell) is Kind.NUMBER]
    clear = [cell for cell in marked if not THOUSANDS_OR_DECIMAL.fullmatch(cell) and not re.search("[:(]", cell)]
    last_marks = [mark for cell in clear if cell.count(mark := max(".,", key=cell.rfind)) == 1]
    if last_marks:
        return "," if "," in last_marks else "."
    return "," if delimiter == ";" and any("," in cell for cell in marked) else "."


def are_comma_numbers(cells: list[str]) -> bool:
    """Whether each could be one number, with a decimal comma if any."""
    return all(_COMMA_NUMBER.fullmatch(cell.strip()) for cell in cells)
