"""Reads a parity-check matrix from an alist file, a base matrix of shifts, or the matrix itself."""

import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from berflow.blocks.codes.ldpc.code import MAX_COLUMNS, Circulant, LdpcCode, check_size, lift
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.text_files import decode_text
from berflow.engine.netlist.tree import quoted

# Each leaves room for the alist file of a code as long as DVB-S2's, and for a whole matrix as large as Wi-Fi's.
MAX_FILE_BYTES = 1 << 24
MAX_LINES = 1 << 18
MAX_ENTRIES = 1 << 22
COMMENT = re.compile(r"^sep=.$|(?:%|#(?!N/A|[A-Z/0]+[!?])).*", re.MULTILINE)  # but not a spreadsheet's #REF!
EMPTY_CELL = re.compile(r"(?:^|[,;]) *[,;] *[^\s,;]|\S\t\t+\S", re.MULTILINE)
ZERO_BLOCKS = {"-", ".", "nan"}  # and -1
SEPARATORS = str.maketrans(dict.fromkeys(',;[]{}"', " ") | dict.fromkeys("−–", "-"))


class Line(NamedTuple):
    place: str  # for messages
    cells: list[str]

    def number(self, cell: str) -> int:
        if (value := _whole_number(cell)) is None:
            raise BerflowError(f"{self.place} has {quoted(cell)} where a whole number is due", "Mend that line.")
        return value

    def numbers(self) -> list[int]:
        return [self.number(cell) for cell in self.cells]


def read_code(path: Path, lifting: int | None = None) -> LdpcCode:
    """`lifting` is the size of a base matrix's blocks."""
    try:
        status = path.stat()
        if status.st_size > MAX_FILE_BYTES:
            cause = f"'{path.name}' is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
            raise BerflowError(cause, "Save the matrix as an alist file.")
        return _read_code(path, lifting, status.st_size, status.st_mtime_ns)
    except OSError as error:
        raise BerflowError(f"cannot read '{path.name}': {error.strerror}", "Check the file.") from None


@functools.lru_cache(maxsize=4)
def _read_code(path: Path, lifting: int | None, _size: int, _modified: int) -> LdpcCode:
    lines = _lines(decode_text(path.read_bytes(), path.name), path.name)
    if not lines:
        raise BerflowError(f"'{path.name}' holds no numbers", "Give an alist file or a base matrix.")
    if len(lines[0].cells) != 2 or (len(lines) == 1 and lifting):
        return _from_base_matrix(lines, lifting)
    first, second = lines[0].numbers()
    if lifting is not None:
        raise BerflowError(f"'{path.name}' lists the ones of a whole matrix, so it has no 'lifting'", "Leave that out.")
    if min(first, second) < 1:
        raise BerflowError(f"{lines[0].place} gives a size of {first} by {second}", "Give the matrix's size there.")
    check_size(max(first, second), 0)
    if first < second and len(lines) == 1 + first:
        return LdpcCode([_indices(line, line.numbers(), range(second)) for line in lines[1:]], second)
    return _from_alist(lines, first, second)


def _lines(text: str, name: str) -> list[Line]:
    """Those that hold anything but a comment."""
    cure = "Give an alist file or a base matrix."
    if text.count("\n") > MAX_LINES:
        raise BerflowError(f"'{name}' has more than the limit of {MAX_LINES} lines", cure)
    text = COMMENT.sub("", text) if any(mark in text for mark in "#%=") else text
    if len(text.translate(SEPARATORS).split(maxsplit=MAX_ENTRIES)) > MAX_ENTRIES:
        raise BerflowError(f"'{name}' has more than the limit of {MAX_ENTRIES} entries", cure)
    if gap := EMPTY_CELL.search(text):
        line = text.count("\n", 0, gap.end()) + 1
        raise BerflowError(
            f"line {line} of '{name}' has an empty cell", "Write -1 for a block of zeros, or 0 for a zero."
        )
    rows = enumerate(map(str.split, text.translate(SEPARATORS).split("\n")), 1)
    return [Line(f"line {number} of '{name}'", cells) for number, cells in rows if cells]


