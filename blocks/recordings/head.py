"""The first lines of a text file, as they look before it is known what parts their cells."""

import itertools
import re
from typing import NamedTuple

from berflow.blocks.recordings.cells import Kind, kind_of, uncommented
from berflow.engine.base.limits import MAX_RECORDED_COLUMNS

SAMPLE_LINES = 30  # enough that a few damaged ones are outvoted
LONGEST_LINE = 64 * MAX_RECORDED_COLUMNS  # characters: enough to see that it has too many columns


class Line(NamedTuple):
    number: int
    text: str

    @property
    def kinds(self) -> set[Kind]:
        tokens = re.split(r'[\s,;|"()*]+', self.text[:500])[:16]
        return {kind_of(token) for token in tokens if token.strip("+-")}

    @property
    def is_all_numbers(self) -> bool:
        return self.kinds == {Kind.NUMBER}


def written_lines(head: list[str]) -> list[Line]:
    """Those that hold more than a comment, delimiters or a spreadsheet's hint."""
    lines = (Line(number, uncommented(clipped(text))) for number, text in enumerate(head, 1))
    return [line for line in lines if line.text.strip(" \t,;\x0c\x1a") and not line.text.startswith("sep=")]


def clipped(text: str) -> str:
    return text if len(text) <= LONGEST_LINE else re.sub(r"(?<=[\s,;|])[^\s,;|]{0,64}$", "", text[:LONGEST_LINE])


def sample_of_values(lines: list[Line]) -> list[str]:
    """Lines that surely hold values: the last with nothing but numbers, unless there is a column of labels."""
    numbered = ((line.text, kinds) for line in reversed(lines) if Kind.NUMBER in (kinds := line.kinds))
    last = list(itertools.islice(numbered, SAMPLE_LINES))
    plain = [text for text, kinds in last if Kind.TEXT not in kinds]
    is_labelled = all(Kind.TEXT in kinds for _, kinds in last[:3])
    return ([text for text, _ in last[:3]] if is_labelled else plain)[::-1]


def find_bit_strings(lines: list[Line]) -> int | None:
    """The first line of a file such as 01101001. A column of 1, 10 and 100 is no such file."""
    start = next((index for index, line in enumerate(lines) if line.is_all_numbers), len(lines))
    texts = [line.text.strip() for line in lines[start:]]
    only_bits = all(re.fullmatch(r"[01 ]+", text) for text in texts)
    return lines[start].number if only_bits and any(re.search(r"\b0[01]|[01]{8}", text) for text in texts) else None


def cells_at(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row)]


def counts_up(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 19]
    return len(numbers) == len(cells) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
