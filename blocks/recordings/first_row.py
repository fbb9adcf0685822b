"""Where a text file's values start. A damaged row counts as one of them, so that it is reported and not skipped."""

import re

from berflow.blocks.recordings.cells import VALUES, Kind, kind_of
from berflow.blocks.recordings.head import Line, cells_at
from berflow.blocks.recordings.headings import rate_in_line

MOST_BARE_SETTINGS = 3  # lines of nothing but numbers in a preamble, such as a count and a step; more are values
MANY_CELLS = 16  # fewer may well have been typed, in no one style
FEW_LEVELS = 16  # of symbols


def find_first_row(lines: list[Line], rows: list[list[str]], typical: list[list[str]], width: int) -> int:
    """`rows` are the cells of `lines`, and `typical` are rows that surely hold values."""
    kinds = [set(map(kind_of, cells_at(typical, place))) for place in range(width)]
    not_labels = [place for place in range(width) if Kind.NUMBER in kinds[place] or Kind.TEXT not in kinds[place]]

    def holds_values(row: list[str]) -> bool:
        found = [kind for place in not_labels if place < len(row) and (kind := kind_of(row[place])) is not Kind.EMPTY]
        is_title = Kind.TEXT in map(kind_of, row) and not width <= len(row) <= len(typical[-1])
        return bool(found) and found[0] in VALUES and not is_title

    start = next((index for index, row in enumerate(rows) if len(row) >= width and holds_values(row)), len(rows) - 1)
    while start and (holds_values(rows[start - 1]) or _is_damaged(lines[start - 1], width)):
        start -= 1
    if len(bare := [index for index in range(start) if lines[index].is_all_numbers]) > MOST_BARE_SETTINGS:
        return bare[0]
    if start == 2 and len(rows[0]) == len(rows[1]) == width and set(map(kind_of, rows[0])) == {Kind.TEXT}:
        has_fraction = any(kind_of(cell) is Kind.NUMBER and not cell.isdigit() for cell in rows[1])
        return start - (has_fraction and not rate_in_line(";".join(rows[1]), ".,"))
    return start


def is_pandas_heading(first: list[str], rows: list[list[str]]) -> bool | None:
    """Whether a first line such as 0,1,2 numbers the columns, by how unlike the rest it is. None if that is open."""
    numbers = first[1:] if first[:1] == [""] else first
    if not rows or not numbers or numbers != [str(place) for place in range(len(numbers))]:
        return False
    cells = [cell.replace(",", ".") for row in rows for cell in row]
    if not first[0] or all(re.fullmatch(r"True|False|\(.*j\)|\S+j", cell) for cell in cells):
        return True
    are_many = len(cells) >= MANY_CELLS
    if all(re.fullmatch(r"-?\d+", cell) for cell in cells):
        levels = set(cells)
        return None if are_many and 4 * len(levels) <= min(len(cells), 4 * FEW_LEVELS) and "0" not in levels else False
    if not all(re.fullmatch(r"-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)", cell) for cell in cells) or _starts_a_ramp(rows):
        return False
    # Python writes 0.0 for 0, and up to 17 digits. MATLAB and spreadsheets write 0, and stop at 15.
    digits = max(len(re.sub(r"e.*|\D", "", cell).lstrip("0")) for cell in cells)
    is_python = all(repr(float(cell)) == cell for cell in cells)
    if len(first) > 2 or (is_python and (digits == 17 or (are_many and any(cell.endswith(".0") for cell in cells)))):
        return True
    return None if are_many and digits != 15 else False


def _is_damaged(line: Line, width: int) -> bool:
    """Nothing but numbers; or in a single column an empty cell, or a fraction with a word beside it."""
    words = line.text.replace('"', " ").split()
    if width > 1 or len(words) > 2:
        return line.is_all_numbers
    is_setting = re.search("[:=]", line.text) or rate_in_line(line.text, ".,")
    has_fraction = any(re.fullmatch(r"[-+]?\d+[.,]\d\S*", word) for word in words)
    return line.kinds <= {Kind.NUMBER} or (has_fraction and not is_setting)


def _starts_a_ramp(rows: list[list[str]]) -> bool:
    """Whether a 0 above these rows would be the first of their times."""
    times = [float(cell.replace(",", ".")) for cell in cells_at(rows[:2], 0)]
    return len(rows[0]) > 1 and len(times) == 2 and abs(times[1] - 2 * times[0]) < 0.01 * times[0]
