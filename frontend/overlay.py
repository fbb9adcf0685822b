"""The curve from theory that a netlist names for its plot."""

import inspect
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, Self

from berflow.engine.base.errors import BerflowError
from berflow.engine.model.parameters import REQUIRED, SIGNAL_UNIT, parameter
from berflow.engine.netlist import read_value
from berflow.studies.study import Point, Study

CURVE_POINTS = 40


class Overlay:
    def __init__(self, study: Study) -> None:
        from berflow.theory.overlays import OVERLAYS

        written = study.netlist.raw_section("theory")
        self._study = study
        self._location = next(iter(written.values())).location
        if "model" not in written:
            cure = f"Add 'model:' with one of {', '.join(OVERLAYS)}."
            raise BerflowError("'theory' does not name a model", cure, self._location)
        self._keys = {"model": parameter(choices=list(OVERLAYS))}
        self.model: str = read_value(written["model"], self._keys["model"], "theory.model")
        self._function = OVERLAYS[self.model]
        for name, argument in inspect.signature(self._function).parameters.items():
            default = REQUIRED if argument.default is argument.empty else argument.default
            if isinstance(default, str):
                self._keys[name] = parameter(default, kind="word")
            else:
                is_list = "Sequence" in str(argument.annotation)
                self._keys[name] = parameter(default, unit=SIGNAL_UNIT, kind="numbers" if is_list else "number")

    @classmethod
    def of(cls, study: Study, evaluate: bool = True) -> Self | None:
        """The netlist's overlay, checked at the first point. Evaluating it can take a moment."""
        if study.question or not study.netlist.raw_section("theory"):
            return None
        overlay, point = cls(study), next(study.points())
        (overlay._evaluate if evaluate else overlay._arguments)(point)
        return overlay

    def ber(self, parameters: Mapping[str, Any], names: Sequence[str]) -> float:
        """The BER with the values that `parameters` has for `names`; NaN where the model has none to draw."""
        try:
            point = self._study.point_at({name: parameters[name] for name in names if name in parameters})
            return self._evaluate(point) or math.nan
        except BerflowError:
            return math.nan

    def along(self, name: str, points: Sequence[Mapping[str, Any]], names: Sequence[str]) -> list[tuple[float, float]]:
        """Values of `name` and their BER, at the points and between them."""
        ends = sorted({point[name] for point in points})
        steps = max(CURVE_POINTS // len(ends), 1)
        between = [low + (high - low) * n / steps for low, high in pairwise(ends) for n in range(1, steps)]
        rates = {value: self.ber({**points[0], name: value}, names) for value in (*ends, *between)}
        # A model may take only some values, such as powers of two.
        return sorted((value, rate) for value, rate in rates.items() if not math.isnan(rate))

    def _arguments(self, point: Point) -> dict[str, Any]:
        arguments = self._study.netlist.section("theory", self._keys, {**self._study.overrides, **point})
        del arguments["model"]
        return arguments

    def _evaluate(self, point: Point) -> float:
        arguments = self._arguments(point)
        try:
            return self._function(**arguments)
        except ValueError as error:
            cure = "Mend the 'theory' section, or remove it."
            raise BerflowError(f"the model {self.model} cannot be drawn: {error}", cure, self._location) from None
