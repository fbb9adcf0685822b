"""Spots valid input that was probably not meant, such as a number whose unit was forgotten. This can only warn."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from berflow.engine.base.errors import BerflowError
from berflow.engine.netlist import Override
from berflow.studies.json_checks import is_number
from berflow.studies.study import Study
from berflow.text import Scale, value_text

SUSPICIOUS_DECADES = 2.5  # from the netlist's own value


def forgotten_units(study: Study) -> Iterator[str]:
    """A sweep is judged by its last value, since its first is often 0."""
    given = {**study.overrides, **{name: values[-1] for name, values in study.sweep.items()}}
    for name, raw in given.items():
        with suppress(BerflowError):  # the run itself reports what is wrong with the name or the netlist
            if warning := _warning(study, name, raw):
                yield f"{raw.location}: {warning}"


def steps_for_counts(sweep: Mapping[str, Override]) -> Iterator[str]:
    """A range that gives round values as MATLAB's FIRST:STEP:LAST, and endless decimals as FIRST:LAST:COUNT."""
    for raw in sweep.values():
        with suppress(ValueError, ZeroDivisionError):  # no range of plain numbers
            first, second, third = map(Fraction, raw.value.split(":"))
            steps, spacing = (third - first) / second, (second - first) / (third - 1)
            if steps.denominator == 1 and steps > 1 and (1000 * spacing).denominator > 1:
                start, step, last = raw.value.split(":")
                yield (
                    f"{raw.location}: {raw.value} is {last} points from {start} to {step}. "
                    f"For steps of {step} up to {last}, write {start}:{last}:{steps + 1}."
                )


def _warning(study: Study, name: str, raw: Override) -> str | None:
    try:
        number = float(str(raw.value))
    except ValueError:
        return None
    if not 0 < abs(number) < math.inf or not (unit := study.netlist.unit_of(name)):
        return None
    own = _own_value(study, name)
    if not is_number(own) or not own:
        return None
    scale = Scale.of([own], unit)
    decades = math.log10(abs(number)) - math.log10(abs(own))
    if abs(decades) < SUSPICIOUS_DECADES or abs(decades + math.log10(scale.size)) >= abs(decades):
        return None
    meant = "dBm" if unit == "W" and number < 0 else scale.unit
    return (
        f"{number:g} has no unit, so it means {value_text(number, unit)}, where the netlist has "
        f"{value_text(own, unit)}. Did you mean {number:g}{meant}?"
    )


def _own_value(study: Study, name: str) -> Any:
    diagram = study.netlist.resolve({})
    path, _, key = name.rpartition(".")
    return diagram.nodes[path].values.get(key) if path in diagram.nodes else diagram.parameters.get(name)
