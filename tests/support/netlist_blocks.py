"""Declarations to load netlists against, and short ways to do so."""

import textwrap

import pytest

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, load_netlist


class Source(Block):
    inputs = {}
    rate = parameter(1.0, unit="bit/s", above=0)


class Lamp(Block):
    power = parameter(meaning="light when on", unit="W", minimum=0)


class Box(Block):
    inputs = {"in": "real", "side": Port("real", optional=True)}
    outputs = {"out": "real", "tap": "real"}
    gain = parameter(1.0)
    order = parameter(2, kind="integer", minimum=2, maximum=1024)
    share = parameter(None, above=0, below=1)
    loss = parameter(0.0, unit="dB")
    length = parameter(0.0, unit="m")
    width = parameter(0.0, unit="Hz")
    dispersion = parameter(0.0, unit="ps/nm/km")
    sigma = parameter(0.0, unit="signal")
    count = parameter(0.0, unit="photons")
    taps = parameter((), kind="numbers")
    invert = parameter(False, kind="flag")
    shape = parameter("nrz", choices=("nrz", "rz", "16qam", "off", "none"))
    label = parameter("", kind="word")
    table = parameter(None, kind="file")
    bias = parameter(None, fields={"shift": parameter(0.0, unit="signal"), "scale": parameter(1.0, above=0)})


class Sink(Block):
    inputs = {"received": "real", "sent": "real"}
    outputs = {}


LIBRARY = {block.type_name: block for block in (Source, Lamp, Box, Sink)}


def flags(values):
    return {name: Override(value, Location(f"--set {name}")) for name, value in values.items()}


def write(folder, text, name="link.yaml"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def load(folder, text):
    return load_netlist(write(folder, text), LIBRARY, sections=("run",))


def values(diagram):
    return {path: node.values for path, node in diagram.nodes.items()}


def wires(diagram):
    return [f"{wire.source} > {wire.target}" for wire in diagram.connections]


def refusal(action, *arguments, **keywords):
    with pytest.raises(BerflowError) as caught:
        action(*arguments, **keywords)
    assert caught.value.cure
    return caught.value
