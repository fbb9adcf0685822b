"""The parser and evaluator of values such as `11.8 pW` and `2 * $order`."""

import functools
import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.limits import MAX_EXPRESSION_LENGTH
from berflow.engine.netlist import complex_numbers, quantity
from berflow.engine.netlist.quantity import CONSTANTS, FUNCTIONS, OPERATORS, Quantity
from berflow.engine.netlist.tree import NAME, check_nesting, quoted
from berflow.engine.netlist.units import EXACT, Unit, scan_unit, unknown_unit
from berflow.engine.netlist.yaml_reader import DECIMAL_COMMA_CURE

NUMBER = r"(?:[0-9]++(?:_[0-9]++)*+(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_NUMBER = re.compile(NUMBER)
_IMAGINARY = re.compile(rf"(?:{NUMBER}[ij]|[ij]{NUMBER})(?!\w)")
_NAME = re.compile(NAME)
_REFERENCE = re.compile(rf"\$({NAME})")
_SIGN = re.compile(r"[-+]\S")
_NOT_FINITE = re.compile(r"(?i)\.?(inf|infinity|nan)\b")
_SPACE = re.compile(r"\s*")
_TYPOGRAPHY = str.maketrans("−–×", "--*")  # as pasted from a paper


class Call(NamedTuple):
    name: str  # of an operator or a function
    arguments: int

    def apply(self, values: list[Quantity]) -> Quantity:
        if any(value.imaginary is not None for value in values):
            return complex_numbers.apply(self.name, values)
        return (OPERATORS.get(self.name) or FUNCTIONS[self.name][0])(*values)


# Steps for a stack: push a number, push a parameter by name, give the top a unit, or call a function.
Program = tuple[Quantity | str | Unit | Call, ...]


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Program:
    if len(text) > MAX_EXPRESSION_LENGTH:
        cause = f"the value is longer than the limit of {MAX_EXPRESSION_LENGTH} characters"
        raise BerflowError(cause, "Split it into several parameters.")
    parser = _Parser(text.translate(_TYPOGRAPHY))
    parser.sum(0)
    if parser.position < len(text):
        raise parser.unexpected("an operator")
    return tuple(parser.steps)


def evaluate(program: Program, look_up: Callable[[str], Quantity]) -> Quantity:
    stack: list[Quantity] = []
    for step in program:
        if isinstance(step, Call):
            stack[-step.arguments :] = [step.apply(stack[-step.arguments :])]
        elif isinstance(step, Unit):
            stack[-1] = quantity.with_unit(stack[-1], step)
        else:
            stack.append(look_up(step) if isinstance(step, str) else step)
        quantity.finite(stack[-1])
    return stack[0]


def constant(text: str) -> Quantity:
    """The value of text that refers to no parameter."""

    def refuse(name: str) -> Quantity:
        raise BerflowError(f"${name} cannot be used here", "Give a number.")

    return evaluate(parse(text), refuse)


def parse_quantity(text: str) -> tuple[float, str]:
    """The SI value and SI unit of text such as "11.8 pW"."""
    value = constant(text).real()
    return value.plain(), value.unit


def split_at_spaces(text: str) -> list[str]:
    """The values that MATLAB would see between square brackets: two in `1 -0.5`, and one in `1 - 0.5` or `1 mV`."""
    parser = _Parser(text.translate(_TYPOGRAPHY), spaces_separate=True)
    values: list[str] = []
    while (start := parser.position) < len(text):
        if values and not parser.after_space:
            raise parser.unexpected("an operator")
        parser.sum(0)
        values.append(text[start : parser.position].strip())
    return values


