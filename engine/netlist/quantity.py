"""Numbers with dimensions, and the operations that arithmetic may use on them."""

import math
import re
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist.units import (
    DECIBELS,
    EXACT,
    FIELD_UNITS,
    PLAIN,
    POWER,
    Dimension,
    Unit,
    combined,
    format_quantity,
    si_name,
)

COMPLEX_TEXT = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?[-+]\d+(?:\.\d+)?(?:e[-+]\d+)?j")  # what `complex_text` gives


class Quantity(NamedTuple):
    number: Decimal  # in SI units
    dimension: Dimension = PLAIN
    bare: bool = True  # no unit went into it, so it stands for the SI unit of wherever it is used
    whole: bool = False  # written as an integer, or made of integers
    label: str = ""  # the SI form of the unit written, which tells bit/s from Hz
    logarithmic: bool = False  # written in dBm
    imaginary: Decimal | None = None  # in SI units; None unless an imaginary number went into it

    @property
    def unit(self) -> str:
        return self.label or si_name(self.dimension)

    def plain(self) -> int | float:
        return int(self.number) if self.whole else float(self.number)

    def real(self) -> "Quantity":
        """Itself, where only a real number will do."""
        if self.imaginary:
            raise BerflowError(f"{self} is complex", "Give a real number; real(...) and abs(...) make one.")
        return self._replace(imaginary=None)

    def __complex__(self) -> complex:
        return complex(self.number, self.imaginary or 0)

    def counted_in(self, unit: Unit) -> "Quantity":
        """The bare number that gives this quantity when `unit` follows it; or itself, if there is none."""
        if self.dimension != unit.dimension or self.imaginary is not None or (unit.logarithmic and self.number <= 0):
            return self
        number = EXACT.divide(self.number, unit.scale)
        if unit.logarithmic:
            number = EXACT.add(EXACT.multiply(10, EXACT.log10(number)), 10**6)  # rounds off the last digits' error
            number = EXACT.subtract(number, 10**6)
        return Quantity(number, whole=number == number.to_integral_value())

    def __str__(self) -> str:
        if self.imaginary is not None:
            return f"({complex(self):g}) {self.unit}" if self.unit else f"{complex(self):g}"
        return format_quantity(self.plain(), self.unit)


def complex_text(number: complex) -> str:
    """As a netlist writes it, to the last digit."""
    return f"{number.real + 0.0!r}{number.imag + 0.0:+}j"


def from_number(number: complex) -> Quantity:
    if isinstance(number, complex):
        return from_number(number.real)._replace(imaginary=from_number(number.imag).number)
    return finite(Quantity(EXACT.create_decimal(repr(number)), whole=isinstance(number, int)))


def finite(quantity: Quantity) -> Quantity:
    for part in filter(None, (quantity.number, quantity.imaginary)):
        if not part.is_finite() or math.isinf(float(part)):
            raise BerflowError("the value is not finite", "Give a finite number, below 1e308.")
        if not float(part):
            raise BerflowError("the value is too small to tell from zero", "Give 0, or a number above 1e-308.")
    return quantity


def _ratio(decibels: Decimal) -> Decimal:
    return EXACT.power(10, EXACT.divide(decibels, 10))


def with_unit(value: Quantity, unit: Unit) -> Quantity:
    if value.dimension not in (PLAIN, DECIBELS if unit.logarithmic or unit.dimension == DECIBELS else PLAIN):
        cure = "Give a plain number where the netlist adds the unit."
        raise BerflowError(f"{value} has a unit already, and a second one follows", cure)
    if unit.logarithmic or unit.dimension == DECIBELS:
        value = value.real()
    imaginary = value.imaginary and EXACT.multiply(value.imaginary, unit.scale)
    number = EXACT.multiply(_ratio(value.number) if unit.logarithmic else value.number, unit.scale)
    whole = value.whole and unit.dimension == DECIBELS and unit.scale == 1
    return Quantity(number, unit.dimension, False, whole, unit.si, unit.logarithmic, imaginary)


def _common(first: Quantity, second: Quantity, verb: str) -> Quantity:
    """The operand whose unit the two share."""
    for one, other in ((first, second), (second, first)):
        takes_bare = not other.number or not (one.logarithmic or one.dimension in FIELD_UNITS)
        if (other.bare and takes_bare) or (one.dimension == other.dimension and not one.bare):
            return one._replace(whole=first.whole and second.whole)
    raise BerflowError(f"cannot {verb} {first} and {second}", "Give both a unit of the same dimension.")


def add(first: Quantity, second: Quantity) -> Quantity:
    if (first.dimension, second.dimension) == (POWER, DECIBELS):
        return first._replace(number=EXACT.multiply(first.number, _ratio(second.number)), whole=False)
    return _common(first, second, "add")._replace(number=EXACT.add(first.number, second.number))


def negate(value: Quantity) -> Quantity:
    return value._replace(number=EXACT.minus(value.number))


