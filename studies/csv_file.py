"""Results as a flat table, for spreadsheets and data frames."""

import csv
import io
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

from berflow.engine.base.errors import BerflowError, Location
from berflow.studies.json_checks import is_number
from berflow.studies.json_file import FORMAT, header_keys
from berflow.studies.result import Header, Result
from berflow.studies.spreadsheet import Locale, Sheet, damaged, is_spoilt, read_sheet, sheet_text

SHARED = tuple(header_keys(Header("", 0)))
TEXT_COLUMNS = {"netlist", "version", "counter", "method", "warnings", "stopped"}
COUNT_COLUMNS = {"bits", "errors", "trials", "format", "seed"}
FRACTION_COLUMNS = {"ber", "interval_low", "interval_high", "relative_error", "word_error_rate"}
ROW_MARKS = ("counter", "method", "stopped", "format")  # a line with none of these is no result
FIELD_COLUMNS = {"parameters": (), "interval": ("interval_low", "interval_high"), "diagnostics": ()}
OWN_COLUMNS = (*(name for field in fields(Result) for name in FIELD_COLUMNS.get(field.name, (field.name,))), *SHARED)
PARAMETER, DIAGNOSTIC = "parameters.", "diagnostics."
WARNING_SEPARATOR = " | "
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
AS_WRITTEN = Locale()
OTHER_TRUTHS = {"1": True, "yes": True, "0": False, "no": False}
INDEX_HEADING = re.compile(r"|Unnamed: \d+")  # over the row numbers that pandas and R add
GARBLED = re.compile(r"[^\0-\x7f]{3}")  # as Western text hardly ever is, and any other in a Western code page
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx or .ods, and .xls
ROUNDING_FACTOR = 1.5  # by which rounding to one digit can move a BER out of its interval


def flat_table(header: Header, rows: Sequence[Result]) -> tuple[list[str], list[dict[str, Any]]]:
    """Column names and records: the parameters, the results, and the diagnostics."""
    records = [_flatten(header, row) for row in rows]
    parameters = (_parameter_column(name) for row in rows for name in row.parameters)
    return list(dict.fromkeys((*parameters, *OWN_COLUMNS, *(name for record in records for name in record)))), records


def csv_text(header: Header, rows: Sequence[Result]) -> str:
    return joined(csv_cells(header, rows))


def csv_cells(header: Header, rows: Sequence[Result], decimal_mark: str = ".") -> list[list[str]]:
    """The headings, and then each row."""
    columns, records = flat_table(header, rows)
    return [
        list(map(_text_cell, columns)),
        *([_cell(name, record, decimal_mark) for name in columns] for record in records),
    ]


