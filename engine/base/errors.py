"""The error that bad input raises: where, why, and what to do."""

import difflib
import os
import traceback
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Location:
    """A line of a file. Input with no lines, such as a flag or a dict, has only a name."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class BerflowError(ValueError):
    """Input that berflow cannot use."""

    def __init__(self, cause: str, cure: str = "", location: Location | None = None) -> None:
        super().__init__(cause, cure, location)
        self.cause = cause
        self.cure = cure
        self.location = location

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        return f"{place}{self.cause}" + (f"\n  {self.cure}" if self.cure else "")


class BlockError(BerflowError):
    """A block's own complaint. The engine adds the block's name and the line of `parameter`."""

    def __init__(self, cause: str, cure: str = "", parameter: str | None = None) -> None:
        super().__init__(cause, cure)
        self.args = (cause, cure, parameter)
        self.parameter = parameter


def suggest(word: str, known: Iterable[str]) -> str:
    """A cure for a misspelt name: the nearest known one, or else the choices."""
    names = sorted(known)
    folded = {_folded(name): name for name in names}
    if nearest := difflib.get_close_matches(_folded(word[:100]), folded, n=1):
        return f"Did you mean '{folded[nearest[0]]}'?"
    if not names:
        return "There are none to choose from; remove it."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def _folded(name: str) -> str:
    """The same for names that differ only in case, or in look-alike letters."""
    return unicodedata.normalize("NFKC", name).casefold()


def last_place(error: BaseException, files: Iterable[str]) -> Location | None:
    """The last line in one of the files that ran before the error. Compiled code knows its file only by name."""
    known = {os.path.basename(file) if file.endswith(".pyx") else file: file for file in files}
    frames = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    return next((Location(known[name], line) for name, line in reversed(frames) if name in known), None)
