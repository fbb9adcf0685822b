"""Rewrites a results CSV without losing what the user has added to it."""

import codecs
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from berflow.engine.base.text_files import decode_text
from berflow.studies.csv_file import (
    DIAGNOSTIC,
    column_name,
    csv_cells,
    csv_rows,
    joined,
    results_sheet,
    sheet_locale,
)
from berflow.studies.json_checks import is_number
from berflow.studies.result import Header, Result
from berflow.studies.spreadsheet import sheet_text

DIGITS = (12, 6, 3)  # of a swept value: in full, and as a spreadsheet's general and scientific formats save it


def with_added_columns(earlier: bytes, header: Header, rows: Sequence[Result]) -> tuple[bytes, bool]:
    """The new file, in the earlier one's locale and with its added columns last; and whether that keeps all of it."""
    is_wide = b"\0" in earlier
    # Other bytes pass through as they are, so that a note in any code page stays intact.
    text = decode_text(earlier, "") if is_wide else earlier.decode("utf-8-sig", "surrogateescape")
    sheet = results_sheet(text)
    saved = csv_rows(results_sheet(sheet_text(earlier)[0]))
    headings, *lines = csv_cells(header, rows, sheet_locale(sheet).decimal_marks[0])
    own = set(map(column_name, headings))
    added = [
        place
        for place, name in enumerate(map(column_name, sheet.headings))
        if name not in own
        and not name.startswith(DIAGNOSTIC)
        and (name or any(row[place] for row in sheet.rows.values()))
    ]
    sources = _earlier_lines(saved, header, rows)
    table = [*sheet.titles, headings + [sheet.headings[place] for place in added]]
    for index, cells in enumerate(lines):
        table.append(cells + [sheet.rows[sources[index]][place] if index in sources else "" for place in added])
    left = sheet.rows.keys() - sources.values()
    is_whole = all(line in saved and not any(sheet.rows[line][place] for place in added) for line in left)
    mark = codecs.BOM_UTF8 if is_wide or earlier.startswith(codecs.BOM_UTF8) else b""
    return mark + joined(table, sheet.delimiter).encode(errors="surrogateescape"), is_whole


def _earlier_lines(saved: Mapping[int, Mapping[str, Any]], header: Header, rows: Sequence[Result]) -> dict[int, int]:
    """For the index of each row, the line that has the same counter and point, if just one has."""
    names = [name for name in header.swept if any(name in row["parameters"] for row in saved.values())]

    def key(counter: str, parameters: Mapping[str, Any], digits: int) -> tuple[str, ...]:
        values = (parameters.get(name) for name in names)
        return counter, *(f"{value:.{digits}g}" if is_number(value) else repr(value) for value in values)

    sources: dict[int, int] = {}
    for digits in DIGITS:
        taken = set(sources.values())
        old = {
            line: key(row.get("counter", ""), row["parameters"], digits)
            for line, row in saved.items()
            if line not in taken
        }
        new = {
            index: key(row.counter, row.parameters, digits) for index, row in enumerate(rows) if index not in sources
        }
        old_counts, new_counts = Counter(old.values()), Counter(new.values())
        line_of = {point: line for line, point in old.items()}
        sources |= {
            index: line_of[point] for index, point in new.items() if old_counts[point] == new_counts[point] == 1
        }
    return sources
