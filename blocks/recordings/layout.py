"""Works out from the first lines of a text file where its values start, and how they are laid out."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from berflow.blocks.recordings.cells import Kind, kind_of, uncommented
from berflow.blocks.recordings.dialect import (
    Dialect,
    are_comma_numbers,
    find_decimal,
    find_delimiter,
    proves_decimal_comma,
)
from berflow.blocks.recordings.headings import folded, rate_in_line, split_unit
from berflow.blocks.recordings.preamble import Preamble, read_margin, read_preamble
from berflow.blocks.recordings.table import refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.limits import MAX_RECORDED_COLUMNS
from berflow.engine.netlist.tree import quoted

SAMPLE_LINES = 30  # enough that a few damaged ones are outvoted
LONGEST_SAMPLE = 64 * MAX_RECORDED_COLUMNS  # characters of a line: enough to see that it has too many columns
VALUES = (Kind.NUMBER, Kind.MISSING)


class Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Layout:
    first_line: int
    dialect: Dialect
    width: int  # not counting cells at the end that are always empty
    rows: list[list[str]]  # the first ones
    numeric: list[int]  # the columns that hold numbers
    preamble: Preamble
    doubts: list[BlockError] = field(default_factory=list)
    ambiguous_comma: BlockError | None = None


def written_lines(head: list[str]) -> list[Line]:
    """Those that hold more than a comment or delimiters."""
    lines = (Line(number, uncommented(_clipped(text))) for number, text in enumerate(head, 1))
    return [line for line in lines if line.text.strip(" \t,;\xa0\x0c\x1a") and not line.text.startswith("sep=")]


def find_bit_strings(lines: list[Line]) -> int | None:
    """The first line of a file such as 01101001. A column of 1, 10 and 100 is no such file."""
    start = next((index for index, line in enumerate(lines) if _tokens(line.text) == {Kind.NUMBER}), len(lines))
    texts = [line.text.strip() for line in lines[start:]]
    only_bits = all(re.fullmatch(r"[01 ]+", text) for text in texts)
    return lines[start].number if only_bits and any(re.search(r"\b0[01]|[01]{8}", text) for text in texts) else None


def find_layout(name: str, head: list[str], lines: list[Line]) -> Layout:
    sample = _sample(lines)
    if not sample:
        raise refusal(f"'{name}' holds no numbers", "Give one value a line, with no unit beside it.")
    dialect = Dialect(find_delimiter(sample))
    layout = _lay_out(name, head, lines, sample, dialect)
    if dialect.delimiter != ",":
        return layout
    body = [line for line in lines if line.number >= layout.first_line]
    above = next((line.text for line in reversed(lines) if line.number < layout.first_line), "")
    if not are_comma_numbers([line.text for line in body if _tokens(line.text) <= {Kind.NUMBER}] or ["."]):
        _check_no_number_is_split(name, body, above, layout)
        return layout
    # One column with decimal commas, or two of whole numbers?
    is_indexed = _counts_up([row[0] for row in layout.rows])
    is_one_heading = bool(above) and len(dialect.split(above)) == 1 and len(split_unit(above)[0].split()) <= 2
    if not is_indexed and (is_one_heading or any(proves_decimal_comma(line.text) for line in body)):
        return _lay_out(name, head, lines, sample, Dialect(" ", ","))
    are_bits = all(cell in ("0", "1") for row in layout.rows for cell in row)
    if is_indexed or are_bits or any(layout.preamble.names[1:]) or len(body) == 1:
        return layout
    cure = "Put a heading above the values: one name for one column, or two names with a comma between them."
    doubt = _ambiguous_comma(name, next((line for line in body if "," in line.text), body[0]), cure)
    if len({len(row) for row in layout.rows}) > 1:
        raise doubt
    return replace(layout, ambiguous_comma=doubt)


def _lay_out(name: str, head: list[str], lines: list[Line], sample: list[str], dialect: Dialect) -> Layout:
    def cells_of(text: str) -> list[str]:
        check_cancelled()
        return dialect.split(text)[: MAX_RECORDED_COLUMNS + 1]

    rows, typical = [cells_of(line.text) for line in lines], [cells_of(text) for text in sample]
    usual = Counter(map(len, typical)).most_common(1)[0][0]
    width = max((place + 1 for row in typical for place, cell in enumerate(row[:usual]) if cell), default=1)
    start, doubts = next((index for index, row in enumerate(rows) if _has_margin(row)), -1), []
    if not (has_margin := start >= 0):
        start = _first_row(rows, typical, width)
        while start and _is_damaged_row(lines[start - 1].text, width):
            start -= 1
        if start < len(rows) - 1 and _numbers_the_columns(rows, start):
            is_heading = _is_pandas_heading(rows[start], rows[start + 1 :])
            start += bool(is_heading)
            if is_heading is None:
                cause = f"line {lines[start].number} of '{name}' may be no value but a heading, as pandas writes it"
                doubts.append(refusal(cause, "If it is a heading, delete it; if not, write 0.0 for its 0."))
    first_line, rows = lines[start].number, rows[start:]
    filled = (place + 1 for row in rows for place, cell in enumerate(row[:usual]) if cell)
    width = max(filled, default=width)
    numeric = [place for place in range(width) if any(kind_of(cell) in VALUES for cell in _column(rows, place))]
    if has_margin:
        numeric = [place for place in numeric if place % 6 > 2]
    cells = (cell for place in numeric[:16] for cell in _column(rows, place))
    if dialect.decimal == "." and any("," in line.text for line in lines[start:]):
        dialect = dialect._replace(decimal=find_decimal(cells, dialect.delimiter))
    above = [_clipped(text) for text in head[: first_line - 1] if not text.startswith("sep=")]
    preamble = read_margin(rows, width) if has_margin else read_preamble(above, dialect, width)
    if above and width > 1 and not any(preamble.names) and _counts_up(_column(rows, 0)):
        rest = read_preamble(above, dialect, width - 1)  # R gives its index no heading
        preamble = Preamble([(), *rest.names], ["", *rest.units], rest.rate) if width > 2 else preamble
    return Layout(first_line, dialect, width, rows, numeric, preamble, doubts)


def _clipped(text: str) -> str:
    return text if len(text) <= LONGEST_SAMPLE else re.sub(r"(?<=[\s,;|])[^\s,;|]{0,64}$", "", text[:LONGEST_SAMPLE])


def _tokens(text: str) -> set[Kind]:
    """What a line holds, whatever parts its cells."""
    return {kind_of(token) for token in re.split(r'[\s,;|"()*]+', text[:500])[:16] if token.strip("+-")}


def _sample(lines: list[Line]) -> list[str]:
    """Lines that surely hold values: the last with nothing but numbers, unless there is a column of labels."""
    numbered = ((line.text, kinds) for line in reversed(lines) if Kind.NUMBER in (kinds := _tokens(line.text)))
    last = list(itertools.islice(numbered, SAMPLE_LINES))
    plain = [text for text, kinds in last if Kind.TEXT not in kinds]
    is_labelled = all(Kind.TEXT in kinds for _, kinds in last[:3])
    return ([text for text, _ in last[:3]] if is_labelled else plain)[::-1]


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row)]


def _has_margin(first: list[str]) -> bool:
    return len(first) > 4 and folded(first[0]) == "recordlength" and all(kind_of(cell) in VALUES for cell in first[3:5])


def _first_row(rows: list[list[str]], typical: list[list[str]], width: int) -> int:
    """A damaged row counts as one of values, so that it is reported and not skipped."""
    kinds = [set(map(kind_of, _column(typical, place))) for place in range(width)]
    not_labels = [place for place in range(width) if Kind.NUMBER in kinds[place] or Kind.TEXT not in kinds[place]]

    def holds_values(row: list[str]) -> bool:
        found = [kind for place in not_labels if place < len(row) and (kind := kind_of(row[place])) is not Kind.EMPTY]
        is_title = Kind.TEXT in map(kind_of, row) and not width <= len(row) <= len(typical[-1])
        return bool(found) and found[0] in VALUES and not is_title

    start = next((index for index, row in enumerate(rows) if len(row) >= width and holds_values(row)), len(rows) - 1)
    while start and holds_values(rows[start - 1]):
        start -= 1
    if start == 2 and len(rows[0]) == len(rows[1]) == width and set(map(kind_of, rows[0])) == {Kind.TEXT}:
        has_fraction = any(kind_of(cell) is Kind.NUMBER and not cell.isdigit() for cell in rows[1])
        return start - (has_fraction and not rate_in_line(";".join(rows[1]), ".,"))
    return start


def _is_damaged_row(text: str, width: int) -> bool:
    """Nothing but numbers; or in a single column an empty cell, or a fraction with a word beside it."""
    words = text.replace('"', " ").split()
    if width > 1 or len(words) > 2:
        return _tokens(text) == {Kind.NUMBER}
    is_setting = re.search("[:=]", text) or rate_in_line(text, ".,")
    has_fraction = any(re.fullmatch(r"[-+]?\d+[.,]\d\S*", word) for word in words)
    return _tokens(text) <= {Kind.NUMBER} or (has_fraction and not is_setting)


def _numbers_the_columns(rows: list[list[str]], start: int) -> bool:
    """As pandas does where they have no names: 0,1,2 or, with an index, a gap first."""
    row = rows[start][1:] if rows[start][:1] == [""] else rows[start]
    return start == 0 and bool(row) and row == [str(place) for place in range(len(row))]


def _is_pandas_heading(first: list[str], rows: list[list[str]]) -> bool | None:
    """None if there is no telling. Python writes 0.0 for 0, and up to 17 digits where others stop at 15."""
    if not first[0]:
        return True
    cells = [cell for row in rows for cell in row]
    if all(cell in ("True", "False") or re.fullmatch(r"\(.*j\)|\S+j", cell) for cell in cells):
        return True
    if not all(re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", cell) and repr(float(cell)) == cell for cell in cells):
        return False
    times = [float(cell) for cell in _column(rows[:2], 0)]
    if len(first) > 1 and len(times) == 2 and times[0] > 0 and abs(times[1] - 2 * times[0]) < 0.01 * times[0]:
        return False
    digits = max(len(re.sub(r"e.*|\D", "", cell).lstrip("0")) for cell in cells)
    is_long = len(cells) >= 16  # fewer may well have been typed
    if digits == 17 or (is_long and any(cell.endswith(".0") for cell in cells)) or len(first) > 2:
        return True
    return None if is_long and digits != 15 else False


def _counts_up(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 19]
    return len(numbers) == len(cells) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _check_no_number_is_split(name: str, body: list[Line], above: str, layout: Layout) -> None:
    """Commas that part the cells and mark the decimals too leave whole numbers, in more columns than there are."""
    if layout.width < 3 or any(re.search('[."]', line.text) for line in body):
        return
    headings = [kind_of(cell) for cell in layout.dialect.split(above.rstrip(" ,"))]
    lacks_headings = 1 < len(headings) < layout.width and set(headings) == {Kind.TEXT}
    for line in body:
        text = line.text.strip(" ,")
        is_spaced_unevenly = re.search(r"\d,\d", text) and ", " in text and not any(layout.preamble.names)
        if lacks_headings or is_spaced_unevenly or re.search(r"\d,0\d+(?:[,eE]|$)", text):
            raise _ambiguous_comma(name, line, "Save it with decimal points, or with semicolons between the cells.")


def _ambiguous_comma(name: str, line: Line, cure: str) -> BlockError:
    cause = f"line {line.number} of '{name}' is {quoted(line.text.strip())}"
    return refusal(f"{cause}, where a comma may mark decimals or part two values", cure)
