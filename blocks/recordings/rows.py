"""Lines of text to numbers: by NumPy where a piece of the file is regular, and cell by cell where it is not."""

import functools
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from berflow.blocks.recordings.cells import is_clock_time, seconds_of_day, to_number, uncommented
from berflow.blocks.recordings.head import cells_at
from berflow.blocks.recordings.layout import Layout
from berflow.blocks.recordings.table import refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array

REMEMBERED_CELLS = 4096  # a converter's levels, or True and False


class Rows(NamedTuple):
    values: Array  # [row, numeric column]; NaN where a cell holds no number
    lines: Array
    empty_lines: Array  # those that may be a row whose values are missing


class RowReader:
    def __init__(self, name: str, layout: Layout) -> None:
        self._name, self._width, self._numeric, self._dialect = name, layout.width, layout.numeric, layout.dialect
        cells = {place: cells_at(layout.rows, place) for place in layout.numeric}
        self.clocks = [place for place in cells if is_clock_time(cells[place][0])]
        self.complex = [place for place in cells if any(map(_is_complex, cells[place]))]
        self._converters = {place: self._converter(place) for place in cells}

    def read(self, text: str, first_line: int) -> Rows:
        """`text` is whole lines, each with its line end."""
        if not ("#" in text or "%" in text or "//" in text or text.isspace()):
            regular = self._without_trailing_delimiters(text)
            with suppress(ValueError):
                return self._load(self._as_numpy_spells_it(regular), first_line)
            with suppress(ValueError):
                return self._load(regular, first_line, self._converters)
        return self._read_cells(text, first_line)

    def _converter(self, place: int) -> Callable[[str], complex]:
        read = seconds_of_day if place in self.clocks else functools.partial(to_number, decimal=self._dialect.decimal)

        @functools.lru_cache(REMEMBERED_CELLS)
        def convert(cell: str) -> complex:
            value = read(cell.strip())
            return math.nan if value is None else value

        return convert

    def _without_trailing_delimiters(self, text: str) -> str:
        delimiter, first = self._dialect.delimiter, text[: text.index("\n")]
        extra = 0 if delimiter == " " else len(self._dialect.split(first)) - self._width
        ending = extra > 0 and re.search(rf"(?:{re.escape(delimiter)} *){{{extra}}}$", first[-100:])
        return text.replace(ending[0] + "\n", " \n") if ending else text

    def _as_numpy_spells_it(self, text: str) -> str:
        delimiter, decimal = self._dialect
        if decimal == ",":
            if "." in text or delimiter == ",":
                raise ValueError("a mark has two meanings")
            text = text.replace(",", ".")
        return text.replace("i", "j") if self.complex else text

    def _load(self, text: str, first_line: int, converters: Any = None) -> Rows:
        delimiter = self._dialect.delimiter
        lines, has_labels = text[:-1].split("\n"), len(self._numeric) < self._width
        if text.isspace() or (delimiter == " " and not text.isascii()):  # NumPy knows more kinds of space
            raise ValueError("it is not plain")
        values = np.loadtxt(
            lines,
            complex if self.complex else float,
            comments=None,
            delimiter=None if delimiter == " " else delimiter,
            converters=converters,
            usecols=self._numeric if has_labels else None,
            ndmin=2,
            quotechar='"',
        )
        cells = values.size
        if has_labels:  # then NumPy does not count them
            cells = len(text.split()) if delimiter == " " else text.count(delimiter) + len(values)
        if cells != len(values) * self._width:
            raise ValueError("it is ragged")
        if converters and np.isnan(values).all(axis=1).any():
            raise ValueError("a row may be empty")
        numbers = np.arange(first_line, first_line + len(lines), dtype=np.int32)
        if len(values) == len(lines):
            return Rows(values, numbers, numbers[:0])
        is_filled = np.array([bool(line.strip()) for line in lines])
        if is_filled.sum() != len(values):
            raise ValueError("a quotation spans lines")
        return Rows(values, numbers[is_filled], numbers[~is_filled] if self._width == 1 else numbers[:0])

    def _read_cells(self, text: str, first_line: int) -> Rows:
        values, lines, empty = [], [], []
        for number, line in enumerate(text[:-1].split("\n"), first_line):
            check_cancelled()
            kept = uncommented(line).replace("\x1a", "")  # which ends a DOS file
            cells = self._dialect.split(kept)
            if not any(cells) and (self._width > 1 or '"' not in kept):
                if kept == line and (self._width == 1 or len(cells) > 1):
                    empty.append(number)
            elif len(cells) < self._width or any(cells[self._width :]):
                raise self._ragged(number, cells)
            else:
                values += [convert(cells[place]) for place, convert in self._converters.items()]
                lines.append(number)
        table = np.array(values).reshape(len(lines), len(self._numeric))
        return Rows(table, np.array(lines, np.int32), np.array(empty, np.int32))

    def _ragged(self, number: int, cells: list[str]) -> BlockError:
        count = max((place + 1 for place, cell in enumerate(cells) if cell), default=1)
        found = f"{count} value{'s' * (count > 1)}"
        cure = "Give every line the same columns, and start a line that holds no values with #."
        if self._dialect.delimiter == "," and count > self._width:
            cure = "Give every line the same columns, with a point as the decimal mark."
        return refusal(f"line {number} of '{self._name}' has {found}, but the others have {self._width}", cure)


def _is_complex(cell: str) -> bool:
    return cell.endswith(("i", "j", ")")) and isinstance(to_number(cell, "."), complex)
