"""Reads and writes a result file in the format that its name asks for."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from berflow.studies.csv_file import csv_document, csv_text
from berflow.studies.files import replacing
from berflow.studies.json_file import json_lines, parse_results, reading
from berflow.studies.result import Header, Result

RESULT_SUFFIXES = (".json", ".csv")


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def read_results(path: Path) -> tuple[Header, list[Result]]:
    with reading(path) as content:
        return parse_results(csv_document(content) if is_csv(path) else json.loads(content))


def write_results(path: Path, header: Header, rows: Sequence[Result]) -> None:
    write_text(path, [csv_text(header, rows)] if is_csv(path) else json_lines(header, rows))


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(piece.encode(errors="backslashreplace") for piece in pieces)
