"""Lines of text to numbers: by NumPy where a piece of the file is regular, and cell by cell where it is not."""

import math
import re
from typing import NamedTuple

import numpy as np

from berflow.blocks.recordings.cells import is_clock_time, seconds_of_day, to_number, uncommented
from berflow.blocks.recordings.layout import Layout
from berflow.blocks.recordings.table import refusal
from berflow.engine.base.signals import Array


class Rows(NamedTuple):
    values: Array  # [row, numeric column]; NaN where a cell holds no number
    lines: Array
    empty_lines: Array  # those that may be a row whose values are missing


class RowReader:
    def __init__(self, name: str, layout: Layout) -> None:
        self._name, self._layout = name, layout
        first = layout.rows[0]
        self.clocks = [place for place in layout.numeric if place < len(first) and is_clock_time(first[place])]
        self.complex = [place for place in layout.numeric if any(self._is_complex(row, place) for row in layout.rows)]
        delimiter = re.escape(layout.dialect.delimiter)
        self._trailing = re.compile(rf"(?:{delimiter} *)*$")

    def read(self, text: str, first_line: int) -> Rows:
        """`text` is whole lines, each with its line end."""
        try:
            return self._read_regular(text, first_line)
        except ValueError:
            return self._read_cells(text, first_line)

    def _is_complex(self, row: list[str], place: int) -> bool:
        cell = row[place] if place < len(row) else ""
        return cell.endswith(("i", "j", ")")) and isinstance(to_number(cell, "."), complex)

    def _read_regular(self, text: str, first_line: int) -> Rows:
        width, numeric, (delimiter, decimal) = self._layout.width, self._layout.numeric, self._layout.dialect
        if "#" in text or not text.isascii() or text.isspace() or (decimal == "," and "." in text):
            raise ValueError
        if len(numeric) < width and ("%" in text or "//" in text or delimiter == " "):
            raise ValueError
        if decimal == ",":
            if delimiter == ",":  # so the numbers are in quotes
                text = text.replace('","', '";"')
                delimiter = ";"
            text = text.replace(",", ".")
        if self.complex:
            text = text.replace("i", "j")
        ending = self._trailing.search(text[: text.index("\n")][-100:])
        if ending and ending[0]:
            text = text.replace(ending[0] + "\n", " \n" if delimiter != " " else "\n")
        lines = text[:-1].split("\n")
        if text.isspace():
            raise ValueError
        values = np.loadtxt(
            lines,
            complex if self.complex else float,
            comments=None,
            delimiter=None if delimiter == " " else delimiter,
            usecols=numeric if len(numeric) < width else None,
            ndmin=2,
            quotechar='"',
        )
        is_ragged = len(numeric) < width and text.count(delimiter) != len(values) * (width - 1)
        if is_ragged or values.shape[1] != len(numeric):
            raise ValueError
        numbers = np.arange(first_line, first_line + len(lines), dtype=np.int32)
        if len(values) == len(lines):
            return Rows(values, numbers, numbers[:0])
        is_filled = np.array([bool(line.strip()) for line in lines])
        if is_filled.sum() != len(values):
            raise ValueError
        return Rows(values, numbers[is_filled], numbers[~is_filled] if width == 1 else numbers[:0])

    def _read_cells(self, text: str, first_line: int) -> Rows:
        width, numeric, dialect = self._layout.width, self._layout.numeric, self._layout.dialect
        values, lines, empty = [], [], []
        for number, line in enumerate(text[:-1].split("\n"), first_line):
            kept = uncommented(line).replace("\x1a", "")  # which ends a DOS file
            cells = dialect.split(kept)
            if not any(cells) and (width > 1 or '"' not in kept):
                if kept == line and (width == 1 or len(cells) > 1):
                    empty.append(number)
                continue
            if len(cells) < width or any(cells[width:]):
                raise self._ragged(number, cells)
            for place in numeric:
                cell = cells[place]
                value = seconds_of_day(cell) if place in self.clocks else to_number(cell, dialect.decimal)
                values.append(math.nan if value is None else value)
            lines.append(number)
        table = np.array(values).reshape(len(lines), len(numeric))
        return Rows(table, np.array(lines, np.int32), np.array(empty, np.int32))

    def _ragged(self, number: int, cells: list[str]) -> Exception:
        count = max((place + 1 for place, cell in enumerate(cells) if cell), default=1)
        found = f"{count} value{'s' * (count > 1)}"
        cause = f"line {number} of '{self._name}' has {found}, but the others have {self._layout.width}"
        cure = "Give every line the same columns, and start a line that holds no values with #."
        if self._layout.dialect.delimiter == "," and count > self._layout.width:
            cure = "Give every line the same columns, with a point as the decimal mark."
        return refusal(cause, cure)
