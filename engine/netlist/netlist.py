"""A loaded netlist, which gives a diagram for any overrides."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import SIGNAL_UNIT, Parameter
from berflow.engine.netlist.checks import Checker
from berflow.engine.netlist.diagram import Diagram
from berflow.engine.netlist.files import NumberReader
from berflow.engine.netlist.flatten import Flattener, plain_value
from berflow.engine.netlist.scope import Scope, Setting
from berflow.engine.netlist.structure import Subsystem
from berflow.engine.netlist.targets import find_target
from berflow.engine.netlist.tree import Override, Raw, entries, from_python
from berflow.engine.netlist.units import si_unit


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
    _plugin_includes: tuple[Path, ...]
    _top: Subsystem
    _sections: dict[str, Raw]
    _read_numbers: NumberReader | None
    parameter_units: dict[str, str] = field(init=False)

    def __post_init__(self) -> None:
        self.parameter_units = {name: value.unit for name, value in self._scope().values().items()}
        for name, declared in _direct_uses(self._top):
            if self.parameter_units.get(name) == "" and declared.unit != SIGNAL_UNIT:
                self.parameter_units[name] = si_unit(declared.unit)  # a bare number is in the SI unit of its use
        for name, values in self.sweep.items():
            find_target(self._top, name, values[0].location)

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
        parameters = {name: value.plain() for name, value in scope.values().items()}
        flat = Flattener(self._top, scope, of_blocks, self._folder)
        nodes = flat.nodes(self._read_numbers)
        for name, setting in of_blocks:
            parameters[name] = plain_value(setting, find_target(self._top, name, setting.raw.location).declared, name)
        wires, includes = tuple(flat.connections()), self._plugin_includes
        return Diagram(self._location, nodes, wires, parameters, self._plugins, flat.groups(), plugin_includes=includes)

    def unit_of(self, name: str) -> str:
        """The SI unit of anything that can be overridden; "" if it has none, or none is known."""
        if name in self.parameter_units:
            return self.parameter_units[name]
        declared, written = find_target(self._top, name, self._location)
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
        scope = Scope(self._top.parameters, self._top.added_units)
        for layer in layers:
            for name, raw in layer.items():
                find_target(self._top, name, raw.location)
                if "." not in name:
                    scope.settings.setdefault(name, []).append(Setting(from_python(raw), scope, overridden=True))
        return scope


def _direct_uses(top: Subsystem) -> Iterator[tuple[str, Parameter]]:
    """Each netlist parameter that is the whole value of a block's parameter, with the declaration of that."""
    for kind, values, _ in top.instances.values():
        for key, raw in values.items():
            if not isinstance(kind, Subsystem) and isinstance(raw.value, str) and raw.value.startswith("$"):
                yield raw.value[1:], kind.parameters[key]