class _Parser:
    """Recursive descent. A unit binds less tightly than a sign or a power, so -3 dBm is half a milliwatt."""

    def __init__(self, text: str, spaces_separate: bool = False) -> None:
        self.text = text
        self.spaces_separate = spaces_separate
        self.steps: list[Quantity | str | Unit | Call] = []
        self.move_to(0)

    def move_to(self, position: int) -> None:
        space = _SPACE.match(self.text, position)
        self.position = space.end() if space else position

    @property
    def after_space(self) -> bool:
        return self.text[self.position - 1 : self.position].isspace()

    def at_next_value(self, depth: int, start: re.Pattern[str]) -> bool:
        return self.spaces_separate and not depth and self.after_space and bool(start.match(self.text, self.position))

    def take(self, *symbols: str) -> str | None:
        for symbol in symbols:
            if self.text.startswith(symbol, self.position):
                self.move_to(self.position + len(symbol))
                return symbol
        return None

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.position):
            self.move_to(found.end())
        return found

    def sum(self, depth: int) -> None:
        self.product(depth)
        while not self.at_next_value(depth, _SIGN) and (symbol := self.take("+", "-")):
            self.product(depth)
            self.steps.append(Call(symbol, 2))

    def product(self, depth: int) -> None:
        self.measure(depth)
        while symbol := self.take("*", "/"):
            self.measure(depth)
            self.steps.append(Call(symbol, 2))

    def measure(self, depth: int) -> None:
        self.signed(depth)
        if found := scan_unit(self.text, self.position):
            self.steps.append(found[0])
            self.move_to(found[1])
        elif not self.at_next_value(depth, _NAME) and (name := self.match(_NAME)):
            if name[0] in CONSTANTS or name[0] in FUNCTIONS:
                raise BerflowError(f"an operator is missing before '{name[0]}'", "Write * to multiply.")
            raise unknown_unit(name[0])

    def signed(self, depth: int) -> None:
        check_nesting(depth, "brackets and signs", None)
        if sign := self.take("-", "+"):
            self.signed(depth + 1)
            if sign == "-":
                self.steps.append(Call("negate", 1))
            return
        self.operand(depth)
        if self.take("^", "**"):
            self.signed(depth + 1)
            self.steps.append(Call("pow", 2))

    def operand(self, depth: int) -> None:
        if number := self.match(_IMAGINARY):
            self.steps.append(
                Quantity(Decimal(0), imaginary=EXACT.create_decimal(number[0].strip("ij").replace("_", "")))
            )
        elif number := self.match(_NUMBER):
            digits = number[0].replace("_", "")
            self.steps.append(Quantity(EXACT.create_decimal(digits), whole=digits.isdigit()))
        elif reference := self.match(_REFERENCE):
            self.steps.append(reference[1])
        elif self.take("("):
            self.sum(depth + 1)
            self.close()
        elif _NOT_FINITE.match(self.text, self.position):
            raise BerflowError("the value is not finite", "Give a finite number.")
        elif not (name := self.match(_NAME)):
            raise self.unexpected("a number")
        elif self.take("("):
            self.call(name[0], depth)
        elif name[0] in CONSTANTS:
            self.steps.append(CONSTANTS[name[0]])
        else:
            cure = f"Give a number, or refer to a parameter with a dollar sign: ${name[0][:40]}."
            raise BerflowError(f"{quoted(name[0])} is not a number", cure)

    def call(self, name: str, depth: int) -> None:
        if name not in FUNCTIONS:
            raise BerflowError(f"unknown function {quoted(name)}", suggest(name, FUNCTIONS))
        wanted = FUNCTIONS[name][1]
        count = 0
        while not count or (wanted != 1 and self.take(",")):
            self.sum(depth + 1)
            count += 1
        self.close()
        if wanted not in (None, count):
            raise BerflowError(f"{name} takes {wanted} arguments, but gets {count}", f"Write {name}(a, b).")
        self.steps.append(Call(name, count))

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("')'")

    def unexpected(self, wanted: str) -> BerflowError:
        rest = self.text[self.position :]
        around = self.text[max(self.position - 1, 0) :]
        if re.match(r"\d,\d", around):
            cure = f"{DECIMAL_COMMA_CURE} To run at several values, use --sweep."
            return BerflowError("the number has a decimal comma", cure)
        if re.match("°[CF]", around):
            return BerflowError("temperatures are in kelvin", "Write it as in 290 K.")
        cure = "Write a number, a quantity such as 11.8 pW, arithmetic such as 2 * $order, or a list such as [1, 2]."
        return BerflowError(f"expected {wanted} " + (f"at {quoted(rest)}" if rest else "at the end"), cure)
