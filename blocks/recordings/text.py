"""Reads text as instruments, programs, spreadsheets and people write it, a piece at a time."""

import csv
import functools
import gzip
import itertools
import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from berflow.blocks.recordings.cells import TRUTHS, Kind, kind_of, to_number, uncommented
from berflow.blocks.recordings.dialect import DELIMITERS, Dialect
from berflow.blocks.recordings.head import clipped, find_bit_strings, written_lines
from berflow.blocks.recordings.layout import Layout, find_layout
from berflow.blocks.recordings.rows import RowReader, Rows
from berflow.blocks.recordings.table import Column, Table, check_size, is_by_rows, refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BerflowError, BlockError
from berflow.engine.base.limits import MAX_RECORDED_COLUMNS, MAX_RECORDING_BYTES
from berflow.engine.base.signals import Array
from berflow.engine.base.text_files import PIECE_BYTES, text_pieces
from berflow.engine.netlist.tree import quoted

HEAD_LINES = 300  # from which the layout is worked out: ten times an oscilloscope's preamble
MOST_HEAD_LINES = 20_000  # with comments, of which LeCroy writes one for each segment
GZIP_MAGIC = b"\x1f\x8b"
SECONDS_A_DAY = 86_400
_CONTROLS = "".join(map(chr, (*range(9), *range(14, 26), *range(27, 32), 127)))
_ODD_SPACE = re.compile(r"(?!(?<=\d).\d{3}\b)[\xa0\u2007\u2009\u202f]")  # unless it groups thousands
_BRACKETED = re.compile(r"(\s*)(?:\w+ *= *)?\[([^\[\]]*)\] *;?\s*")


def read_text(path: Path) -> Table:
    try:
        return _read_text(path)
    except (csv.Error, EOFError, zlib.error, gzip.BadGzipFile) as error:
        cure = "Check its quotation marks." if isinstance(error, csv.Error) else "Copy or compress it again."
        raise refusal(f"cannot read '{path.name}': {error}", cure) from None


def _read_text(path: Path) -> Table:
    pieces = _whole_lines(path)
    head, is_whole = _read_head(pieces)
    if is_whole and (listed := _BRACKETED.fullmatch("\n".join(head))):  # as typed into MATLAB or Python
        head = (listed[1] + re.sub(r";(?! *\n)", "\n", listed[2])).split("\n")
    lines = written_lines(head if is_whole else head[:-1])
    if first_line := find_bit_strings(lines):
        return _read_bit_strings(path.name, _from_line(first_line, head, pieces))
    layout = find_layout(path.name, head, lines)
    rows = [line.number for line in lines if line.number >= layout.first_line]
    is_headed = any(names and not names[0].isdigit() for names in layout.preamble.names[1:])
    is_headed = is_headed and len(lines) > 1  # a comment above a single line describes a list
    if is_whole and not is_headed and layout.width > 1 and is_by_rows(len(rows), layout.width):
        columns = [_read_row(path.name, number, head[number - 1], layout) for number in rows]
        return Table(f"{_form(layout)}, with a signal in each line", columns)
    if layout.width > MAX_RECORDED_COLUMNS:
        cause = f"'{path.name}' has more than the limit of {MAX_RECORDED_COLUMNS} columns"
        raise refusal(cause, "Give each signal one column.")
    return _read_columns(path, layout, _from_line(layout.first_line, head, pieces))


def _whole_lines(path: Path) -> Iterator[str]:
    """Pieces that end with a line end."""
    with path.open("rb") as file:
        stream = cast(BinaryIO, gzip.GzipFile(fileobj=file)) if file.peek(2).startswith(GZIP_MAGIC) else file
        begun: list[str] = []
        size = 0
        try:
            for piece in text_pieces(stream, path.name):
                check_cancelled()
                if not size and any(control in piece for control in _CONTROLS):
                    raise _not_text(path.name)
                if (size := size + len(piece)) > MAX_RECORDING_BYTES:
                    check_size(path.name, math.inf)
                plain = piece if piece.isascii() else _ODD_SPACE.sub(" ", piece).replace("−", "-")
                whole, end, rest = plain.rpartition("\n")
                if end:
                    yield "".join((*begun, whole, end))
                    begun.clear()
                begun.append(rest)
        except BerflowError as error:
            raise (error if isinstance(error, BlockError) else _not_text(path.name)) from None
        if any(begun):
            yield "".join((*begun, "\n"))


