"""Input as it was written: a tree of unchecked values, each with its place."""

import numbers
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from berflow.engine.base.errors import BerflowError, Location, suggest
from berflow.engine.base.limits import MAX_NAME_LENGTH, MAX_NESTING, MAX_VALUES
from berflow.engine.model.block import Block

NAME = r"[^\W\d]\w*"


@dataclass(frozen=True, slots=True)
class Override:
    """A raw value (text as typed, or a Python value) and where it came from."""

    value: Any
    location: Location


# In a tree, a value is text, a number, a flag, None, a block class, a list of Raw, or a dict of Raw by key.
Raw = Override


class Budget:
    """Counts values, so that a small input cannot expand without bound."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, values: int, location: Location) -> None:
        self.spent += values
        if self.spent > MAX_VALUES:
            cause = f"the netlist expands to more than the limit of {MAX_VALUES:,} values"
            raise BerflowError(cause, "Use shorter lists, or fewer aliases and repeats.", location)


def cost(scalar: object) -> int:
    """How many values a scalar counts as."""
    return 1 + len(scalar) // 16 if isinstance(scalar, str) else 1


def size(raw: Raw) -> int:
    """How many values a tree counts as."""
    if isinstance(raw.value, dict):
        return 1 + sum(map(size, raw.value.values()))
    return 1 + sum(map(size, raw.value)) if isinstance(raw.value, list) else cost(raw.value)


def check_nesting(depth: int, what: str, location: Location | None) -> None:
    if depth > MAX_NESTING:
        raise too_deep(what, location)


def too_deep(what: str, location: Location | None) -> BerflowError:
    return BerflowError(f"{what} are nested deeper than the limit of {MAX_NESTING}", "Nest them less.", location)


def from_python(raw: Override) -> Raw:
    """The tree of a Python value."""
    budget = Budget()

    def convert(value: Any, location: Location, depth: int) -> Raw:
        if isinstance(value, Override):
            return convert(value.value, value.location, depth)
        check_nesting(depth, "lists and mappings", location)
        budget.spend(cost(value), location)
        if isinstance(value, range | list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
            if len(value[: MAX_VALUES + 1]) > MAX_VALUES:
                budget.spend(MAX_VALUES, location)  # refuses before any item is converted
            return Raw([convert(item, location, depth + 1) for item in value], location)
        if isinstance(value, Mapping):
            if not all(isinstance(key, str) for key in value):
                raise BerflowError("a key is not a string", "Write every key as a string.", location)
            return Raw({key: convert(item, location, depth + 1) for key, item in value.items()}, location)
        return Raw(_scalar(value, location), location)

    return convert(raw.value, raw.location, 0)


def _scalar(value: Any, location: Location) -> Any:
    if isinstance(value, np.ndarray):
        value = value.item()
    if value is None or (isinstance(value, type) and issubclass(value, Block)):
        return value
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str | os.PathLike):
        return str(os.fsdecode(value))
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, np.timedelta64):
        try:
            number = float(value)
        except (OverflowError, ValueError):
            raise BerflowError("a number is too large, or not a number", "Give a finite one.", location) from None
        return int(value) if isinstance(value, numbers.Integral) else number
    if isinstance(value, complex | np.complexfloating):
        return complex(value)
    cure = "Give a number, a string, a list or a dict."
    raise BerflowError(f"cannot use a value of type {type(value).__name__}", cure, location)


def quoted(text: str) -> str:
    """A user's text, short and printable, for a message."""
    shown = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text[:80])
    return f"'{shown}{'...' if len(text) > 80 else ''}'"


def described(value: object) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, list | dict):
        return "a mapping" if isinstance(value, dict) else "a list"
    if isinstance(value, bool):
        return str(value).lower()
    return "nothing" if value is None else "a class" if isinstance(value, type) else str(value)


def entries(raw: Raw | None, what: str, known: Collection[str] | None = None) -> dict[str, Raw]:
    """The entries of a mapping, which may be left out or empty."""
    if raw is None or raw.value is None:
        return {}
    if not isinstance(raw.value, dict):
        cure = "Write 'name: value' on each line, with a space after the colon."
        raise BerflowError(f"{what} must be a mapping, but is {described(raw.value)}", cure, raw.location)
    if known is not None:
        for key, item in raw.value.items():
            if key not in known:
                raise unknown(f"{what} has no key", key, known, item.location)
    return raw.value


def texts(raw: Raw | None, what: str) -> list[Raw]:
    """The items of a list of text; one alone needs no list."""
    if raw is None or raw.value is None:
        return []
    items = raw.value if isinstance(raw.value, list) else [raw]
    for item in items:
        if not isinstance(item.value, str):
            cause = f"{what} must be a list of text, but holds {described(item.value)}"
            raise BerflowError(cause, "Write one item on each line, after '- '.", item.location)
    return items


def text(raw: Raw | None, what: str) -> str:
    if raw is None or raw.value is None:
        return ""
    if not isinstance(raw.value, str):
        raise BerflowError(f"{what} must be text, but is {described(raw.value)}", "Put it in quotes.", raw.location)
    return raw.value


def unknown(complaint: str, word: str, known: Collection[str], location: Location | None) -> BerflowError:
    """The error for a name that is not among the known ones."""
    cure = "Put a space after the colon." if re.match(rf"{NAME}:\S", word) else suggest(word, known)
    return BerflowError(f"{complaint} {quoted(word)}", cure, location)


def check_name(name: str, what: str, location: Location) -> None:
    if len(name) > MAX_NAME_LENGTH:
        cause = f"the name {quoted(name)} is longer than the limit of {MAX_NAME_LENGTH} characters"
        raise BerflowError(cause, "Shorten it.", location)
    if not re.fullmatch(NAME, name):
        cure = "Use letters, digits and underscores, with no digit first."
        raise BerflowError(f"{quoted(name)} cannot name {what}", cure, location)
