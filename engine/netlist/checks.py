"""Values checked against their declarations."""

import math
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from berflow.engine.base.errors import BerflowError, Location, suggest
from berflow.engine.model.parameters import SIGNAL_UNIT, Parameter
from berflow.engine.netlist.files import NumberReader, file_within, numbers_in_file
from berflow.engine.netlist.lists import check_one_value
from berflow.engine.netlist.quantity import Quantity, from_number
from berflow.engine.netlist.scope import Scope, Setting, Value, in_context
from berflow.engine.netlist.tree import Override, Raw, described, entries, from_python, quoted, unknown
from berflow.engine.netlist.units import DECIBELS, FIELD_UNITS, PLAIN, find_unit, format_quantity

_FLAG_WORDS = {"yes": True, "on": True, "1": True, "no": False, "off": False, "0": False}
_FILE_NAME = re.compile(r"[^$[]*\.[A-Za-z]{2}\w*")
_LIMITS = (
    ("minimum", operator.ge, "at least"),
    ("above", operator.gt, "above"),
    ("maximum", operator.le, "at most"),
    ("below", operator.lt, "below"),
)


def read_value(raw: Override, declared: Parameter, name: str) -> Any:
    """One checked value in SI units, such as that of a flag."""
    return Checker(Path.cwd()).read(Setting(from_python(raw), Scope({})), declared, name)