def _not_text(name: str) -> BlockError:
    cure = (
        "If it holds raw samples, give their 'format', such as cu8, ci16 or cf32 for I/Q. "
        "Otherwise export it as CSV, .mat or .npy."
    )
    return refusal(f"'{name}' is neither text nor a binary file of a known kind", cure)


def _read_head(pieces: Iterator[str]) -> tuple[list[str], bool]:
    """The first lines, and whether they are all. If not, the last item is all that is left of their piece."""
    head: list[str] = []
    written = 0
    for piece in pieces:
        start = 0
        while start < len(piece):
            if written == HEAD_LINES or len(head) == MOST_HEAD_LINES:
                return [*head, piece[start:-1]], False
            end = piece.index("\n", start)
            head.append(piece[start:end])
            written += len(written_lines(head[-1:]))
            start = end + 1
    return head, True


def _from_line(first: int, head: list[str], pieces: Iterator[str]) -> Iterator[tuple[str, int]]:
    """The rest of the file in pieces, each with the number of its first line."""
    for piece in itertools.chain(["\n".join(head[first - 1 :]) + "\n"], pieces):
        yield piece, first
        first += piece.count("\n")


def _read_bit_strings(name: str, pieces: Iterable[tuple[str, int]]) -> Table:
    parts = []
    for piece, first in pieces:
        text = "\n".join(map(uncommented, piece.split("\n"))) if re.search("[#%/]", piece) else piece
        if stray := re.search(r"[^01\s\x1a]", text):
            number = first + text.count("\n", 0, stray.start())
            raise refusal(f"line {number} of '{name}' has {quoted(stray[0])} among its bits", "Use 0 and 1.")
        letters = np.frombuffer(text.encode("ascii", "ignore"), np.uint8)
        parts.append(letters[letters >= ord("0")] - np.uint8(ord("0")))
    return Table("text, a bit for each digit", [Column(np.concatenate(parts))])


def _read_row(name: str, number: int, line: str, layout: Layout) -> Column:
    dialect, text = layout.dialect, uncommented(line).rstrip(" \t,;")
    label = dialect.split(clipped(text))[0]
    names = (label,) if kind_of(label) is Kind.TEXT and len(layout.rows) > 1 else ()
    parts, are_whole = [], True
    for cells in _cells_of_row(text.lstrip().partition(dialect.delimiter)[2] if names else text, dialect):
        values = [to_number(cell, dialect.decimal) for cell in cells]
        parts.append(np.array([math.nan if value is None else value for value in values]))
        are_whole = are_whole and _are_written_as_bits(cells)
        check_size(name, len(parts) * len(cells))

    def cell(place: int) -> str:
        cells = itertools.chain.from_iterable(_cells_of_row(text, dialect))
        return next(itertools.islice(cells, place + len(names), None), "")

    row = np.concatenate(parts)
    row = row.astype(np.uint8) if are_whole else row
    return Column(row, names, rate=layout.preamble.rate, lines=np.broadcast_to(number, len(row)), cell=cell)


def _cells_of_row(text: str, dialect: Dialect) -> Iterator[list[str]]:
    between = re.compile(r"(?<=[^\s+-])\s+(?![+-]?\s)" if dialect.delimiter == " " else re.escape(dialect.delimiter))
    start = 0
    while cut := between.search(text, start + PIECE_BYTES):
        check_cancelled()
        end = text.find('",', cut.start()) + 1 if text.count('"', start, cut.start()) % 2 else cut.start()
        if end <= start:
            break
        yield dialect.split(text[start:end])
        start = end + 1
    yield dialect.split(text[start:])


