"""The blocks' declarations, put into words."""

import inspect
from collections.abc import Iterator, Mapping

from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import SIGNAL_UNIT, Parameter
from berflow.engine.netlist.units import si_unit
from berflow.text import value_text

PORT_HEADINGS = ("port", "direction", "kind", "meaning")
PARAMETER_HEADINGS = ("parameter", "default", "unit", "allowed", "meaning")
KIND_WORDS = {"integer": "whole number", "flag": "true, false", "numbers": "list of numbers", "file": "file name"}
KIND_WORDS |= {"complex": "real or complex", "complex_numbers": "list of real or complex numbers"}
LIMIT_SIGNS = {"minimum": "≥", "above": ">", "maximum": "≤", "below": "<"}


def family(block: type[Block]) -> str:
    return block.__module__.split(".")[2] if block.__module__.startswith("berflow.blocks.") else "plugins"


def description(block: type[Block]) -> str:
    return inspect.cleandoc(block.__doc__ or "")


def summary(block: type[Block]) -> str:
    return " ".join(description(block).partition("\n\n")[0].split())


def port_rows(block: type[Block]) -> list[tuple[str, ...]]:
    def rows(ports: Mapping[str, Port], direction: str) -> Iterator[tuple[str, ...]]:
        for name, port in ports.items():
            yield (
                name,
                direction + (", optional" if port.optional else ""),
                port.kinds.replace("|", " or "),
                port.meaning,
            )

    return [*rows(block.input_ports, "input"), *rows(block.output_ports, "output")]


def parameter_rows(parameters: Mapping[str, Parameter], prefix: str = "") -> Iterator[tuple[str, ...]]:
    """The keys of a mapping follow it, as in "bias.shift"."""
    for name, declared in parameters.items():
        unit = "" if declared.unit == SIGNAL_UNIT else si_unit(declared.unit)
        limits = ((sign, getattr(declared, field)) for field, sign in LIMIT_SIGNS.items())
        allowed = [
            *declared.choices,
            *([KIND_WORDS[declared.kind]] if declared.kind in KIND_WORDS else []),
            *(f"{sign} {value_text(limit, unit)}" for sign, limit in limits if limit is not None),
        ]
        default = "required" if declared.required else value_text(declared.default, unit)
        shown_unit = "the input's" if declared.unit == SIGNAL_UNIT else declared.unit
        yield prefix + name, default, shown_unit, ", ".join(allowed), declared.meaning
        yield from parameter_rows(declared.fields, f"{prefix}{name}.")
