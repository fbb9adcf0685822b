"""Results as a flat table, for spreadsheets and data frames."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from berflow.studies.json_file import FORMAT, header_keys
from berflow.studies.result import Header, Result

SHARED = tuple(header_keys(Header("", 0)))
TEXT_COLUMNS = {"netlist", "version", "counter", "method", "warnings", "stopped"}
FIELD_COLUMNS = {"parameters": (), "interval": ("interval_low", "interval_high"), "diagnostics": ()}
OWN_COLUMNS = (*(name for field in fields(Result) for name in FIELD_COLUMNS.get(field.name, (field.name,))), *SHARED)
PARAMETER, DIAGNOSTIC = "parameters.", "diagnostics."
WARNING_SEPARATOR = " | "
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def flat_table(header: Header, rows: Sequence[Result]) -> tuple[list[str], list[dict[str, Any]]]:
    """Column names and records: the parameters, the results, and the diagnostics."""
    records = [_flatten(header, row) for row in rows]
    parameters = (_parameter_column(name) for row in rows for name in row.parameters)
    return list(dict.fromkeys((*parameters, *OWN_COLUMNS, *(name for record in records for name in record)))), records


def csv_text(header: Header, rows: Sequence[Result]) -> str:
    columns, records = flat_table(header, rows)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_text_cell, columns))
    writer.writerows([_cell(name, record) for name in columns] for record in records)
    return text.getvalue()


def csv_document(content: bytes) -> dict[str, Any]:
    """What `csv_text` wrote, in the shape of the JSON format."""
    usual_limit = csv.field_size_limit(len(content))  # a list of taps is one cell, of any length
    try:
        lines = [line for line in csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")) if any(line)]
    except csv.Error as error:
        raise ValueError(error) from None
    finally:
        csv.field_size_limit(usual_limit)
    if len(lines) < 2 or not {"ber", "format"} & set(lines[0]):
        raise ValueError("it has no rows under a comma-separated header with a 'ber' column")
    if any(len(line) != len(lines[0]) for line in lines):
        raise ValueError("its rows differ in length")
    columns = [name.removeprefix("'") for name in lines[0]]
    rows = [_unflatten(dict(zip(columns, line, strict=True))) for line in lines[1:]]
    return {"format": FORMAT, "results": rows} | {key: rows[0][key] for key in SHARED if key in rows[0]}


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


def _unflatten(cells: dict[str, str]) -> dict[str, Any]:
    """The parameters come before `counter`. Columns that a later version or the user adds after it are passed over."""
    row: dict[str, Any] = {}
    swept = _value(cells.get("swept", ""))
    parameters, diagnostics = {}, {}
    for name, cell in cells.items():
        if name in OWN_COLUMNS:
            row[name] = cell.removeprefix("'") if name in TEXT_COLUMNS else _value(cell)
        elif cell and name.startswith(DIAGNOSTIC):
            diagnostics[name.removeprefix(DIAGNOSTIC)] = _value(cell)
        elif cell and ("counter" not in row or (isinstance(swept, list) and name in swept)):
            parameters[name.removeprefix(PARAMETER)] = _value(cell)
    return row | {
        "parameters": parameters,
        "diagnostics": diagnostics,
        "interval": [row.get("interval_low", ""), row.get("interval_high", "")],
        "warnings": [warning for warning in row.get("warnings", "").split(WARNING_SEPARATOR) if warning],
    }


def _parameter_column(name: str) -> str:
    return PARAMETER + name if name in OWN_COLUMNS or name.startswith((PARAMETER, DIAGNOSTIC)) else name


def _cell(column: str, record: dict[str, Any]) -> str:
    """Empty for a parameter or a diagnostic that this row does not have, and for a result that has no value."""
    value = record.get(column)
    if isinstance(value, str):
        reads_as_text = column in TEXT_COLUMNS or _value(value) == value
        return _text_cell(value) if reads_as_text else f"'{value}"
    return "" if column not in record or (value is None and column in OWN_COLUMNS) else json.dumps(value)


def _text_cell(text: str) -> str:
    """A spreadsheet would run text that starts like a formula; an apostrophe in front keeps it text."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text.lstrip().startswith(FORMULA_STARTS) else text


def _value(cell: str) -> Any:
    if cell.lower() in ("true", "false"):  # spreadsheets save them in capitals
        return cell.lower() == "true"
    try:
        return json.loads(cell) if cell else None
    except (ValueError, RecursionError):
        return cell.removeprefix("'")
