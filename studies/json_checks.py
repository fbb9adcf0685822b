"""Checks on JSON data that may come from anywhere."""

from collections.abc import Callable, Sequence
from typing import Any

MAX_NESTING = 32
LARGEST_NUMBER = 1e300  # leaves room for the arithmetic of a plot's axes


def take(mapping: Any, key: str, is_valid: Callable[[Any], bool]) -> Any:
    if not isinstance(mapping, dict) or key not in mapping:
        raise ValueError(f"'{key}' is missing")
    if not is_valid(mapping[key]):
        raise ValueError(f"'{key}' cannot be {mapping[key]!r:.60}")
    return mapping[key]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= LARGEST_NUMBER


def is_count(value: Any) -> bool:
    """Other programs save 1000 as 1000.0 or 1E+03."""
    return is_number(value) and value >= 0 and value == int(value)


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_mapping(value: Any) -> bool:
    return isinstance(value, dict) and _is_shallow(value, MAX_NESTING)


def list_of(is_valid: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda items: isinstance(items, list) and all(map(is_valid, items))


def _is_shallow(value: Any, levels: int) -> bool:
    items: Sequence[Any] = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else ()
    return levels > 0 and all(_is_shallow(item, levels - 1) for item in items)
