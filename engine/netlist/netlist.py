"""A loaded netlist, which gives a diagram for any overrides."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from berflow.engine.block import Block
from berflow.engine.diagram import Diagram
from berflow.engine.errors import BerflowError, Location, suggest
from berflow.engine.netlist.checks import Checker
from berflow.engine.netlist.flatten import REPEAT_COUNT, Flattener, plain_value
from berflow.engine.netlist.scope import Scope, Setting
from berflow.engine.netlist.structure import REPEAT, Subsystem
from berflow.engine.netlist.tree import Override, Raw, entries, from_python, quoted, unknown
from berflow.engine.netlist.units import Unit, si_unit
from berflow.engine.parameters import SIGNAL_UNIT, Parameter


@dataclass(repr=False)
class Netlist:
    """Made by `load_netlist`. Its structure is checked by then, and its values by `resolve`."""

    name: str
    description: str
    path: Path | None
    library: dict[str, type[Block]]
    files: tuple[Path, ...]  # every one that was read
    sweep: dict[str, list[Override]]
    _location: Location
    _folder: Path
    _plugins: tuple[Path, ...]
    _top: Subsystem
    _sections: dict[str, Raw]
    _added_units: dict[str, Unit]
    parameter_units: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        scope = self._scope()
        self.parameter_units = {
            name: scope.look_up(name, raw.location).unit for name, raw in self._top.parameters.items()
        }
        for instance in self._top.instances.values():  # a bare number is in the SI unit of the block that takes it
            for key, raw in instance.values.items():
                declared, name = (
                    instance.type.parameters.get(key),
                    str(raw.value)[1:] if isinstance(raw.value, str) else "",
                )
                if (
                    isinstance(declared, Parameter)
                    and declared.unit != SIGNAL_UNIT
                    and raw.value == f"${name}"
                    and self.parameter_units.get(name) == ""
                ):
                    self.parameter_units[name] = si_unit(declared.unit)
        for name, values in self.sweep.items():
            self._target(name, values[0].location)

    def __repr__(self) -> str:
        return f"<Netlist {self.name}>"

    def resolve(self, overrides: Mapping[str, Override] = {}, *, then: Mapping[str, Override] = {}) -> Diagram:
        """The flat diagram with `overrides` applied, and `then` on top of those."""
        scope = self._scope(overrides, then)
        of_blocks = [
            (name, Setting(from_python(raw), scope, overridden=True))
            for layer in (overrides, then)
            for name, raw in sorted(layer.items(), key=lambda item: item[0].count("."))
            if "." in name
        ]
        flat = Flattener(self._top, scope, of_blocks, self._folder)
        nodes = flat.nodes()
        parameters = {name: scope.look_up(name, raw.location).plain() for name, raw in self._top.parameters.items()}
        for name, setting in of_blocks:
            parameters[name] = plain_value(setting, self._target(name, setting.raw.location)[0], name)
        return Diagram(self._location, nodes, tuple(flat.connections()), parameters, self._plugins)

    def unit_of(self, name: str) -> str:
        """The SI unit of anything that can be overridden; "" if it has none, or none is known."""
        if name in self.parameter_units:
            return self.parameter_units[name]
        declared, written = self._target(name, self._location)
        if declared and declared.unit != SIGNAL_UNIT:
            return si_unit(declared.unit)
        for setting in written:
            try:
                if unit := setting.value(name).unit:
                    return unit
            except BerflowError:
                continue  # for resolve to report, unless an override mends it
        return ""

    def section(
        self, key: str, fields: Mapping[str, Parameter], overrides: Mapping[str, Override] = {}
    ) -> dict[str, Any]:
        """The checked values written under a top-level key, with the parameters as `overrides` leave them."""
        scope = self._scope(overrides)
        settings = {name: Setting(raw, scope) for name, raw in self.raw_section(key).items()}
        location = self._sections[key].location if key in self._sections else self._location
        return Checker(self._folder, key).read_all(settings, fields, location)

    def raw_section(self, key: str) -> dict[str, Override]:
        return dict(entries(self._sections.get(key), f"'{key}'"))

    def _scope(self, *layers: Mapping[str, Override]) -> Scope:
        scope = Scope(self._top.parameters)
        scope.added_units = self._added_units
        for layer in layers:
            for name, raw in layer.items():
                self._target(name, raw.location)
                if "." not in name:
                    scope.settings.setdefault(name, []).append(Setting(from_python(raw), scope, overridden=True))
        return scope

    def _target(self, name: str, location: Location) -> tuple[Parameter | None, list[Setting]]:
        """The declaration, if any, that an override's name leads to, and what the netlist has written there."""
        if name in self._top.parameters:
            return None, []
        if "." not in name:
            dotted = [f"{block}.{name}" for block, it in self._top.instances.items() if name in it.type.parameters]
            cure = suggest(dotted[0], dotted) if dotted else suggest(name, self._top.parameters)
            if not dotted and not self._top.parameters:
                cure = "It declares none; name a block's, as in block.parameter."
            raise BerflowError(f"the netlist has no parameter {quoted(name)}", cure, location)
        top = scope = Scope(self._top.parameters)
        subsystem, (block, *rest), path = self._top, name.split("."), ""
        while True:
            if block not in subsystem.instances:
                raise unknown(f"{path[:-1] or 'the netlist'} has no block", block, subsystem.instances, location)
            kind, values, _ = subsystem.instances[block]
            path += f"{block}."
            if not isinstance(kind, Subsystem):
                declared, raw = _declaration(kind, values, rest, path, location)
                return declared, [Setting(raw, scope)] if raw else []
            if rest == [REPEAT]:
                return REPEAT_COUNT, []
            if REPEAT in values and len(rest) > 1 and re.fullmatch("[1-9][0-9]{0,8}", rest[0]):
                del rest[0]
            inner = Scope(kind.parameters, top, path)
            inner.settings = {key: [Setting(raw, scope)] for key, raw in values.items()}
            subsystem, scope, (block, *rest) = kind, inner, rest
            if not rest:
                if block not in kind.parameters:
                    raise unknown(f"{path[:-1]} ({kind.type_name}) has no parameter", block, kind.parameters, location)
                return None, [*inner.settings.get(block, ()), Setting(kind.parameters[block], inner)]


def _declaration(
    block_type: type[Block], values: Mapping[str, Raw], keys: list[str], path: str, location: Location
) -> tuple[Parameter, Raw | None]:
    fields, owner = block_type.parameters, f"{path[:-1]} ({block_type.type_name})"
    for key in keys:
        if key not in fields:
            raise unknown(f"{owner} has no parameter", key, fields, location)
        declared, raw = fields[key], values.get(key)
        fields, values = declared.fields, raw.value if raw and isinstance(raw.value, dict) else {}
        owner, path = path + key, f"{path}{key}."
    return declared, raw
