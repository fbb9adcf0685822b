"""What a search is asked: which parameter, over which range, and for which BER."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, read_value
from berflow.engine.netlist.sweep import parse_range

TARGET = parameter(None, "the BER to reach", minimum=1e-300, below=0.5)
LOGARITHMIC_SPAN = 100  # positive ends that differ by this factor are searched on a logarithmic scale


@dataclass(frozen=True)
class Question:
    """Numbers are in the unit that the range was written in. A position is 0 at its low end and 1 at its high end."""

    name: str
    low: float
    high: float
    unit: str
    location: Location
    target: float | None  # None asks for the least BER
    logarithmic: bool = False
    whole: bool = False

    @classmethod
    def read(cls, vary: Mapping[str, Override], target: Override | None = None) -> Self:
        if len(vary) != 1:
            raise BerflowError("a search varies exactly one parameter", "Vary one, and sweep any others.")
        ((name, raw),) = vary.items()
        low, high, unit = parse_range(name, raw)
        ber = None if target is None else read_value(target, TARGET, "ber")
        return cls(name, low, high, unit, raw.location, ber, logarithmic=0 < low <= high / LOGARITHMIC_SPAN)

    def __str__(self) -> str:
        goal = "the least BER" if self.target is None else f"a BER of {self.target!r}"
        return f"{goal} over {self.name}={self.text(0)}:{self.text(1)}"

    def number(self, position: float) -> float:
        if not 0 < position < 1:
            number = self.low if position <= 0 else self.high
        elif self.logarithmic:
            number = self.low ** (1 - position) * self.high**position
        else:
            number = self.low * (1 - position) + self.high * position
        return round(number) if self.whole or (number.is_integer() and abs(number) < 1e15) else float(number)

    def position(self, number: float) -> float:
        if self.logarithmic:
            return math.log(number / self.low) / math.log(self.high / self.low)
        return (number - self.low) / (self.high - self.low)

    def snapped(self, position: float) -> float:
        """The nearest position that the parameter can take."""
        position = min(max(float(position), 0.0), 1.0)
        return self.position(self.number(position)) if self.whole else position

    def text(self, position: float) -> str:
        return f"{self.number(position)!r} {self.unit}".rstrip()

    def override(self, position: float) -> dict[str, Override]:
        return {self.name: Override(self.text(position), self.location)}
