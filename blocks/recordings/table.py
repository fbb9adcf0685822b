"""Reads columns of numbers from .npy files, and from text as programs, spreadsheets and people write it."""

import csv
import functools
import re
from pathlib import Path
from tokenize import TokenError
from typing import NamedTuple

import numpy as np

from berflow.engine.base.errors import BlockError, suggest
from berflow.engine.base.limits import MAX_BUFFER_BYTES
from berflow.engine.base.signals import Array
from berflow.engine.base.text_files import decode_source
from berflow.engine.netlist.tree import quoted

MAX_TEXT_BYTES = 1 << 26
NPY_MAGIC = b"\x93NUMPY"

Row = tuple[int, list[str]]  # a line's number and its cells


class Table(NamedTuple):
    name: str
    headings: list[str]
    values: Array  # [row, column]; for a text file, the cells as they were written
    lines: list[int]  # of a text file's rows

    def column(self, wanted: str | None, parameter: str = "column") -> Array:
        """By heading, or by number counting from 1. None asks for the only one."""
        numbers = [str(index + 1) for index in range(self.values.shape[1])]
        places = {label: index for labels in (numbers, self.headings) for index, label in enumerate(labels)}
        if wanted is None and len(numbers) > 1:
            cure = f"Pick one with 'column'. {suggest('', self.headings or numbers)}"
            raise BlockError(f"'{self.name}' has {len(numbers)} columns", cure, "file")
        if wanted is not None and wanted not in places:
            raise BlockError(f"'{self.name}' has no column {quoted(wanted)}", suggest(wanted, places), parameter)
        cells = self.values[:, 0 if wanted is None else places[wanted]]
        return self._numbers(cells.tolist()) if self.lines else cells

    def _numbers(self, cells: list[str]) -> Array:
        for dtype in (np.int64, np.float64):
            try:
                return np.array(cells, dtype)
            except (ValueError, OverflowError):
                continue
        numbers = [_number(cell) for cell in cells]
        if None in numbers:
            row = numbers.index(None)
            cause = f"line {self.lines[row]} of '{self.name}' has {quoted(cells[row])} where a number is due"
            raise BlockError(cause, "Mend that line, or start it with #.", "file")
        return np.array(numbers)


def read_table(path: Path) -> Table:
    try:
        status = path.stat()
        return _read_table(path, status.st_size, status.st_mtime_ns)
    except OSError as error:
        raise BlockError(f"cannot read '{path.name}': {error.strerror}", "Check the file.", "file") from None
    except csv.Error as error:
        raise BlockError(f"cannot read '{path.name}': {error}", "Check its quotation marks.", "file") from None


@functools.lru_cache(maxsize=4)
def _read_table(path: Path, size: int, _modified: int) -> Table:
    with path.open("rb") as file:
        is_npy = file.read(len(NPY_MAGIC)) == NPY_MAGIC
    if size > (limit := MAX_BUFFER_BYTES if is_npy else MAX_TEXT_BYTES):
        cure = "Cut it shorter." if is_npy else "Save it with numpy.save, or cut it shorter."
        raise BlockError(f"'{path.name}' is larger than the limit of {limit >> 20} MiB", cure, "file")
    table = _read_npy(path) if is_npy else _read_text(path)
    if not table.values.size:
        raise BlockError(f"'{path.name}' holds no numbers", "Give one value a line.", "file")
    if len(table.values) == 1 and not table.headings:  # a single row is a sequence
        return table._replace(values=table.values.T, lines=table.lines * table.values.size)
    return table


def _read_npy(path: Path) -> Table:
    cure = "Save an array of numbers, with one or two dimensions, with numpy.save."
    try:
        # Mapping it checks the header against the file's size before anything is allocated.
        values = np.array(np.load(path, mmap_mode="r", allow_pickle=False), ndmin=1)
    except (ValueError, EOFError, TokenError) as error:
        raise BlockError(f"cannot read '{path.name}': {error}", cure, "file") from None
    if values.dtype.kind not in "biufc" or values.ndim > 2:
        raise BlockError(f"'{path.name}' holds {values.dtype} values of shape {values.shape}", cure, "file")
    return Table(path.name, [], values[:, None] if values.ndim == 1 else values, [])


def _read_text(path: Path) -> Table:
    data = path.read_bytes()
    if b"\0" in data and not data.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise BlockError(
            f"'{path.name}' is neither text nor a .npy file", "Save it as CSV, or with numpy.save.", "file"
        )
    lines = list(enumerate(decode_source(data, path.name).replace("−", "-").splitlines(), 1))
    kept = [(number, text) for number, line in lines if (text := line.partition("#")[0].strip()) and text[0] != "%"]
    if _are_bit_strings([text for _, text in kept]):
        rows = [(number, [bit]) for number, text in kept for bit in "".join(text.split())]
    else:
        rows = _split(kept)
    headings = []
    if rows and (all(_number(cell) is None for cell in rows[0][1]) or not rows[0][1][0]):  # pandas leaves a gap
        headings = rows.pop(0)[1]
    elif len(rows) > 1 and rows[0][0] > 1:  # numpy.savetxt writes them as a comment
        comment = _split([(0, lines[rows[0][0] - 2][1].lstrip("#% "))])
        headings = comment[0][1] if comment and len(comment[0][1]) == len(rows[0][1]) else []
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            cause = (
                f"line {number} of '{path.name}' has {len(cells)} values, but line {rows[0][0]} has {len(rows[0][1])}"
            )
            raise BlockError(cause, "Give every line the same columns, with a point as the decimal mark.", "file")
    values = np.array([cells for _, cells in rows], object)
    return Table(path.name, headings[: values.shape[-1]], values, [number for number, _ in rows])


def _are_bit_strings(lines: list[str]) -> bool:
    """Such as 01101001. A column of 1, 10 and 100 is not: no number starts with 0, or has this many digits."""
    only_bits = all(re.fullmatch(r"[01 ]+", line) for line in lines)
    return only_bits and any(re.search(r"\b0[01]|[01]{8}", line) for line in lines)


def _split(lines: list[tuple[int, str]]) -> list[Row]:
    if lines and re.fullmatch(r"sep=.", lines[0][1]):  # a spreadsheet's hint
        lines = lines[1:]
    sample = "".join(re.sub(r'"[^"]*"', "", text) for _, text in lines[-2:])
    delimiter = next((mark for mark in ";\t," if mark in sample), None)
    rows = []
    for number, text in lines:
        if '"' in text:
            cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
        else:
            cells = re.sub(r"(?<=\d) ([+-]) (?=\S+[ij]\b)", r"\1", text).split(delimiter)
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            rows.append((number, [cell.strip() for cell in cells]))
    return rows


def _number(cell: str) -> bool | float | complex | None:
    text = cell.lower().replace(",", ".")
    if text in ("true", "false"):
        return text == "true"
    try:
        return complex(text.replace(" ", "").replace("i", "j")) if re.search(r"\d\.?[ij]\)?$", text) else float(text)
    except ValueError:
        return None