def _are_written_as_bits(cells: Iterable[str]) -> bool:
    return all(cell in ("0", "1") or cell.lower() in TRUTHS for cell in cells)


def _read_columns(path: Path, layout: Layout, pieces: Iterable[tuple[str, int]]) -> Table:
    reader, parts, count = RowReader(path.name, layout), [], 0
    for piece, first in pieces:
        parts.append(reader.read(piece, first))
        count += parts[-1].values.size
        check_size(path.name, count)
    lines = np.concatenate([part.lines for part in parts])
    gap, (names, units, rate) = _first_gap(parts, lines), layout.preamble
    arrays = {place: _gather(parts, place, layout, reader) for place in layout.numeric}
    kept = slice(None)
    if names[0][:1] == ("x-axis",) and (channels := layout.numeric[1:]):
        cell = functools.partial(_cell, path, layout.dialect, lines, channels[0])
        kept = _sampled_rows([arrays[place] for place in channels], cell)
    columns = []
    for place in range(layout.width):
        values = arrays.get(place, np.broadcast_to(math.nan, len(lines)))[kept]
        cell = functools.partial(_cell, path, layout.dialect, lines[kept], place)
        unit = "s" if place in reader.clocks else units[place]
        columns.append(Column(values, names[place], unit, rate, place not in arrays, lines[kept], cell))
    return Table(_form(layout), columns, layout.doubts, gap, layout.ambiguous_comma)


def _gather(parts: list[Rows], place: int, layout: Layout, reader: RowReader) -> Array:
    check_cancelled()
    values = np.concatenate([part.values[:, layout.numeric.index(place)] for part in parts])
    if place in reader.clocks:
        return np.unwrap(values.real, period=SECONDS_A_DAY)
    if values.dtype.kind == "c" and place not in reader.complex and not values.imag.any():
        values = values.real.copy()
    written = (row[place] for row in layout.rows if place < len(row))
    if values.dtype.kind == "f" and _are_written_as_bits(written) and ((values == 0) | (values == 1)).all():
        return values.astype(np.uint8)
    return values


def _cell(path: Path, dialect: Dialect, lines: Array, place: int, row: int) -> str:
    """Read again, since only a message needs it."""
    first, number = 1, int(lines[row])
    for piece in _whole_lines(path):
        if number < first + (count := piece.count("\n")):
            cells = dialect.split(uncommented(piece.split("\n")[number - first]))
            return cells[place] if place < len(cells) else ""
        first += count
    return ""


def _sampled_rows(channels: list[Array], cell: Callable[[int], str]) -> slice:
    """Keysight writes the times at the screen's edges even where it has no samples."""
    filled = np.flatnonzero(~np.all(np.isnan(channels), axis=0))
    if not len(filled):
        return slice(None)
    start, stop = filled[0], filled[-1] + 1
    # A cell that holds something else is kept, to be reported.
    return slice(start - bool(start and cell(start - 1)), stop + bool(stop < len(channels[0]) and cell(stop)))


def _first_gap(parts: list[Rows], lines: Array) -> int | None:
    """An empty line between two rows, unless there is one between every two."""
    empty = np.concatenate([part.empty_lines for part in parts])
    if not len(empty) or len(lines) < 2:
        return None
    before = np.searchsorted(empty, lines)
    between = np.diff(before)
    is_gap = between > (between.min() if len(lines) > 2 else 0)
    return int(empty[before[is_gap.argmax()]]) if is_gap.any() else None


def _form(layout: Layout) -> str:
    parted = [f"{DELIMITERS[layout.dialect.delimiter]} between cells"] if layout.width > 1 else []
    marks = [*parted, *(["decimal commas"] if layout.dialect.decimal == "," else [])]
    return f"text with {' and '.join(marks)}" if marks else "text"
