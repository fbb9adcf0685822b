"""The declaration of one parameter: kind, unit, range, default and meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self, get_args

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.signals import Array

ParameterKind = Literal["number", "integer", "flag", "word", "numbers", "file", "mapping", "complex", "complex_numbers"]

REQUIRED: Any = ...
SIGNAL_UNIT = "signal"  # the unit of whatever the block's main input carries


@dataclass(frozen=True)
class Parameter:
    default: Any
    meaning: str
    unit: str = ""
    kind: ParameterKind = "number"
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    fields: Mapping[str, "Parameter"] = field(default_factory=dict)

    @property
    def required(self) -> bool:
        return self.default is REQUIRED


def parameter(
    default: Any = REQUIRED,
    meaning: str = "",
    *,
    unit: str = "",
    kind: ParameterKind = "number",
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    below: float | None = None,
    choices: Sequence[str] = (),
    fields: Mapping[str, Parameter] | None = None,
) -> Any:
    """Declare a block's parameter; on a block in a diagram the attribute holds its value.

    Leave `default` out to require a value, or pass None where the block can do without one. The block receives a
    number in SI units whatever unit the netlist used, and the default and limits are in SI units too; only "dB" stays
    in decibels. `unit="signal"` takes the unit of the block's input.

    Kinds: number (float), integer (int), flag (bool), word (str; implied by `choices`), numbers (tuple of floats),
    file (Path, in or below the netlist's folder), mapping (dict of the keys that were written; implied by `fields`).
    The kinds complex and complex_numbers are like number and numbers, but give complex values where the netlist writes
    a j; their limits apply to the magnitude. A netlist may name a file in place of either kind of list.
    """
    if choices:
        kind = "word"
    elif fields is not None:
        kind = "mapping"
    if kind not in get_args(ParameterKind):
        raise BerflowError(f"a parameter cannot be of the kind {kind!r}", suggest(str(kind), get_args(ParameterKind)))
    if isinstance(default, str) and kind != "word":
        cure = 'Give a number in SI units, or declare kind="word" or `choices`.'
        raise BerflowError(f"a parameter of the kind '{kind}' cannot have the text {default!r} as its default", cure)
    return Parameter(default, meaning, unit, kind, minimum, maximum, above, below, tuple(choices), dict(fields or {}))


class NumbersFromFile(tuple[complex, ...]):
    """The value of a list that a file gave. It may be millions long, so it is known by its `path`, and never copied."""

    path: Path
    array: Array

    def __new__(cls, path: Path, array: Array) -> Self:
        numbers = super().__new__(cls, array.tolist())
        numbers.path, numbers.array = path, array
        return numbers

    def __reduce__(self) -> tuple[Any, ...]:
        return NumbersFromFile, (self.path, self.array)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return self.array.astype(dtype or self.array.dtype)

    def __repr__(self) -> str:
        return f"<{len(self)} numbers from {self.path}>"

    def __deepcopy__(self, _memo: object) -> Self:
        return self