def subtract(first: Quantity, second: Quantity) -> Quantity:
    return add(first, negate(second))


def multiply(first: Quantity, second: Quantity) -> Quantity:
    scaled, factor = (second, first) if first.dimension == PLAIN and not second.bare else (first, second)
    return _scaled(scaled, factor, 1, EXACT.multiply(first.number, second.number))


def divide(first: Quantity, second: Quantity) -> Quantity:
    return _scaled(first, second, -1, EXACT.divide(first.number, _divisor(second)))


def _divisor(value: Quantity) -> Decimal:
    if not value.number:
        raise BerflowError("division by zero", "Check the parameters in the divisor.")
    return value.number


def _scaled(value: Quantity, factor: Quantity, power: int, number: Decimal) -> Quantity:
    dimension = combined(value.dimension, factor.dimension, power)
    whole = value.whole and factor.whole and number == number.to_integral_value()
    label = value.label if factor.dimension == PLAIN else ""
    return Quantity(number, dimension, value.bare and factor.bare, whole, label, value.logarithmic and bool(label))


def _pure(value: Quantity, user: str) -> float:
    if value.dimension not in (PLAIN, DECIBELS):
        raise BerflowError(f"{user} needs a plain number, but gets {value}", f"Divide by (1 {value.unit}) first.")
    return float(value.number)


def raise_to(base: Quantity, exponent: Quantity) -> Quantity:
    power = _pure(exponent, "an exponent")
    try:
        number = Decimal(repr(math.pow(base.number, power)))
    except (ValueError, OverflowError):
        raise BerflowError(f"{base} to the power {exponent} is not a finite real number", "Check both.") from None
    if power.is_integer() and 0 < abs(power) <= 1024:
        number = EXACT.power(base.number, int(power))
    whole = base.whole and exponent.whole and power >= 0
    return Quantity(number, combined(PLAIN, base.dimension, power), base.bare, whole)


def _modulo(first: Quantity, second: Quantity) -> Quantity:
    times = EXACT.divide(first.number, _divisor(second)).to_integral_value(ROUND_FLOOR)
    remainder = EXACT.subtract(first.number, EXACT.multiply(times, second.number))
    return _common(first, second, "divide")._replace(number=remainder)


def _angle(y: Quantity, x: Quantity) -> Quantity:
    _common(y, x, "compare")
    return from_number(math.atan2(y.number, x.number))


def _extreme(choose: Callable[[Decimal, Decimal], Decimal]) -> Callable[..., Quantity]:
    def apply(best: Quantity, *others: Quantity) -> Quantity:
        for other in others:
            best = _common(best, other, "compare")._replace(number=choose(best.number, other.number))
        return best

    return apply


def _rounded(name: str, rounding: str) -> Callable[[Quantity], Quantity]:
    # Through a float, so that floor(1 / 3 * 3) is 1.
    return lambda value: Quantity(Decimal(repr(_pure(value, name))).to_integral_value(rounding), whole=True)


def _real(name: str, function: Callable[[float], float]) -> Callable[[Quantity], Quantity]:
    def apply(value: Quantity) -> Quantity:
        try:
            result = function(_pure(value, name))
        except BerflowError:
            raise
        except (ValueError, OverflowError):
            raise BerflowError(f"{name}({value}) is not a finite real number", "Check its argument.") from None
        return from_number(result)

    return apply


_REAL_FUNCTIONS: dict[str, Callable[[float], float]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "log2", "log10", "erf", "erfc")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")},
    "ln": math.log,
    "from_db": lambda decibels: math.pow(10, decibels / 10),
    "to_db": lambda ratio: 10 * math.log10(ratio),
}
_ROUNDINGS = {"floor": ROUND_FLOOR, "ceil": ROUND_CEILING, "round": ROUND_HALF_UP}

# Each with its number of arguments; None stands for any.
FUNCTIONS: dict[str, tuple[Callable[..., Quantity], int | None]] = {
    **{name: (_real(name, function), 1) for name, function in _REAL_FUNCTIONS.items()},
    **{name: (_rounded(name, rounding), 1) for name, rounding in _ROUNDINGS.items()},
    "sqrt": (lambda value: raise_to(value, from_number(0.5)), 1),
    "abs": (lambda value: value._replace(number=value.number.copy_abs()), 1),
    "real": (lambda value: value, 1),
    "imag": (lambda value: value._replace(number=Decimal(0)), 1),
    "conj": (lambda value: value, 1),
    "angle": (lambda value: from_number(math.atan2(0, value.number)), 1),
    "pow": (raise_to, 2),
    "mod": (_modulo, 2),
    "atan2": (_angle, 2),
    "min": (_extreme(min), None),
    "max": (_extreme(max), None),
}
OPERATORS: dict[str, Callable[..., Quantity]] = {"+": add, "-": subtract, "*": multiply, "/": divide, "negate": negate}
CONSTANTS = {"pi": from_number(math.pi), "e": from_number(math.e), "j": from_number(1j), "i": from_number(1j)}
