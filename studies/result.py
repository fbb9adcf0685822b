"""One row of results, and what all the rows of a run share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from berflow.engine.base.version import __version__
from berflow.estimators.core.estimate import Estimate
from berflow.studies.json_checks import is_number


@dataclass(frozen=True)
class Result:
    """The bit error rate at one counter and one point. Its attributes are the keys of a row of the JSON output.

    With no errors seen, `ber` is 0 and `interval` ends at an upper bound. Rows that differ only in `seconds` are equal.
    """

    parameters: dict[str, Any]
    counter: str
    method: str
    ber: float
    interval: tuple[float, float]
    relative_error: float | None
    word_error_rate: float
    bits: int
    errors: int
    trials: int
    trusted: bool
    warnings: tuple[str, ...]
    stopped: str
    seconds: float = field(compare=False)
    diagnostics: dict[str, Any] = field(repr=False)

    def keys(self) -> Iterator[str]:
        """The names of the attributes, so that `dict(row)` gives the row of the JSON output."""
        return (declared.name for declared in fields(self))

    __iter__ = keys

    def __getitem__(self, key: str) -> Any:
        if key not in self.__dataclass_fields__:
            raise KeyError(key)
        return strict(getattr(self, key))


@dataclass(frozen=True)
class Header:
    netlist: str
    seed: int
    version: str = __version__
    swept: tuple[str, ...] = ()  # the parameters that tell the points apart
    biases: tuple[str, ...] = ()  # those of them that change only a bias, and so not the true error rate
    units: Mapping[str, str] = field(default_factory=dict)  # of the parameters that have one


def result_of(estimate: Estimate, parameters: Mapping[str, Any], counter: str, seconds: float) -> Result:
    """An estimate that is still running gives the row that it would leave if it were cut off now."""
    return Result(
        parameters=strict(parameters),
        counter=counter,
        method=estimate.method,
        ber=float(estimate.ber),
        interval=(float(estimate.interval[0]), float(estimate.interval[1])),
        relative_error=strict(estimate.relative_error),
        word_error_rate=float(estimate.word_error_rate),
        bits=int(estimate.bits),
        errors=int(estimate.errors),
        trials=int(estimate.trials),
        trusted=bool(estimate.trusted),
        warnings=tuple(estimate.warnings),
        stopped=estimate.stopped or "interrupted",
        seconds=round(seconds, 6),
        diagnostics=strict(estimate.diagnostics),
    )


def strict(value: Any) -> Any:
    """`value` as strict JSON data: NumPy's types become Python's, and infinities and NaN become None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return strict(value.tolist()) if hasattr(value, "tolist") else value


class Found(NamedTuple):
    """What a search found: a parameter's value, and the ends of its 95% interval."""

    name: str
    value: float
    low: float
    high: float


def found_in(row: Result) -> Found | None:
    """None unless the row answers a search."""
    name = row.diagnostics.get("varied")
    if not isinstance(name, str):
        return None
    numbers: list[Any] = [row.parameters.get(name), row.diagnostics.get("value_low"), row.diagnostics.get("value_high")]
    return Found(name, *numbers) if all(map(is_number, numbers)) else None


def distinguishing_names(rows: Sequence[Result], first: Sequence[str] = ()) -> tuple[str, ...]:
    """`first`, and as few further parameters as tell the rows' points apart."""

    def points(names: Sequence[str]) -> int:
        return len({tuple(repr(row.parameters.get(name)) for name in names) for row in rows})

    chosen, found = list(first), [row.diagnostics.get("varied") for row in rows]
    for name in dict.fromkeys(name for row in rows for name in row.parameters if name not in found):
        if points([*chosen, name]) > points(chosen):
            chosen.append(name)
    return tuple(chosen)