class Checker:
    """Reads the values of one block or section, and notes where each came from."""

    def __init__(self, folder: Path, owner: str = "", read_numbers: NumberReader | None = None) -> None:
        self.read_numbers = read_numbers
        self.folder = folder
        self.owner = owner
        self.locations: dict[str, Location] = {}
        self.signal_units: dict[str, str] = {}

    def read_all(
        self, settings: Mapping[str, Setting], fields: Mapping[str, Parameter], location: Location, prefix: str = ""
    ) -> dict[str, Any]:
        """The values that were written. A dotted key replaces one entry of a mapping."""
        groups: dict[str, dict[str, Setting]] = {}
        for key, setting in settings.items():
            head, _, rest = key.partition(".")
            if head not in fields:
                raise unknown(f"{self._name(prefix)} has no key", head, fields, setting.raw.location)
            groups.setdefault(head, {})[rest] = setting
        values = {}
        for key, group in groups.items():
            whole = group.pop("", None)
            if group:
                values[key] = self._mapping(whole, group, fields[key], prefix + key)
            elif whole and (value := self.read(whole, fields[key], prefix + key)) is not None:
                values[key] = value
        for key, declared in fields.items():
            if declared.required and key not in values:
                cure = f"Add '{key}: ...'" + (f" ({declared.meaning.rstrip('.')})." if declared.meaning else ".")
                raise BerflowError(f"{self._name(prefix)} needs a value for '{key}'", cure, location)
        return values

    def _name(self, key: str) -> str:
        return f"{self.owner}.{key}".strip(".")

    def read(self, setting: Setting, declared: Parameter, key: str) -> Any:
        """One value; None if it is written as none, and may be."""
        name, written = self._name(key), setting.raw.value
        if declared.kind == "mapping" and isinstance(written, dict):
            return self._mapping(setting, {}, declared, key)
        value = evaluate_for(setting, declared, name)
        self.locations[key] = value.location
        if value.content is None:
            if "none" in declared.choices:
                return "none"
            if declared.default is None or (declared.kind == "mapping" and not declared.required):
                return None
            cure = "Give it one." if declared.required else "Give it one, or leave it out for the default."
            raise BerflowError(f"{name} needs a value", cure, value.location)
        match declared.kind:
            case "number" if declared.choices and isinstance(value.content, str) and value.content.isalpha():
                return _word(value, declared, name)
            case "number" | "integer" | "complex":
                return self._number(value, declared, key)
            case "numbers" | "complex_numbers":
                if isinstance(value.content, list) and isinstance(written, str):
                    setting.scope.budget.spend(len(value.content), value.location)
                return self._numbers(value, declared, key)
            case "flag":
                return _flag(value, name)
            case "word":
                return _word(value, declared, name)
            case "file":
                return file_within(self.folder, self.folder, Raw(_word(value, declared, name), value.location), name)
        example = next(iter(declared.fields), "name")
        cure = f"Write {{{example}: ...}} in the netlist, or set {name}.{example}."
        raise BerflowError(f"{name} must be a mapping, but is {_shown(value)}", cure, value.location)

    def _mapping(self, whole: Setting | None, parts: dict[str, Setting], declared: Parameter, key: str) -> Any:
        location = (whole or next(iter(parts.values()))).raw.location
        if declared.kind != "mapping":
            raise BerflowError(f"{self._name(key)} has no keys of its own", "Give it one value.", location)
        self.locations[key] = location
        settings = {}
        if whole and (isinstance(whole.raw.value, dict) or whole.value(self._name(key)).content is not None):
            settings = {name: whole._replace(raw=raw) for name, raw in entries(whole.raw, self._name(key)).items()}
        settings |= parts
        if not declared.fields:
            return {name: setting.raw for name, setting in settings.items()}
        return self.read_all(settings, declared.fields, location, f"{key}.")

    def _numbers(self, value: Value, declared: Parameter, key: str) -> tuple[complex, ...]:
        if self.read_numbers and isinstance(value.content, str) and _FILE_NAME.fullmatch(value.content):
            listed = numbers_in_file(
                self.folder, Raw(value.content, value.location), self._name(key), self.read_numbers
            )
            if declared.kind == "numbers" and isinstance(listed[0], complex):
                raise _not_real(
                    self._name(key), f"the complex numbers of '{listed.path.name}'", declared, value.location
                )
            for extreme in _extremes(listed, declared):
                self._number(Value(from_number(extreme), value.location), declared, key)
            return listed
        items = value.content if isinstance(value.content, list) else [value]
        try:
            check_one_value(value.formula or value.text or "")
        except BerflowError as error:
            raise in_context(error, self._name(key), None, value.location) from None
        numbers = tuple(self._number(item, declared, key) for item in items)
        return tuple(map(complex, numbers)) if any(isinstance(number, complex) for number in numbers) else numbers

    def _number(self, value: Value, declared: Parameter, key: str) -> complex:
        name = self._name(key)
        try:
            quantity = value.quantity()
        except BerflowError as error:
            raise in_context(error, name, value.text, value.location) from None
        takes_complex = declared.kind in ("complex", "complex_numbers")
        if quantity.imaginary and not takes_complex:
            raise _not_real(name, quantity, declared, value.location)
        is_complex = takes_complex and quantity.imaginary is not None
        unit = declared.unit
        if unit == SIGNAL_UNIT:
            unit = quantity.unit
            if quantity.dimension != PLAIN:
                self.signal_units[key] = unit
        else:
            _check_unit(quantity, unit, name, value)
        number = math.hypot(quantity.number, quantity.imaginary or 0) if takes_complex else float(quantity.number)
        if declared.kind == "integer":
            number = int(quantity.number.to_integral_value())
            if abs(float(quantity.number) - number) > min(1e-14 * abs(number), 1e-6):
                cause = f"{name} must be a whole number, but is {float(quantity.number)!r}"
                raise BerflowError(cause, "Give a whole number; round(...) makes one.", value.location)
        for field, holds, phrase in _LIMITS:
            if (limit := getattr(declared, field)) is not None and not holds(number, limit):
                subject = f"the magnitude of {name}" if takes_complex else name
                cause = (
                    f"{subject} must be {phrase} {format_quantity(limit, unit)}, but is {format_quantity(number, unit)}"
                )
                raise BerflowError(cause, _range_cure(declared, unit, quantity), value.location)
        return complex(quantity) if is_complex else float(quantity.number) if takes_complex else number