def joined(lines: Iterable[Sequence[str]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(lines)
    return text.getvalue()


def csv_document(content: bytes) -> dict[str, Any]:
    """What `csv_text` wrote, and a spreadsheet may have saved again, in the shape of the JSON format."""
    if content.startswith(WORKBOOK_STARTS):
        raise BerflowError("this is a workbook, not a text file", "Save its sheet as CSV.")
    text, is_certain = sheet_text(content)
    rows = csv_rows(results_sheet(text))
    for line, row in rows.items():
        if not is_certain and GARBLED.search(repr([row.get("netlist"), row.get("counter"), row["parameters"]])):
            cause = "a name here is in a code page that cannot be told from the file"
            raise BerflowError(cause, "Save it as CSV UTF-8.", Location("", line))
    if not (first := next(iter(rows.values()), None)):
        raise ValueError("it has no rows under its header")
    return {"format": FORMAT, "results": list(rows.values())} | {key: first[key] for key in SHARED if key in first}


def results_sheet(text: str) -> Sheet:
    def is_headings(cells: list[str]) -> bool:
        names = {column_name(cell).lower() for cell in cells}
        return sum(map(bool, cells)) > 1 and ("format" in names or {"ber", "counter"} <= names)

    if (sheet := read_sheet(text, is_headings)) is None:
        raise ValueError("it has no rows under a header with 'ber' and 'counter' columns")
    # Someone may have tidied 'ber' to 'BER', or all the headings; but a parameter may be named BER too.
    missing = set(OWN_COLUMNS) - set(map(column_name, sheet.headings))
    tidied = [name for name in sheet.headings if column_name(name).lower() in missing]
    return sheet._replace(
        headings=[
            name.lower() if name in tidied or len(tidied) == len(OWN_COLUMNS) else name for name in sheet.headings
        ]
    )


def column_name(heading: str) -> str:
    return heading.strip().removeprefix("'")


def sheet_locale(sheet: Sheet) -> Locale:
    def cells(names: Collection[str]) -> Iterator[str]:
        places = [place for place, heading in enumerate(sheet.headings) if column_name(heading) in names]
        return (row[place] for row in sheet.rows.values() for place in places)

    return Locale.of(cells({*FRACTION_COLUMNS, "seconds"}), cells({"trusted"}))


def csv_rows(sheet: Sheet) -> dict[int, dict[str, Any]]:
    """By line. A repeated header is passed over, and so is a line of the user's own, such as a total or a note."""
    columns, locale, rows = list(map(column_name, sheet.headings)), sheet_locale(sheet), {}
    known = [name for name in columns if name in OWN_COLUMNS]
    if repeated := next((name for name in known if known.count(name) > 1), None):
        raise BerflowError(f"two columns are headed '{repeated}'", "Rename the one that was added.")
    # The parameters come before `counter`, unless the columns have been shuffled, and then any other may be one.
    in_order = known == [name for name in OWN_COLUMNS if name in known] and "counter" in known
    parameters = set(columns[: columns.index("counter")] if in_order else columns)
    for line, row in sheet.rows.items():
        cells = dict(zip(columns, row, strict=True))
        if row == sheet.headings or not any(cells.get(name, "").strip() for name in ROW_MARKS):
            continue
        try:
            rows[line] = _unflatten(cells, locale, parameters)
            _check_numbers(rows[line])
        except BerflowError as error:
            raise BerflowError(error.cause, error.cure, Location("", line)) from None
    return rows


def _check_numbers(row: dict[str, Any]) -> None:
    """The columns say some things twice, which shows most of the harm that a spreadsheet can do to the numbers."""
    for name in (*sorted(FRACTION_COLUMNS | COUNT_COLUMNS), "seconds"):
        if isinstance(row.get(name), str):
            raise damaged(f"'{name}' is {row[name]!r:.60}, which is no number")
    ber, (low, high) = row.get("ber"), row["interval"]
    if row.get("trusted") is not True or not all(map(is_number, (ber, low, high))):
        return
    if not high or (ber == 0 and row.get("relative_error")):
        raise damaged("the BER or its interval has been rounded to 0")
    if low > 1 or not low / ROUNDING_FACTOR <= ber <= high * ROUNDING_FACTOR:
        raise damaged(f"a BER of {ber:.3g} with the interval {low:.3g} .. {high:.3g} is impossible")


def _flatten(header: Header, row: Result) -> dict[str, Any]:
    record = {_parameter_column(name): value for name, value in row.parameters.items()}
    for key, value in dict(row).items():
        if key == "interval":
            record["interval_low"], record["interval_high"] = value
        elif key == "warnings":
            record[key] = WARNING_SEPARATOR.join(value)
        elif not isinstance(value, dict):
            record[key] = value
    return record | header_keys(header) | {DIAGNOSTIC + key: value for key, value in row.diagnostics.items()}


def _unflatten(cells: dict[str, str], locale: Locale, known_parameters: set[str]) -> dict[str, Any]:
    """Columns that a later version or the user adds are passed over."""
    row: dict[str, Any] = {}
    listed = [names for key in ("swept", "units") if isinstance(names := _value(cells.get(key, "")), list | dict)]
    parameters, diagnostics = {}, {}
    for name, cell in cells.items():
        if name in TEXT_COLUMNS:
            row[name] = cell.removeprefix("'") if cell.startswith("'") else cell.rstrip(" ")
        elif name in OWN_COLUMNS:
            row[name] = _value(cell, locale, name in COUNT_COLUMNS or (False if name in FRACTION_COLUMNS else None))
        elif not cell.strip() or INDEX_HEADING.fullmatch(name):
            continue
        elif name.startswith(DIAGNOSTIC):
            diagnostics[name.removeprefix(DIAGNOSTIC)] = _value(cell, locale)
        elif name in known_parameters or name.startswith(PARAMETER) or any(name in names for names in listed):
            if is_spoilt(cell):
                raise damaged(f"'{name:.60}' is {cell!r:.60}, which is no value of a parameter")
            parameters[name.removeprefix(PARAMETER)] = _value(cell, locale)
    if isinstance(trusted := row.get("trusted"), int | str):
        row["trusted"] = OTHER_TRUTHS.get(str(trusted).lower(), trusted)
    return row | {
        "parameters": parameters,
        "diagnostics": diagnostics,
        "interval": [row.get("interval_low", ""), row.get("interval_high", "")],
        "warnings": [warning for warning in row.get("warnings", "").split(WARNING_SEPARATOR) if warning],
    }


def _parameter_column(name: str) -> str:
    return PARAMETER + name if name in OWN_COLUMNS or name.startswith((PARAMETER, DIAGNOSTIC)) else name


def _cell(column: str, record: dict[str, Any], decimal_mark: str) -> str:
    """Empty for a parameter or a diagnostic that this row does not have, and for a result that has no value."""
    value = record.get(column)
    if isinstance(value, str):
        reads_as_text = column in TEXT_COLUMNS or (
            _value(value, Locale(decimal_mark)) == value and not is_spoilt(value)
        )
        return _text_cell(value) if reads_as_text and value == value.strip(" ") else f"'{value}"
    if isinstance(value, float):
        return json.dumps(value).replace(".", decimal_mark)
    return "" if column not in record or (value is None and column in OWN_COLUMNS) else json.dumps(value)


def _text_cell(text: str) -> str:
    """A spreadsheet would run text that starts like a formula; an apostrophe in front keeps it text."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text


def _value(cell: str, locale: Locale = AS_WRITTEN, whole: bool | None = None) -> Any:
    if cell.startswith("'"):
        return cell[1:]
    text = cell.strip()
    for known in (locale.number(text, whole), locale.truth(text)):
        if known is not None:
            return known
    try:
        return json.loads(text) if text else None
    except (ValueError, RecursionError):
        return text
