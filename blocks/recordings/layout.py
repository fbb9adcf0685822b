"""Works out from the first lines of a text file how its values are laid out."""

from collections import Counter
from dataclasses import dataclass, replace

from berflow.blocks.recordings.cells import VALUES, kind_of
from berflow.blocks.recordings.commas import Commas
from berflow.blocks.recordings.dialect import Dialect, find_decimal, find_delimiter
from berflow.blocks.recordings.first_row import find_first_row, is_pandas_heading
from berflow.blocks.recordings.head import Line, cells_at, clipped, counts_up, sample_of_values
from berflow.blocks.recordings.headings import find_unit
from berflow.blocks.recordings.preamble import Preamble, has_margin, is_in_margin, read_margin, read_preamble
from berflow.blocks.recordings.table import refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.limits import MAX_RECORDED_COLUMNS

NO_UNITS = "Give one value a line, with no unit beside it."


@dataclass(frozen=True)
class Layout:
    first_line: int
    dialect: Dialect
    width: int  # not counting cells at the end that are always empty
    rows: list[list[str]]  # the first ones
    numeric: list[int]  # the columns that hold numbers
    preamble: Preamble
    doubts: list[BlockError]
    ambiguous_comma: BlockError | None = None


def find_layout(name: str, head: list[str], lines: list[Line]) -> Layout:
    """`lines` are the written ones of `head`."""
    sample = sample_of_values(lines)
    if not sample:
        raise refusal(f"'{name}' holds no numbers", NO_UNITS)
    layout = _lay_out(name, head, lines, sample, Dialect(find_delimiter(sample)))
    if layout.dialect.delimiter != ",":
        return layout
    body = [line for line in lines if line.number >= layout.first_line]
    above = next((line.text for line in reversed(lines) if line.number < layout.first_line), "")
    commas = Commas(name, body, above, is_headed=any(layout.preamble.names[1:]))
    if commas.are_in_one_column():
        return _lay_out(name, head, lines, sample, Dialect(" ", "." if commas.may_be_thousands() else ","))
    return replace(layout, ambiguous_comma=commas.doubt())


def _lay_out(name: str, head: list[str], lines: list[Line], sample: list[str], dialect: Dialect) -> Layout:
    def cells_of(text: str) -> list[str]:
        check_cancelled()
        return dialect.split(text)[: MAX_RECORDED_COLUMNS + 1]

    rows, typical = [cells_of(line.text) for line in lines], [cells_of(text) for text in sample]
    usual = Counter(map(len, typical)).most_common(1)[0][0]
    margin, doubts = next((index for index, row in enumerate(rows) if has_margin(row)), None), []
    start = find_first_row(lines, rows, typical, _width(typical, usual)) if margin is None else margin
    if start == 0 and (is_heading := is_pandas_heading(rows[0], rows[1:])) is not False:
        start = 1 if is_heading else 0
        if not is_heading:
            cause = f"line {lines[0].number} of '{name}' may be no value but a heading, as pandas writes it"
            doubts.append(refusal(cause, "If it is a heading, delete it; if not, write 0.0 for its 0."))
    first_line, rows = lines[start].number, rows[start:]
    width = _width(rows, usual)
    places = [place for place in range(width) if margin is None or not is_in_margin(place)]
    numeric = [place for place in places if any(kind_of(cell) in VALUES for cell in cells_at(rows, place))]
    for place in set(places) - set(numeric):
        if any((unit := find_unit(cell)) and unit.size != 1 for cell in cells_at(rows, place)):
            raise refusal(f"column {place + 1} of '{name}' gives each value its own unit", NO_UNITS)
    if dialect.decimal == "." and any("," in cell for row in rows for cell in row):
        cells = (cell for place in numeric[:16] for cell in cells_at(rows, place))
        dialect = dialect._replace(decimal=find_decimal(cells, dialect.delimiter))
    if margin is None:
        preamble = _preamble(head[: first_line - 1], dialect, width, counts_up(cells_at(rows, 0)))
    else:
        preamble = read_margin(rows, width)
    return Layout(first_line, dialect, width, rows, numeric, preamble, doubts)


def _width(rows: list[list[str]], most: int) -> int:
    return max((place + 1 for row in rows for place, cell in enumerate(row[:most]) if cell), default=1)


def _preamble(above: list[str], dialect: Dialect, width: int, is_indexed: bool) -> Preamble:
    lines = [clipped(text) for text in above if not text.startswith("sep=")]
    preamble = read_preamble(lines, dialect, width)
    if is_indexed and width > 2 and not any(preamble.names):  # R gives its index no heading
        rest = read_preamble(lines, dialect, width - 1)
        return Preamble([(), *rest.names], ["", *rest.units], rest.rate)
    return preamble
