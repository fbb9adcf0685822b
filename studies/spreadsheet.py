"""The cells of a table that a spreadsheet saved as text, and their values in whichever locale it ran."""

import csv
import functools
import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.text_files import decode_text

DELIMITERS = ",;\t|"
MOST_TITLE_LINES = 50
# TRUE and FALSE as Excel and LibreOffice translate them, by the code page that they may come in.
_TRUTHS = {
    "cp1252": "true/false wahr/falsch vrai/faux verdadero/falso verdadeiro/falso vero/falso waar/onwaar sant/falskt "
    "sand/falsk sann/usann tosi/epätosi cert/fals",
    "cp1250": "prawda/fałsz pravda/nepravda igaz/hamis",
    "cp1251": "истина/ложь істина/хибність",
    "cp1253": "αληθες/ψευδες",
    "cp1254": "doğru/yanliş",
}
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
        return cls("".join(sorted(marks)) or ".", tuple(each for each in _languages() if words & each.keys()))

    def truth(self, cell: str) -> bool | None:
        word = cell.casefold()
        return next((each[word] for each in (_languages()[0], *self.truths) if word in each), None)

    def number(self, cell: str, whole: bool | None = None) -> int | float | None:
        """None for text. `whole` says whether the column holds counts or fractions, if that is known."""
        if not (found := _NUMBER.fullmatch(_SPACED_THOUSANDS.sub("", cell).replace("−", "-"))):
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


@functools.cache
def _languages() -> list[dict[str, bool]]:
    """English comes first. Each has its words also as they read when their code page is taken for another."""
    languages = []
    for page, pairs in _TRUTHS.items():
        for pair in pairs.split():
            words = dict(zip(pair.upper().split("/"), (True, False), strict=True))
            words |= {decode_text(word.encode(page), ""): truth for word, truth in words.items()}
            languages.append({word.casefold(): truth for word, truth in words.items()})
    return languages


def damaged(cause: str, line: int) -> BerflowError:
    cure = (
        "A spreadsheet may have rounded the numbers, or taken decimal points for thousands. Import the original with "
        "'.' as its decimal mark, format the rates as scientific, and save it again."
    )
    return BerflowError(cause, cure, Location("", line))
