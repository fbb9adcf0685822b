"""A netlist with everything that the user said about running it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, Self

from berflow.blocks.recordings import companion_files
from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.parameters import NumbersFromFile
from berflow.engine.netlist import Netlist, Override, count_points, parse_sweep, sweep_points
from berflow.engine.netlist.diagram import Diagram
from berflow.engine.netlist.units import FIELD_UNITS, find_unit
from berflow.engine.planning.plan import Plan
from berflow.estimators.core.estimate import Settings
from berflow.studies.files import writable_path
from berflow.studies.json_checks import is_number
from berflow.studies.result import Header
from berflow.studies.search.question import Question
from berflow.studies.settings import read_run_keys
from berflow.studies.sources import NetlistSource, open_netlist
from berflow.studies.workers import usable_cores

Point = Mapping[str, Override]


@dataclass(frozen=True)
class Study:
    netlist: Netlist
    overrides: Point
    sweep: Mapping[str, list[Override]]
    settings: Settings
    workers: int
    fast: Point
    question: Question | None = None  # that a search answers at each point

    @classmethod
    def open(
        cls, source: NetlistSource, overrides: Point, sweep: Point, run_keys: Point, question: Question | None = None
    ) -> Self:
        """A name that is set or swept here replaces the netlist's own sweep of it."""
        if name := next((name for name in sweep if name in overrides), None):
            raise BerflowError(f"'{name}' is both set and swept", "Do one or the other.", sweep[name].location)
        if question:
            if question.name in {**overrides, **sweep}:
                cause = f"'{question.name}' is varied, so it cannot be set or swept"
                raise BerflowError(cause, "Do one or the other.", question.location)
            overrides = {**overrides, **question.override(0)}
        netlist = open_netlist(source)
        swept = {name: values for name, values in netlist.sweep.items() if name not in overrides}
        swept |= {name: parse_sweep(name, raw) for name, raw in sweep.items()}
        count_points(swept)
        keys = read_run_keys(netlist, overrides, run_keys)
        workers = keys.pop("workers", None) or usable_cores()
        fast = keys.pop("fast", {})
        return cls(netlist, overrides, swept, Settings(**keys), workers, fast, question)

    def points(self) -> Iterator[Point]:
        return sweep_points(self.sweep)

    def point_at(self, values: Mapping[str, Any]) -> Point:
        """The point with the given values, which are in SI units, as a row's `parameters` has them."""
        return {name: Override(self._with_unit(name, value), Location(name)) for name, value in values.items()}

    def diagram(self, point: Point) -> Diagram:
        diagram = self.netlist.resolve(self.overrides, then=point)
        if self.fast and self.settings.method == "stratified":
            return replace(diagram, fast=self.netlist.resolve({**self.overrides, **point}, then=self.fast))
        return diagram

    def plans(self) -> Iterator[tuple[Point, Diagram, Plan]]:
        """Every point, checked. An error says at which point it arose."""
        for point in self.points():
            diagram = self.diagram(point)
            try:
                plan = Plan(diagram)
            except BerflowError as error:
                raise self.at_point(error, diagram) from None
            yield point, diagram, plan

    def first_plan(self) -> Plan:
        """The first point, to look at: it needs no counter."""
        return Plan(self.diagram(next(self.points())), needs_counter=False)

    def output_path(self, name: str | os.PathLike[str], suffixes: Sequence[str]) -> Path:
        """Where an output is to go, refused if it could not or must not go there."""
        path = writable_path(name, suffixes)
        inputs = chain(self.netlist.files, (file for point in self.points() for file in files_of(self.diagram(point))))
        if path.exists() and path.resolve() in inputs:
            raise BerflowError("the run reads this file", "Write to another.", Location(str(path)))
        return path

    def at_point(self, error: BerflowError, diagram: Diagram) -> BerflowError:
        place = ", ".join(f"{name} = {diagram.parameters.get(name)}" for name in self.sweep)
        return BerflowError(f"{error.cause} (at {place})", error.cure, error.location) if place else error

    def header(self) -> Header:
        first = next(self.points())
        diagram = self.diagram(first)
        units = {name: unit for name in diagram.parameters if (unit := self.netlist.unit_of(name))}
        biases = tuple(
            name
            for name, values in self.sweep.items()
            if _differ_in_biases_alone(diagram, self.diagram({**first, name: values[-1]}))
        )
        return Header(self.netlist.name, self.settings.seed, swept=tuple(self.sweep), biases=biases, units=units)

    def relative(self, path: Path) -> str:
        """A plugin's or data file's name, as seen from the netlist."""
        folder = self.netlist.path.absolute().parent if self.netlist.path else Path.cwd()
        return Path(os.path.relpath(path, os.path.realpath(folder))).as_posix()

    def _with_unit(self, name: str, value: Any) -> Any:
        """A bare number takes the unit of the netlist parameter that it replaces, unless that is one such as ps/nm."""
        if isinstance(value, list):
            return [self._with_unit(name, item) for item in value]
        unit = self.netlist.unit_of(name)
        known = find_unit(unit)
        needs_unit = known and ("." in name or known.dimension in FIELD_UNITS)
        return f"{value!r} {unit}" if is_number(value) and needs_unit else value


def files_of(diagram: Diagram) -> list[Path]:
    """The plugins, with the files that they include, and the data files that a diagram needs."""

    def within(value: Any) -> list[Path]:
        if isinstance(value, Mapping):
            return [path for item in value.values() for path in within(item)]
        return [value] if isinstance(value, Path) else [value.path] if isinstance(value, NumbersFromFile) else []

    nodes = [*diagram.nodes.values(), *(diagram.fast.nodes.values() if diagram.fast else ())]
    named = [path for node in nodes for path in within(node.values)]
    return [*diagram.plugins, *diagram.plugin_includes, *named, *chain.from_iterable(map(companion_files, named))]


def _differ_in_biases_alone(one: Diagram, other: Diagram) -> bool:
    if one.nodes.keys() != other.nodes.keys():
        return False
    changes = [
        name in node.block_type.bias_parameters
        for path, node in one.nodes.items()
        for name in node.block_type.parameters
        if node.values.get(name) != other.nodes[path].values.get(name)
    ]
    return bool(changes) and all(changes)
