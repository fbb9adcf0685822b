"""What the name of an override leads to."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, Location, suggest
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import Parameter
from berflow.engine.netlist.scope import Scope, Setting
from berflow.engine.netlist.structure import REPEAT, REPEAT_COUNT, Subsystem
from berflow.engine.netlist.tree import Raw, quoted, unknown


class Target(NamedTuple):
    declared: Parameter | None  # the parameters of a netlist or a subsystem have no declaration
    written: list[Setting]  # what the netlist says there, the most specific first


def find_target(top: Subsystem, name: str, location: Location) -> Target:
    """Needs no values, so a name is also checked in a subsystem that is repeated no times."""
    outermost = scope = Scope(top.parameters)
    if name in top.parameters:
        return Target(None, [Setting(top.parameters[name], scope)])
    if "." not in name:
        raise BerflowError(f"the netlist has no parameter {quoted(name)}", _parameter_cure(top, name), location)
    subsystem, (head, *rest), path = top, name.split("."), ""
    while rest:
        if head not in subsystem.instances:
            raise unknown(f"{path[:-1] or 'the netlist'} has no block", head, subsystem.instances, location)
        kind, values, _ = subsystem.instances[head]
        path += f"{head}."
        if not isinstance(kind, Subsystem):
            declared, raw = _in_block(kind, values, rest, path, location)
            return Target(declared, [Setting(raw, scope)] if raw else [])
        if rest == [REPEAT]:
            return Target(REPEAT_COUNT, [])
        if REPEAT in values and len(rest) > 1 and re.fullmatch("[1-9][0-9]{0,8}", rest[0]):
            del rest[0]
        inner = Scope(kind.parameters, outer=outermost, path=path)
        inner.settings = {key: [Setting(raw, scope)] for key, raw in values.items()}
        subsystem, scope, (head, *rest) = kind, inner, rest
    if head not in subsystem.parameters:
        known = [*subsystem.parameters, REPEAT]
        raise unknown(f"{path[:-1]} ({subsystem.type_name}) has no parameter", head, known, location)
    return Target(None, [*scope.settings.get(head, ()), Setting(subsystem.parameters[head], scope)])


def _parameter_cure(top: Subsystem, name: str) -> str:
    for block, instance in top.instances.items():
        if name in instance.type.parameters:
            return f"Did you mean '{block}.{name}'?"
    if name in top.instances:
        return f"That is a block; name one of its parameters, as in {name}.PARAMETER."
    return suggest(name, top.parameters) if top.parameters else "It declares none; name one as BLOCK.PARAMETER."


def _in_block(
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
