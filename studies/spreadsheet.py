"""The cells of a table that a spreadsheet saved as text, and their values in whichever locale it ran."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.text_files import decode_text

DELIMITERS = ",;\t|"
MOST_TITLE_LINES = 50
# TRUE and FALSE as Excel and LibreOffice translate them, by the code page that they may come in.
_TRUTHS = {
    "cp1252": "TRUE/FALSE WAHR/FALSCH VRAI/FAUX VERDADERO/FALSO VERDADEIRO/FALSO VERO/FALSO WAAR/ONWAAR SANT/FALSKT "
    "SAND/FALSK SANN/USANN TOSI/EPÄTOSI CERT/FALS",
    "cp1250": "PRAWDA/FAŁSZ PRAVDA/NEPRAVDA IGAZ/HAMIS",
    "cp1251": "ИСТИНА/ЛОЖЬ ІСТИНА/ХИБНІСТЬ",
    "cp1253": "ΑΛΗΘΕΣ/ΨΕΥΔΕΣ",
    "cp1254": "DOĞRU/YANLIŞ",
}
_LANGUAGES = [
    dict(zip(pair.casefold().split("/"), (True, False), strict=True))
    for pairs in _TRUTHS.values()
    for pair in pairs.split()
]
_PLAIN_SIGNS = str.maketrans("−－＋．０１２３４５６７８９", "--+.0123456789")
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
# What a spreadsheet leaves of a number: an error, a column too narrow, or a date, as when 1.5 becomes 01. Mai.
_SPOILT = re.compile(rf"(?i)#[^ .]*|\d\d?(?:\. ?|[- ]){_MONTH}|{_MONTH}[-. ]\d\d|\d\d?([./])\d\d?\1\d{{4}}")
_NUMBER = re.compile(r"(?P<digits>[-+]?[.,]?\d[\d.,]*)(?P<exponent>[eE][-+]?\d+)?(?P<percent>%?)", re.ASCII)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’\xa0\u2009\u202f](?=\d{3}(?!\d)|%)")
_GROUPS = r"[-+]?[1-9]\d{0,2}(?:MARK\d{2,3})*MARK\d{3}"  # twos in India


class Sheet(NamedTuple):
    delimiter: str
    titles: list[list[str]]  # the lines above the headings that are not empty
    headings: list[str]
    rows: dict[int, list[str]]  # by line, each as long as the headings


def read_sheet(text: str, is_headings: Callable[[list[str]], bool]) -> Sheet | None:
    """None if no line near the top holds the headings, whatever the delimiter."""
    usual_limit = csv.field_size_limit(len(text) + 1)  # a list of taps is one cell, of any length
    try:
        for delimiter in DELIMITERS:
            lines, titles = _lines(text, delimiter), list[list[str]]()
            for _, cells in lines:
                if is_headings(cells):
                    return _rectangular(delimiter, titles, cells, dict(lines))
                if len(titles) == MOST_TITLE_LINES:
                    break
                titles += [] if cells[0].startswith("sep=") else [cells]
    except csv.Error as error:
        raise ValueError(error) from None
    finally:
        csv.field_size_limit(usual_limit)
    return None


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells))


def _rectangular(delimiter: str, titles: list[list[str]], headings: list[str], rows: dict[int, list[str]]) -> Sheet:
    """Some programs leave out the empty cells at a row's end, and a note may stand under no heading."""
    width = max(map(len, (headings, *rows.values())))
    headings, *padded = (cells + [""] * (width - len(cells)) for cells in (headings, *rows.values()))
    return Sheet(delimiter, titles, headings, dict(zip(rows, padded, strict=True)))


class Locale(NamedTuple):
    """How a file spells numbers and truth."""

    decimal_marks: str = "."  # both where a spreadsheet kept some numbers as text
    truths: tuple[dict[str, bool], ...] = ()

    @classmethod
    def of(cls, fractions: Iterable[str], flags: Iterable[str]) -> "Locale":
        """From cells that are known to hold fractions, and ones that hold TRUE or FALSE."""
        marks = {found[1] for cell in fractions if (found := re.search(r"([.,])\d+(?:[eE].*|\s*%)?\s*$", cell))}
        words = {cell.strip().casefold() for cell in flags}
        return cls("".join(sorted(marks)) or ".", tuple(each for each in _LANGUAGES if words & each.keys()))

    def truth(self, cell: str) -> bool | None:
        word = cell.casefold()
        return next((each[word] for each in (_LANGUAGES[0], *self.truths) if word in each), None)

    def number(self, cell: str, whole: bool | None = None) -> int | float | None:
        """None for text. `whole` says whether the column holds counts or fractions, if that is known."""
        if not (
            found := _NUMBER.fullmatch(
                _SPACED_THOUSANDS.sub("", cell if cell.isascii() else cell.translate(_PLAIN_SIGNS))
            )
        ):
            return None
        digits, exponent = found["digits"], found["exponent"] or ""
        for mark, other in (".,", ",."):
            if not (grouped := re.fullmatch(f"({_GROUPS.replace('MARK', f'[{mark}]')})([{other}]\\d*)?", digits)):
                continue
            if digits.count(mark) == 1 and not grouped[2]:  # 1.234 or 1,234
                if exponent or whole is False or (whole is None and self.decimal_marks == mark):
                    break
                if whole is None and mark in self.decimal_marks:
                    cause = f"'{cell}' could be a fraction or thousands, as the file has decimal points and commas"
                    raise BerflowError(cause, "Format the column with no thousands separator, and save it again.")
            elif whole is None and self.decimal_marks == mark:
                return None
            digits = digits.replace(mark, "")
            break
        if digits.count(".") + digits.count(",") > 1 or ("," in digits and whole is None and self.decimal_marks == "."):
            return None
        text = digits.replace(",", ".") + exponent
        if found["percent"]:
            return float(text) / 100 if exponent else float(f"{text}e-2")
        return int(text) if len(text) < 100 and text.lstrip("+-").isdigit() else float(text)


def is_spoilt(cell: str) -> bool:
    return bool(_SPOILT.fullmatch(cell.strip()))


def sheet_text(content: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is certain. Only its words for TRUE and FALSE can tell a file's code page."""
    if b"\0" in content:
        return decode_text(content, ""), True
    with suppress(UnicodeDecodeError):
        return content.decode().replace(
            "\ufeff", ""
        ), True  # with its line ends, since one in a cell is part of a value
    for page, pairs in _TRUTHS.items():
        words = b"|".join(re.escape(word.encode(page)) for word in re.split("[/ ]", pairs))
        if page != "cp1252" and re.search(b'[,;\t|"](?:%b)[,;\t|"]' % words, content):
            return content.decode(page, "replace"), True
    return decode_text(content, ""), False


def damaged(cause: str) -> BerflowError:
    cure = (
        "A spreadsheet may have rounded the numbers, or taken decimal points for thousands or dates. Import the "
        "original with '.' as its decimal mark, format the rates as scientific, and save it again."
    )
    return BerflowError(cause, cure)
