"""Parameters by name, and raw values evaluated against them."""

import functools
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from berflow.engine.base.errors import BerflowError, Location, suggest
from berflow.engine.base.limits import MAX_REFERENCE_DEPTH
from berflow.engine.netlist.arithmetic import constant, evaluate, parse
from berflow.engine.netlist.lists import items_of, values_in
from berflow.engine.netlist.quantity import Quantity, complex_text, from_number
from berflow.engine.netlist.tree import Budget, Raw, described, quoted
from berflow.engine.netlist.units import FIELD_UNITS, Unit

_KEYWORDS = {"true": True, "false": False, "none": None, "null": None}
# Text that cannot have been meant as arithmetic: nrz, 16qam, data/pulse.npy, but not 11,8 pW.
_WORD = re.compile(r"(?:[^\W\d][^$(]*|[\w./\\~][\w./\\-]*)")


class Value(NamedTuple):
    content: Any  # a Quantity, a word, a flag, None, or a list of Value
    location: Location  # where to change it
    overridden: bool = False  # it comes from outside the netlist, so it is the first suspect in an error
    text: str | None = None  # as written, for where a word is wanted
    formula: str | None = None  # as written, if it is arithmetic on parameters

    def plain(self) -> Any:
        """The content as JSON can hold it."""
        if isinstance(self.content, Quantity):
            return self.content.plain() if self.content.imaginary is None else complex_text(complex(self.content))
        return [item.plain() for item in self.content] if isinstance(self.content, list) else self.content

    @property
    def unit(self) -> str:
        if isinstance(self.content, Quantity):
            return self.content.unit
        return max((item.unit for item in self.content), default="") if isinstance(self.content, list) else ""

    def quantity(self) -> Quantity:
        """The content as a number. The error names neither place nor parameter."""
        if isinstance(self.content, Quantity):
            return self.content
        if isinstance(self.content, str):
            return constant(self.content)  # raises unless it is j, and says why this is no number
        raise BerflowError(f"expected a number, but got {described(self.content)}", "Give one number.")


class Setting(NamedTuple):
    """A raw value, with the scope that its references look into."""

    raw: Raw
    scope: "Scope"
    overridden: bool = False

    def value(self, name: str) -> Value:
        return self.scope.evaluate(self.raw, name, self.overridden)


