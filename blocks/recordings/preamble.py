"""The lines above a text file's values: the columns' names and units, and the sample rate."""

import itertools
import re
from typing import NamedTuple

from berflow.blocks.recordings.cells import VALUES, Kind, kind_of, to_number, uncommented
from berflow.blocks.recordings.dialect import DELIMITERS, Dialect
from berflow.blocks.recordings.headings import find_unit, folded, is_time, rate_in_line, rate_in_setting, split_unit

# Settings that have a cell for each channel.
NAME_KEYS = ("", "source", "channel", "channeldata", "label")
UNIT_KEYS = ("verticalunits", "verticalunit", "yunits")


class Preamble(NamedTuple):
    names: list[tuple[str, ...]]  # for each column
    units: list[str]
    rate: float | None


def read_preamble(lines: list[str], dialect: Dialect, width: int) -> Preamble:
    lines = [line for line in lines if re.search(r"\w", line) and not re.fullmatch(r"Data:\W*", line)]
    headings, units = _heading_rows(lines, dialect, width)
    aliases = []
    for line in lines:
        own = dialect if width > 1 else Dialect(next(mark for mark in DELIMITERS if mark in f"{line} "))
        key, *cells = own.split(line.rstrip(" \t,;")) or [""]
        row = cells if len(cells) == width else ["", *cells]
        if len(row) >= width and folded(key) in NAME_KEYS:
            aliases.append(row)
        elif len(row) >= width and folded(key) in UNIT_KEYS and not units:
            units = row
    rows = [row for row in (headings, *aliases, units) if row]
    if headings and folded(headings[0]) == "xaxis":  # Keysight heads its channels 1, 2, ...
        rows.append([f"CH{name}" if name.isdigit() else "" for name in headings])
    names = [tuple(dict.fromkeys(row[place] for row in rows if row[place])) for place in range(width)]
    if headings and not names[0]:
        names[0] = ("",)  # pandas leaves a gap above its index
    return Preamble(names, units[:width] or [""] * width, _stated_rate(lines, dialect))


def has_margin(row: list[str]) -> bool:
    """Older Tektronix and LeCroy files keep their settings in three columns to the left of each time and value."""
    return len(row) > 4 and folded(row[0]) == "recordlength" and all(kind_of(cell) in VALUES for cell in row[3:5])


def is_in_margin(place: int) -> bool:
    return place % 6 < 3


def read_margin(rows: list[list[str]], width: int) -> Preamble:
    names: list[tuple[str, ...]] = [("time",) if place % 6 == 3 else () for place in range(width)]
    units = [""] * width
    for cells in rows:
        for place in range(4, min(width, len(cells)), 6):
            key, value = folded(cells[place - 4]), cells[place - 3]
            if key == "source" and value:
                names[place] = (value,)
            elif key in UNIT_KEYS:
                units[place] = value
    rates = (rate_in_line(";".join(cells[:2]), ".,") for cells in rows)
    return Preamble(names, units, next(filter(None, rates), None))


def _heading_rows(lines: list[str], dialect: Dialect, width: int) -> tuple[list[str], list[str]]:
    """The names, and the units if they have a line of their own. numpy.savetxt writes its heading as a comment."""
    written = [line for line in lines if uncommented(line).strip()]
    lower = _as_heading(lines[-1], dialect, width) if lines else []
    above = (written if written[-1:] == lines[-1:] else lines)[-2:-1]
    if lower and above and _are_units(lower) and (upper := _as_heading(above[0], dialect, width)):
        return upper, lower
    return (written and _as_heading(written[-1], dialect, width)) or lower, []


def _as_heading(line: str, dialect: Dialect, width: int) -> list[str]:
    """Its cells if it has one for each column. It may not be parted as the values are."""
    text = re.sub(r"^\s*(?:[#%]+|//) *", "", line)
    cells = dialect.split(text)
    if dialect.delimiter != " " and len(cells) > width:  # Rigol adds settings, and a spreadsheet empty cells
        return cells[:width] if _are_names(cells[:width]) else []
    splits = [cells, dialect.split(uncommented(text)), *(Dialect(mark).split(text) for mark in DELIMITERS)]
    splits += [re.split(r"\s{2,}", text.strip()), re.split(r"\s+(?![(\[\s])", text.strip()), [text.strip()]]
    return next((cells for cells in splits if len(cells) == width and _are_names(cells)), [])


def _are_names(cells: list[str]) -> bool:
    """Channels may be numbered, but a setting such as `Points: 1000` is no name."""
    if any(re.search(r"[:=,;\t]\W*\d", cell) for cell in cells):
        return False
    return all(kind_of(cell) is not Kind.NUMBER or (cell.isdigit() and len(cell) < 4) for cell in cells)


def _are_units(cells: list[str]) -> bool:
    units = [cell for cell in cells if find_unit(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)]
    is_heading = any(is_time(cell) or split_unit(cell)[1] for cell in cells if cell not in units)
    return 2 * len(units) >= len([cell for cell in cells if cell]) and not is_heading


def _stated_rate(lines: list[str], dialect: Dialect) -> float | None:
    for upper, lower in itertools.pairwise(map(dialect.split, lines)):  # Rigol puts the step below the word Increment
        for name, cell in zip(upper[1:], lower[1:], strict=False):
            if isinstance(value := to_number(cell, dialect.decimal), float) and (rate := rate_in_setting(name, value)):
                return rate
    marks = "." if dialect.delimiter == "," else ".,"
    return next(filter(None, (rate_in_line(line, marks) for line in lines)), None)
