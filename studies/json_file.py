"""Results as JSON, the format that holds everything."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.text_files import decode_text
from berflow.engine.base.version import __version__
from berflow.studies.json_checks import is_count, is_mapping, is_number, is_text, list_of, take
from berflow.studies.result import Header, Result, distinguishing_names, strict

FORMAT = 1
MAX_BYTES = 256 << 20
LARGEST_RATE = 1e100  # an estimate from wild weights can exceed 1


def header_keys(header: Header) -> dict[str, Any]:
    """What a file says of all its rows."""
    return {
        "format": FORMAT,
        "version": header.version,
        "netlist": header.netlist,
        "seed": header.seed,
        "swept": list(header.swept),
        "swept_biases": list(header.biases),
        "units": dict(header.units),
    }


def json_lines(
    header: Header, rows: Iterable[Result], more: Mapping[str, Any] | None = None, **more_lists: Iterable[Any]
) -> Iterator[str]:
    """A JSON document in pieces, with one line for each row."""
    yield json.dumps(header_keys(header))[:-1]
    for key, items in ({"results": map(dict, rows)} | more_lists).items():
        yield f',\n "{key}": ['
        for index, item in enumerate(items):
            yield f"{',' if index else ''}\n  {json.dumps(item, allow_nan=False)}"
        yield "\n ]"
    for key, value in (more or {}).items():
        yield f',\n "{key}": {json.dumps(value, allow_nan=False)}'
    yield "}\n"


@contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """The content of a result file. A ValueError in the block is reported as a fault of the file."""
    location = Location(str(path))
    try:
        if path.exists() and not path.is_file():
            raise OSError("it is not a regular file")
        if path.stat().st_size > MAX_BYTES:
            raise OSError(f"it is larger than the limit of {MAX_BYTES >> 20} MB")
        content = path.read_bytes()
    except OSError as error:
        raise BerflowError(f"cannot read this file: {error.strerror or error}", "Check its name.", location) from None
    try:
        yield content
    except BerflowError as error:
        line = error.location and error.location.line
        raise BerflowError(error.cause, error.cure, Location(str(path), line or None)) from None
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        cure = "Name a file that `berflow run --out` wrote."
        raise BerflowError(f"not a berflow result file: {cause}", cure, location) from None


def json_document(content: bytes) -> Any:
    return json.loads(decode_text(content, ""))


def parse_results(document: Any) -> tuple[Header, list[Result]]:
    """The results in a JSON document. Keys that later versions add are passed over."""
    if (number := take(document, "format", lambda value: is_count(value) and value > 0)) > FORMAT:
        cause = f"this file has format {number}, and berflow {__version__} reads only format {FORMAT}"
        raise BerflowError(cause, "A later version of berflow wrote it: upgrade to read it.")
    rows = []
    for index, row in enumerate(take(document, "results", list_of(is_mapping)), start=1):
        try:
            rows.append(_parse_row(row))
        except ValueError as error:
            raise ValueError(f"in row {index}, {error}") from None
    optional = {"swept": [], "swept_biases": [], "units": {}} | document
    one_counter = [row for row in rows if row.counter == rows[0].counter]
    return Header(
        netlist=take(document, "netlist", is_text),
        seed=int(take(document, "seed", is_count)),
        version=take(document, "version", is_text),
        # The rows of several runs may have been pasted into one file.
        swept=distinguishing_names(one_counter, take(optional, "swept", list_of(is_text))),
        biases=tuple(take(optional, "swept_biases", list_of(is_text))),
        units=take(optional, "units", lambda units: is_mapping(units) and all(map(is_text, units.values()))),
    ), rows


def _parse_row(row: Mapping[str, Any]) -> Result:
    low, high = map(_rate, take(row, "interval", lambda ends: list_of(_is_rate)(ends) and len(ends) == 2))
    return Result(
        parameters=strict(take(row, "parameters", is_mapping)),
        counter=take(row, "counter", is_text),
        method=take(row, "method", is_text),
        ber=_rate(take(row, "ber", _is_rate)),
        interval=(low, high),
        relative_error=take(row, "relative_error", lambda value: value is None or is_number(value)),
        word_error_rate=_rate(take(row, "word_error_rate", _is_rate)),
        bits=int(take(row, "bits", is_count)),
        errors=int(take(row, "errors", is_count)),
        trials=int(take(row, "trials", is_count)),
        trusted=take(row, "trusted", lambda value: isinstance(value, bool)),
        warnings=tuple(take(row, "warnings", list_of(is_text))),
        stopped=take(row, "stopped", is_text),
        seconds=take(row, "seconds", is_number),
        diagnostics=strict(take(row, "diagnostics", is_mapping)),
    )


def _is_rate(value: Any) -> bool:
    return value is None or (is_number(value) and 0 <= value <= LARGEST_RATE)


def _rate(value: float | None) -> float:
    return math.nan if value is None else float(value)
