"""One cell of a text file: a number however it is spelt, a mark that one is missing, or text."""

import re
import unicodedata
from enum import Enum

# A spreadsheet's error values in its many languages, such as #N/A, #DIV/0! and #WERT!.
_ERROR_VALUE = r"#(?:[¡¿]?[^\sa-z#,;]+[!?]|[^\sa-z\d]/[^\sa-z\d]|NV|BRAK|YOK|HIÁNYZIK|NENÍ_\w+)(?!\w)"
_MISSING = re.compile(rf"{_ERROR_VALUE}|(?i:[-+]?(?:nan|inf|infinity|∞|1\.#\w+)|n/?a|<na>|nat|null|none|missing|[-–?])")
_COMMENT = re.compile(rf"(?<!\d\.)(?!{_ERROR_VALUE})#")
_DAMAGED = re.compile(r"(?!\d+[-./]\d+[-./]\d)[-+]?\.?\d[\d.,eE+-]*\s*\S?|0x[\dA-Fa-f]+")  # such as 0.5x, but no date
_CLOCK = re.compile(r"(?:\d[\d./-]+(?: days?)?[ T]+)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[-+]\d\d:?\d\d)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,'’ ])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")
_PAIR = re.compile(r"\(([^,()]+),([^,()]+)\)")  # a complex number as Octave and C++ write it
_IMAGINARY = re.compile(r"[\d.][ij]\)?$")
_SPELLING = str.maketrans({"–": "-", "d": "e"})  # Fortran writes 1.0D-03
TRUTHS = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero"), 1.0)
TRUTHS |= dict.fromkeys(("false", "falsch", "faux", "falso"), 0.0)
THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


class Kind(Enum):
    EMPTY, NUMBER, MISSING, TEXT = range(4)


VALUES = (Kind.NUMBER, Kind.MISSING)


def kind_of(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _MISSING.fullmatch(cell):
        return Kind.MISSING
    if to_number(cell, ".") is not None or to_number(cell, ",") is not None or is_clock_time(cell):
        return Kind.NUMBER
    return Kind.MISSING if _DAMAGED.fullmatch(cell) else Kind.TEXT


def uncommented(line: str) -> str:
    if line.lstrip().startswith(("%", "//")):
        return ""
    comment = "#" in line and _COMMENT.search(line)
    return line[: comment.start()] if comment else line


def is_clock_time(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK.fullmatch(cell))


def seconds_of_day(cell: str) -> float | None:
    clock = _CLOCK.fullmatch(cell)
    return clock and 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))


def to_number(cell: str, decimal: str) -> float | complex | None:
    """Either decimal mark is read. Only for a cell such as 1,234 does it matter which one the file uses."""
    if ambiguous := THOUSANDS_OR_DECIMAL.fullmatch(cell):
        return float(cell.replace(",", ".")) if ambiguous[1] == decimal else None
    if "_" in cell:  # which Python would skip
        return None
    try:
        return float(cell)
    except ValueError:
        return _spelt_otherwise(unicodedata.normalize("NFKC", cell).lower())


def _spelt_otherwise(cell: str) -> float | complex | None:
    if cell in TRUTHS:
        return TRUTHS[cell]
    text = cell.translate(_SPELLING)
    if (grouped := _GROUPED.fullmatch(text)) and not THOUSANDS_OR_DECIMAL.fullmatch(text):
        whole, _, last = text.rpartition(grouped["mark"])
        if len(last) == 3 or not last.isdigit():
            text = whole.replace(grouped["mark"], "") + last
    try:
        if pair := _PAIR.fullmatch(text):
            return complex(float(pair[1]), float(pair[2]))
        text = text.replace(",", ".")
        if _IMAGINARY.search(text):
            return complex(re.sub(r" *([-+]) *", r"\1", text).replace("+-", "-").replace("i", "j"))
        return float(text)
    except ValueError:
        return None
