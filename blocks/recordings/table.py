"""What every reader gives: columns of numbers, with whatever the file says about them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from berflow.engine.base.errors import BlockError
from berflow.engine.base.limits import MAX_RECORDED_NUMBERS
from berflow.engine.base.signals import Array


@dataclass(frozen=True)
class Column:
    values: Array  # NaN where a cell holds no number
    names: tuple[str, ...] = ()  # its heading, and then others by which the file knows it
    unit: str = ""  # where the file gives it apart from the heading
    rate: float | None = None  # samples a second, where the file states it
    is_text: bool = False  # labels or nothing, all the way down
    lines: Array | None = None  # of a text file, for each value
    cell: Callable[[int], str] | None = None  # a value as it was written

    def place(self, row: int) -> str:
        return f"value {row + 1}" if self.lines is None else f"line {self.lines[row]}"


@dataclass(frozen=True)
class Table:
    form: str  # the kind of file, in words
    columns: list[Column]
    doubts: list[BlockError] = field(default_factory=list)  # why the reading may be wrong
    gap: int | None = None  # an empty line among the values
    ambiguous_comma: BlockError | None = None  # the two columns may be the halves of one number


def refusal(cause: str, cure: str) -> BlockError:
    return BlockError(cause, cure, "file")


def check_size(name: str, numbers: float) -> None:
    if numbers > MAX_RECORDED_NUMBERS:
        cause = f"'{name}' gives more than the limit of {MAX_RECORDED_NUMBERS:,} numbers"
        raise refusal(cause, "Cut it shorter, or keep only the channels that you need.")


def is_by_rows(rows: int, columns: int) -> bool:
    """Whether a matrix with no headings holds a signal in each row. Nobody records a few samples of many channels."""
    return rows == 1 or (rows <= 16 and columns > max(16, 4 * rows))
