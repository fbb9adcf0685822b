"""Arithmetic on complex quantities. Their units follow the rules of real ones."""

import cmath
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist.quantity import FUNCTIONS, OPERATORS, Quantity, from_number
from berflow.engine.netlist.units import DECIBELS

_FUNCTIONS: dict[str, Callable[..., complex]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
    "pow": operator.pow,
    "abs": abs,
    "real": operator.attrgetter("real"),
    "imag": operator.attrgetter("imag"),
    "conj": complex.conjugate,
    "angle": cmath.phase,
    "ln": cmath.log,
    **{name: getattr(cmath, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
}


def apply(name: str, values: Sequence[Quantity]) -> Quantity:
    """An operator or a function, of which at least one argument is complex."""
    on_reals = OPERATORS.get(name) or FUNCTIONS[name][0]
    if name not in _FUNCTIONS:
        return on_reals(*(value.real() for value in values))
    if any(value.dimension == DECIBELS for value in values):
        raise BerflowError("decibels cannot be complex", "Turn them into a ratio first, with from_db(...).")
    if name == "pow" and not values[0].bare:
        values = [values[0], values[1].real()]
    try:
        result = from_number(_FUNCTIONS[name](*map(complex, values)))
    except (ArithmeticError, ValueError):
        arguments = " and ".join(map(str, values))
        raise BerflowError(f"'{name}' of {arguments} is not a finite number", "Check the arguments.") from None
    # The same operation on real stand-ins checks the units, and gives the result's.
    stand_ins = [value._replace(number=Decimal(1), imaginary=None) for value in values]
    if name == "pow" and not values[0].bare:
        stand_ins[1] = values[1]
    return on_reals(*stand_ins)._replace(number=result.number, imaginary=result.imaginary, whole=False)
