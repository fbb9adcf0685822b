"""Commas that could mark decimals as well as part cells."""

import re

from berflow.blocks.recordings.cells import THOUSANDS_OR_DECIMAL, Kind, kind_of
from berflow.blocks.recordings.dialect import Dialect, are_comma_numbers
from berflow.blocks.recordings.head import Line, cells_at, counts_up
from berflow.blocks.recordings.headings import split_unit
from berflow.blocks.recordings.table import refusal
from berflow.engine.base.errors import BlockError
from berflow.engine.netlist.tree import quoted

_NO_INTEGERS = re.compile(r"^-0,|,0\d|,\d+[eE]")  # nobody writes -0, 05 or 25E-09 as a number of its own


class Commas:
    """`body` is lines of values, and `above` the line before them. `is_headed` says that it names several columns."""

    def __init__(self, name: str, body: list[Line], above: str, is_headed: bool) -> None:
        self._name, self._body, self._is_headed = name, body, is_headed
        self._rows = [Dialect(",").split(line.text) for line in body]
        self._headings = Dialect(",").split(above.rstrip(" ,")) if above else []
        self._numbers = [line.text.strip() for line in body if line.kinds <= {Kind.NUMBER}]
        self._may_be_decimal = bool(self._numbers) and are_comma_numbers(self._numbers)
        self._is_indexed = counts_up(cells_at(self._rows, 0))
        # A longer line is a title.
        self._has_one_heading = len(self._headings) == 1 and len(split_unit(above)[0].split()) <= 2

    def are_in_one_column(self) -> bool:
        is_shown = self._has_one_heading or any(map(_NO_INTEGERS.search, self._numbers))
        return self._may_be_decimal and is_shown and not self._is_indexed

    def may_be_thousands(self) -> bool:
        """As in a column of 625 and 1,250."""
        are_grouped = all(THOUSANDS_OR_DECIMAL.fullmatch(text) for text in self._numbers if "," in text)
        return are_grouped and any(re.fullmatch(r"-?\d{3}", text) for text in self._numbers)

    def doubt(self) -> BlockError | None:
        """Where two columns of whole numbers may be one. It is raised at once if there is no other reading."""
        if not self._may_be_decimal:
            self._check_no_number_is_split()
            return None
        are_bits = all(cell in ("0", "1") for row in self._rows for cell in row)
        if (self._is_indexed and not self._has_one_heading) or are_bits or self._is_headed or len(self._body) == 1:
            return None
        cure = "Put two names with a comma between them above two columns. For one, write decimal points."
        doubt = self._refusal(next((line for line in self._body if "," in line.text), self._body[0]), cure)
        if len(set(map(len, self._rows))) > 1 or self._is_indexed:
            raise doubt
        return doubt

    def _check_no_number_is_split(self) -> None:
        """Commas that do both jobs leave whole numbers, in more columns than there are."""
        width = min(len(line.text.strip(" ,").split(",")) for line in self._body[:3])
        if width < 3 or any(re.search('[."]', line.text) for line in self._body):
            return
        lacks_headings = 1 < len(self._headings) < width and set(map(kind_of, self._headings)) == {Kind.TEXT}
        for line in self._body:
            text = line.text.strip(" ,")
            is_spaced_unevenly = re.search(r"\d,\d", text) and ", " in text and not self._is_headed
            if lacks_headings or is_spaced_unevenly or re.search(r"\d,0\d+(?:[,eE]|$)", text):
                raise self._refusal(line, "Save it with decimal points, or with semicolons between the cells.")

    def _refusal(self, line: Line, cure: str) -> BlockError:
        cause = f"line {line.number} of '{self._name}' is {quoted(line.text.strip())}"
        return refusal(f"{cause}, where a comma may mark decimals or part two values", cure)