def _from_alist(lines: list[Line], columns: int, rows: int) -> LdpcCode:
    """MacKay's format: the size, the largest weights, every column's and row's weight, and then their lists of ones."""
    numbers = ((line, number) for line in lines[1:] for number in line.numbers())

    def take(count: int, source: Iterator[tuple[Line, int]]) -> list[tuple[Line, int]]:
        if len(taken := list(itertools.islice(source, count))) < count:
            cause = f"{lines[-1].place} ends the file too early for an alist file of {columns} columns and {rows} rows"
            raise BerflowError(cause, "Check its first line, and that the file is whole.")
        return taken

    def lists(weights: list[tuple[Line, int]], last: int) -> Iterator[tuple[Line, list[int]]]:
        for line, weight in weights:
            if not 0 <= weight <= last:
                raise BerflowError(f"{line.place} has a weight of {weight}", f"A weight is from 0 to {last} here.")
            taken = take(weight, ones)
            place = taken[0][0] if taken else line
            yield place, _indices(place, [index for _, index in taken], range(1, last + 1))

    weights = take(2 + columns + rows, numbers)[2:]
    check_size(columns, sum(weight for _, weight in weights[:columns]))
    ones = (each for each in numbers if each[1])  # zeros pad the lists
    by_column, by_row = list(lists(weights[:columns], rows)), list(lists(weights[columns:], columns))
    checks: list[list[int]] = [[] for _ in by_row]
    for column, (_, listed) in enumerate(by_column):
        for row in listed:
            checks[row].append(column)
    for row, (line, listed) in enumerate(by_row):
        if odd := set(listed).symmetric_difference(checks[row]):
            cause = f"{line.place} and {by_column[min(odd)][0].place} disagree on row {row + 1}, column {min(odd) + 1}"
            raise BerflowError(cause, "In an alist file the rows' and the columns' lists give the same matrix.")
    if surplus := next(ones, None):
        raise BerflowError(f"{surplus[0].place} lies past the end of the matrix", "Check the size and the weights.")
    if rows > columns:  # some programs write the rows first
        return LdpcCode([listed for _, listed in by_column], rows)
    return LdpcCode(checks, columns)


def _indices(line: Line, numbers: list[int], allowed: range) -> list[int]:
    """Counted from 0."""
    if wrong := [number for number in numbers if number not in allowed]:
        cure = f"Indices run from {allowed[0]} to {allowed[-1]} here."
        raise BerflowError(f"{line.place} has the index {wrong[0]}", cure)
    if len(set(numbers)) < len(numbers):
        raise BerflowError(f"{line.place} has an index twice", "List each one of the matrix once.")
    return [number - allowed.start for number in numbers]


def _from_base_matrix(lines: list[Line], lifting: int | None) -> LdpcCode:
    sent_blocks = None
    if len(lines[0].cells) == 3 and len(lines) > 1 and len(lines[1].cells) != 3:
        header, *lines = lines
        *shape, stated = header.numbers()
        if not 0 < stated <= MAX_COLUMNS or lifting not in (None, stated):
            cause = f"{header.place} gives blocks of {stated}" + (f", but 'lifting' is {lifting}" if lifting else "")
            raise BerflowError(cause, f"Give one size, from 1 to {MAX_COLUMNS}.")
        lifting, width = stated, len(lines[0].cells)
        if sorted(shape) == sorted((len(lines) - 1, width)) and len(lines[-1].cells) == width:
            sent_blocks = _flags(lines.pop(), "Add the row to the first line's count, or flag sent columns with 1.")
        if sorted(shape) != sorted((len(lines), width)):
            cause = f"{header.place} gives {shape[0]} by {shape[1]} blocks, but {len(lines)} rows of {width} follow"
            raise BerflowError(cause, "Make them agree.")
    width = len(lines[0].cells)
    check_size(width * (lifting or 1), 0)
    for line in lines:
        if len(line.cells) != width:
            cause = f"{line.place} has {len(line.cells)} entries, but {lines[0].place} has {width}"
            raise BerflowError(cause, "Give every row the same columns, with -1 for a block of zeros.")
    if lifting is None:
        cure = "If this is a base matrix of shifts, give the size of its blocks as 'lifting'."
        return LdpcCode([list(itertools.compress(range(width), _flags(line, cure))) for line in lines], width)
    circulants: list[Circulant] = []
    for row, line in enumerate(lines):
        circulants += _circulants(line, row, lifting)
        check_size(0, len(circulants) * lifting)
    sent = [column for column in range(width * lifting) if sent_blocks is None or sent_blocks[column // lifting]]
    return LdpcCode(lift(circulants, lifting), width * lifting, sent, lifting)


def _flags(line: Line, cure: str) -> list[int | None]:
    flags = [_whole_number(cell) for cell in line.cells]
    if not set(flags) <= {0, 1}:
        wrong = next(cell for cell, flag in zip(line.cells, flags, strict=True) if flag not in (0, 1))
        raise BerflowError(f"{line.place} has {quoted(wrong)} where 0 or 1 is due", cure)
    return flags


def _circulants(line: Line, row: int, lifting: int) -> Iterator[Circulant]:
    for column, cell in enumerate(line.cells):
        if cell.lower() in ZERO_BLOCKS or _whole_number(cell) == -1:
            continue
        shifts = [line.number(term) for term in re.split(r"(?<![eE])\+(?=.)", cell)]
        if len(set(shifts)) < len(shifts) or not all(0 <= shift < lifting for shift in shifts):
            cure = f"Give different shifts from 0 to {lifting - 1}, or -1 for a block of zeros."
            raise BerflowError(f"{line.place} has the shift {quoted(cell)} in blocks of {lifting}", cure)
        yield from ((row, column, shift) for shift in shifts)


@functools.lru_cache(maxsize=1024)
def _whole_number(cell: str) -> int | None:
    """Such as 7, or 7.0e+00 from numpy.savetxt."""
    try:
        value = float(cell)
    except ValueError:
        return None
    return int(value) if value.is_integer() and abs(value) < 2**53 else None
