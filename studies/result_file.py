"""Reads and writes a result file in the format that its name asks for."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from berflow.engine.base.errors import BerflowError
from berflow.studies.added_columns import with_added_columns
from berflow.studies.csv_file import csv_document, csv_text
from berflow.studies.files import keep_copy, replacing
from berflow.studies.json_file import json_document, json_lines, parse_results, reading
from berflow.studies.result import Header, Result

RESULT_SUFFIXES = (".json", ".csv")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")  # the names that a spreadsheet gives


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def read_results(path: Path) -> tuple[Header, list[Result]]:
    with reading(path) as content:
        is_table = path.suffix.lower() in TABLE_SUFFIXES and not content.startswith(b"{")
        return parse_results(csv_document(content) if is_table else json_document(content))


def write_results(path: Path, header: Header, rows: Sequence[Result]) -> None:
    write_text(path, [csv_text(header, rows)] if is_csv(path) else json_lines(header, rows))


def update_csv(path: Path, header: Header, rows: Sequence[Result]) -> Path | None:
    """Write a run's rows over its earlier ones. If some addition of the user's finds no place, gives a copy's path."""
    if not path.exists():
        write_results(path, header, rows)
        return None
    try:
        with reading(path) as earlier:
            content, is_whole = with_added_columns(earlier, header, rows)
    except BerflowError:
        content, is_whole = csv_text(header, rows).encode(errors="backslashreplace"), False
    copy = None if is_whole else keep_copy(path)
    with replacing(path) as file:
        file.write(content)
    return copy


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)