class Scope:
    """The parameters of a netlist, or of one use of a subsystem, each evaluated when first needed."""

    def __init__(
        self,
        defaults: Mapping[str, Raw],
        added_units: Mapping[str, Unit] = {},
        outer: "Scope | None" = None,
        path: str = "",
    ) -> None:
        self.defaults = defaults
        self.added_units = added_units
        self.outer = outer  # the netlist's, for a subsystem
        self.path = path
        self.settings: dict[str, list[Setting]] = {}  # what replaces each default, last on top
        self.budget: Budget = outer.budget if outer else Budget()
        self._trail: list[str] = outer._trail if outer else []
        self._values: dict[str, Value] = {}

    def values(self) -> dict[str, Value]:
        return {name: self.look_up(name, raw.location) for name, raw in self.defaults.items()}

    def look_up(self, name: str, location: Location) -> Value:
        if name in self._values:
            return self._values[name]
        if name not in self.defaults:
            if self.outer and name in self.outer.defaults:
                return self.outer.look_up(name, location)
            known = [*self.defaults, *(self.outer.defaults if self.outer else ())]
            cure = suggest(name, known) if known else "Declare it under 'parameters'."
            raise BerflowError(f"unknown parameter {quoted('$' + name)}", cure, location)
        self._enter(self.path + name, location)
        self._values[name] = self._of_subsystem(name, self.outer) if self.outer else self._of_netlist(name)
        self._trail.pop()
        return self._values[name]

    def _enter(self, name: str, location: Location) -> None:
        if name in self._trail:
            circle = " -> ".join([*self._trail[self._trail.index(name) :], name])
            cause = f"parameters are defined through each other: {circle}"
            raise BerflowError(cause, "Give one of them a value of its own.", location)
        if len(self._trail) >= MAX_REFERENCE_DEPTH:
            cause = f"parameters refer to one another deeper than the limit of {MAX_REFERENCE_DEPTH}"
            raise BerflowError(cause, "Shorten the chain.", location)
        self._trail.append(name)

    def _of_netlist(self, name: str) -> Value:
        """The default, then each override in turn; in an override, the parameter's own name is the value so far."""
        value = self.evaluate(self.defaults[name], name)
        for setting in self.settings.get(name, ()):
            value = self._like(value, self.evaluate(setting.raw, name, True, {name: value}), name)
        return value

    def _of_subsystem(self, name: str, outer: "Scope") -> Value:
        """What the instance says, or else the default, in which the parameter's own name is the netlist's."""
        default, path = self.defaults[name], self.path + name
        if name not in self.settings:
            inherited = {name: outer.look_up(name, default.location)} if name in outer.defaults else {}
            return self.evaluate(default, path, own=inherited)
        value = self.settings[name][-1].value(path)
        if isinstance(default.value, str | int | float) and "$" not in str(default.value):
            return self._like(self.evaluate(default, path), value, name)
        return value

    def _like(self, old: Value, new: Value, name: str) -> Value:
        """An override in the manner of the value it replaces: with its SI unit, or without the one added later."""
        before, after = old.content, new.content
        if not (isinstance(before, Quantity) and isinstance(after, Quantity)):
            return new
        if after.bare and not before.bare:
            if after.number and (unit := FIELD_UNITS.get(before.dimension)):
                raise BerflowError(
                    f"{self.path}{name} needs a unit", f"Write {after} {unit}, if that is meant.", new.location
                )
            return new._replace(content=after._replace(dimension=before.dimension, bare=False, label=before.label))
        if before.bare and (added := self.added_units.get(name)) and not after.bare:
            return new._replace(content=after.counted_in(added))
        return new

    def evaluate(self, raw: Raw, name: str, overridden: bool = False, own: Mapping[str, Value] = {}) -> Value:
        """The value of `raw`, which is meant for `name`. `own` comes before this scope's parameters."""
        written, location = raw.value, raw.location
        if isinstance(written, list):
            items = [self.evaluate(item, name, overridden, own) for item in self._items(written, name)]
            if any(isinstance(item.content, list) for item in items):
                raise BerflowError(f"{name} has a list inside a list", "Write one flat list.", location)
            return Value(items, location, overridden)
        if isinstance(written, dict | type):
            cause = f"{name} cannot be {described(written)}"
            raise BerflowError(cause, "Give a number, a word or a list.", location)
        if written is None or isinstance(written, bool):
            return Value(written, location, overridden)
        if not isinstance(written, str):
            try:
                return Value(from_number(written), location, overridden)
            except BerflowError as error:
                raise in_context(error, name, None, location) from None
        text = written.strip()
        if text.lower() in _KEYWORDS:
            return Value(_KEYWORDS[text.lower()], location, overridden, text)
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            try:
                listed = [Raw(item, location) for item in items_of(text)]
            except BerflowError as error:
                raise in_context(error, name, None, location) from None
            self.budget.spend(len(listed), location)
            return self.evaluate(Raw(listed, location), name, overridden, own)
        return self._compute(text, name, location, overridden, own)

    def _items(self, written: list[Raw], name: str) -> Iterator[Raw]:
        for item in written:
            if not isinstance(item.value, str):
                yield item
                continue
            try:
                texts = values_in(item.value, alone=len(written) == 1)
            except BerflowError as error:
                raise in_context(error, name, None, item.location) from None
            self.budget.spend(len(texts) - 1, item.location)
            yield from (Raw(text, item.location) for text in texts)

    def _compute(self, text: str, name: str, location: Location, overridden: bool, own: Mapping[str, Value]) -> Value:
        try:
            if "$" not in text:
                return Value(_number_or_word(text), location, overridden, text)
            program = parse(text)
        except BerflowError as error:
            raise in_context(error, name, text, location) from None
        used = {step: own.get(step) or self.look_up(step, location) for step in program if isinstance(step, str)}
        if len(program) == 1:
            [value] = used.values()
            return value._replace(location=location, overridden=True) if overridden else value
        if not overridden and (suspect := next((value for value in used.values() if value.overridden), None)):
            location, overridden = suspect.location, True
        numbers = {}
        for reference, value in used.items():
            try:
                numbers[reference] = value.quantity()
            except BerflowError as error:
                raise in_context(error, f"{name} uses ${reference}", value.text, value.location) from None
        try:
            result = evaluate(program, numbers.__getitem__)
        except BerflowError as error:
            raise in_context(error, name, text, location) from None
        return Value(result, location, overridden, formula=text)


@functools.lru_cache(maxsize=4096)
def _number_or_word(text: str) -> Quantity | str:
    if re.fullmatch(r"[ij]\d*", text):  # a word, such as the name of a branch, until a number is wanted
        return text
    try:
        parse(text)
    except BerflowError:
        if _WORD.fullmatch(text):
            return text
        raise
    return constant(text)


def in_context(error: BerflowError, name: str, text: str | None, location: Location) -> BerflowError:
    """An error from arithmetic, with the parameter, the text and the place that it concerns."""
    subject = name if text is None else f"{name} = {quoted(text)}"
    return BerflowError(f"{subject}: {error.cause}", error.cure, location)