def evaluate_for(setting: Setting, declared: Parameter, name: str) -> Value:
    """The value of a setting, where its declaration decides how text is read."""
    written, location = setting.raw.value, setting.raw.location
    if isinstance(written, str):
        if declared.kind in ("word", "file") and "$" not in written and written.lower() not in ("none", "null"):
            return Value(written, location, text=written)
        if declared.kind in ("numbers", "complex_numbers") and _FILE_NAME.fullmatch(written):
            return Value(written, location, text=written)
        if declared.unit != SIGNAL_UNIT and find_unit(declared.unit) is None:
            # A label such as "photons" may follow the number.
            setting = setting._replace(raw=Raw(written.removesuffix(f" {declared.unit}"), location))
    return setting.value(name)


def _extremes(numbers: Sequence[complex], declared: Parameter) -> Iterator[complex]:
    """Those of a long list that would be the first to break its declaration."""
    yield numbers[0]
    if any(getattr(declared, field) is not None for field, _, _ in _LIMITS):
        size = abs if declared.kind == "complex_numbers" else operator.attrgetter("real")
        yield from (min(numbers, key=size), max(numbers, key=size))


def _not_real(name: str, number: object, declared: Parameter, location: Location) -> BerflowError:
    cure = "Give a real number."
    if kind := {"number": "complex", "numbers": "complex_numbers"}.get(declared.kind):
        cure += f' A block of your own takes complex ones if it declares the parameter with kind="{kind}".'
    return BerflowError(f"{name} must be real, but holds {number}", cure, location)


def _range_cure(declared: Parameter, unit: str, quantity: Quantity) -> str:
    limits = ((phrase, getattr(declared, field)) for field, _, phrase in _LIMITS)
    rules = " and ".join(f"{phrase} {format_quantity(limit, unit)}" for phrase, limit in limits if limit is not None)
    note = ""
    if quantity.bare and unit == "%" and 1 <= quantity.number < 100:
        note = f" Did you mean {quantity}%?"
    elif quantity.bare and unit not in ("", "dB", "%"):
        note = " A number with no unit is in SI units."
    return f"Give a value that is {rules}.{note}"


def _check_unit(quantity: Quantity, display_unit: str, name: str, value: Value) -> None:
    unit = find_unit(display_unit)
    dimension = unit.dimension if unit else PLAIN
    if quantity.bare:
        if (unit and unit.logarithmic) or (quantity.number and dimension in FIELD_UNITS):
            cure = f"Write {quantity} {display_unit}, if that is meant."
            raise BerflowError(f"{name} needs a unit", cure, value.location)
    elif quantity.dimension != dimension or ("rad" in quantity.label and display_unit.endswith("Hz")):
        wanted = f"in {display_unit}" if dimension != PLAIN else "a plain number"
        cure = f"Give it in {display_unit}, or another unit of that kind." if dimension != PLAIN else "Remove the unit."
        if (quantity.dimension, dimension) == (DECIBELS, PLAIN):
            cure = f"Give the ratio itself; from_db({quantity.plain()}) is the ratio of powers."
        raise BerflowError(f"{name} must be {wanted}, but {_shown(value)} has the wrong unit", cure, value.location)


def _shown(value: Value) -> str:
    if value.text is not None:
        return quoted(value.text)
    return str(value.content) if isinstance(value.content, Quantity) else described(value.content)


def _flag(value: Value, name: str) -> bool:
    flag = value.content if isinstance(value.content, bool) else _FLAG_WORDS.get(str(value.plain()).lower())
    if flag is None:
        raise BerflowError(
            f"{name} must be true or false, but is {_shown(value)}", "Write one of the two.", value.location
        )
    return flag


def _word(value: Value, declared: Parameter, name: str) -> str:
    if isinstance(value.content, list):
        raise BerflowError(f"{name} must be one word, but is a list", "Remove the brackets.", value.location)
    word = value.text if value.text is not None else str(value.plain())
    if declared.choices and word not in declared.choices:
        raise BerflowError(f"{name} cannot be {quoted(word)}", suggest(word, declared.choices), value.location)
    return word
