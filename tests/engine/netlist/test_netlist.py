import json
import pickle

import numpy as np
import pytest

from berflow.engine.base.errors import Location
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, load_netlist, read_value
from support.netlist_blocks import LIBRARY, Box, flags, load, refusal, values, wires, write

TEXT = """
format: 1
description: A link
parameters:
  total: $power + $floor
  power: 11.6 pW
  floor: 10 pW
  order: 2
  power_dbm: 0
  shape: 16qam
  taps: [1, 1 / $order]
  dispersion: 17 ps/nm/km
  length: 1000
  unused: true
blocks:
  bits: {type: source, rate: 1 kbit/s}
  lamp: {type: lamp, power: $power}
  pump: {type: lamp, power: $power_dbm dBm}
  box:
    type: box
    order: $order
    shape: $shape
    taps: $taps
    length: $length
    dispersion: $dispersion
    sigma: 2 nA
    bias: {shift: 1 nA, scale: 2}
  sink: {type: sink}
connections:
  - bits -> lamp -> box -> sink
  - bits -> sink.sent
run:
  accuracy: 10% / $order
  fast: {box.gain: 2 * $order}
"""
RUN = {"accuracy": parameter(0.05, above=0), "seed": parameter(0, kind="integer")}
RUN["fast"] = parameter(None, kind="mapping")


@pytest.fixture
def netlist(tmp_path):
    return load(tmp_path, TEXT)


def test_a_file_resolves_to_checked_si_values(netlist, tmp_path):
    diagram = netlist.resolve()
    assert (netlist.name, netlist.description, netlist.files) == ("link", "A link", (tmp_path / "link.yaml",))
    assert json.dumps(diagram.parameters) == (
        '{"total": 2.16e-11, "power": 1.16e-11, "floor": 1e-11, "order": 2, "power_dbm": 0, "shape": "16qam", '
        '"taps": [1, 0.5], "dispersion": 1.7e-05, "length": 1000, "unused": true}'
    )
    box = diagram.nodes["box"]
    assert box.values == {
        "order": 2,
        "shape": "16qam",
        "taps": (1, 0.5),
        "length": 1000,
        "dispersion": 1.7e-5,
        "sigma": 2e-9,
        "bias": {"shift": 1e-9, "scale": 2},
    }
    assert box.signal_units == {"sigma": "A", "bias.shift": "A"}
    assert [box.location.line, *(box.value_locations[key].line for key in ("order", "bias.shift"))] == [18, 7, 26]
    assert wires(diagram) == [
        "bits.out > lamp.in",
        "lamp.out > box.in",
        "box.out > sink.received",
        "bits.out > sink.sent",
    ]


def test_units_of_names(netlist):
    expected = {"total": "W", "order": "", "length": "m", "bits.rate": "bit/s", "box.dispersion": "s/m^2"}
    expected |= {"box.bias.shift": "A", "box.loss": "dB", "box.count": "photons"}
    assert {name: netlist.unit_of(name) for name in expected} == expected


def test_netlist_and_diagram_pickle(netlist):
    diagram = netlist.resolve()
    assert pickle.loads(pickle.dumps(netlist)).resolve() == diagram == pickle.loads(pickle.dumps(diagram))


@pytest.mark.parametrize(
    ("name", "written", "block", "key", "value", "recorded"),
    [
        ("power", "2 * $power", "lamp", "power", 2.32e-11, 2.32e-11),
        ("power", 1e-12, "lamp", "power", 1e-12, 1e-12),
        ("power_dbm", "-10", "pump", "power", 1e-4, -10),
        ("power_dbm", "-10dBm", "pump", "power", 1e-4, -10),
        ("power_dbm", "10 mW", "pump", "power", 1e-2, 10),
        ("order", np.int64(4), "box", "taps", (1, 0.25), 4),
        ("order", "log(1000) / log(10)", "box", "order", 3, 2.9999999999999996),
        ("dispersion", 0, "box", "dispersion", 0, 0),
        ("taps", "[3, max(1, 2)]", "box", "taps", (3, 2), [3, 2]),
        ("box.taps", np.array([0.5, 0.25], dtype=np.float32), "box", "taps", (0.5, 0.25), [0.5, 0.25]),
        ("box.taps", "2", "box", "taps", (2,), 2),
        ("box.loss", "6", "box", "loss", 6, 6),
        ("box.loss", "6 dB", "box", "loss", 6, 6),
        ("box.count", "20 photons", "box", "count", 20, 20),
        ("box.invert", np.True_, "box", "invert", True, True),
        ("box.invert", "$unused", "box", "invert", True, True),
        ("box.shape", "none", "box", "shape", "none", None),
        ("box.label", "007", "box", "label", "007", "007"),
        ("box.share", "none", "box", "share", None, None),
        ("box.bias", None, "box", "bias", None, None),
        ("box.bias", {"scale": "3"}, "box", "bias", {"scale": 3}, {"scale": 3}),
        ("box.bias.shift", "$order * 1 nA", "box", "bias", {"shift": 2e-9, "scale": 2}, 2e-9),
    ],
)
def test_overrides(netlist, name, written, block, key, value, recorded):
    before = netlist.resolve()
    diagram = netlist.resolve(flags({name: written}))
    assert diagram.nodes[block].values.get(key) == value
    assert json.loads(json.dumps(diagram.parameters))[name] == recorded
    assert netlist.resolve() == before


def test_a_second_layer_builds_on_the_first(netlist):
    first = flags({"power": "$power * 2", "box.bias.scale": 5, "box.gain": 2})
    diagram = netlist.resolve(first, then=flags({"power": "$power + 1 pW", "box.bias": {"shift": 1}}))
    assert diagram.parameters["total"] == 3.42e-11
    assert (diagram.nodes["box"].values["bias"], diagram.nodes["box"].values["gain"]) == ({"shift": 1}, 2)


@pytest.mark.parametrize(
    ("name", "written", "words"),
    [
        ("length", "3 pA", "box.length must be in m, but '3 pA' has the wrong unit"),
        ("power", "3 pA", "cannot add 3 pA and 10 pW"),
        ("power", "-1 pW", "lamp.power must be at least 0 W, but is -1 pW"),
        ("power", "lots", "'lots' is not a number"),
        ("power", float("nan"), "not finite"),
        ("power", "$total", "total -> power -> total"),
        ("power", "$flor", "Did you mean 'floor'?"),
        ("power_dbm", "3 A", "plain number where the netlist adds the unit"),
        ("order", 2.5, "whole number"),
        ("order", 2048, "at most 1024"),
        ("dispersion", 17, "Write 17 ps/nm/km"),
        ("shape", "NRZ", "Did you mean 'nrz'?"),
        ("shape", "nrzz", "Did you mean 'nrz'?"),
        ("powr", 1, "Did you mean 'power'?"),
        ("gain", 1, "Did you mean 'box.gain'?"),
        ("bx.gain", 1, "Did you mean 'box'?"),
        ("box.gian", 1, "Did you mean 'gain'?"),
        ("box.bias.shft", 1, "Did you mean 'shift'?"),
        ("box.bias", 1, "must be a mapping"),
        ("box.dispersion", 17, "Write 17 ps/nm/km"),
        ("box.gain", "20 dB", "from_db(20)"),
        ("box.gain", True, "expected a number"),
        ("box.gain", "none", "needs a value"),
        ("box.gain", 1j, "complex"),
        ("box.length", "5%", "wrong unit"),
        ("box.width", "5 rad/s", "wrong unit"),
        ("box.share", 1, "below 1"),
        ("box.taps", [[1]], "list inside a list"),
        ("box.invert", "maybe", "true or false"),
        ("box.table", "../table.csv", "outside the netlist's folder"),
        ("box.table", "table.csv", "no file"),
    ],
)
def test_a_bad_override_is_reported_at_its_flag(netlist, name, written, words):
    error = refusal(netlist.resolve, flags({name: written}))
    assert words in str(error)
    assert error.location == Location(f"--set {name}")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("format: 1", "format: 2\nnovelty: 1", 1, "newer berflow"),
        ("format: 1", "format: one", 1, "unknown format"),
        ("connections:", "conections:", 28, "Did you mean 'connections'?"),
        ("type: sink", "type: snk", 27, "Did you mean 'sink'?"),
        ("{type: sink}", "sink", 27, "must be a mapping"),
        ("    type: box\n", "", 18, "has no type"),
        ("sigma:", "sigmaa:", 25, "Did you mean 'sigma'?"),
        ("scale:", "scal:", 26, "Did you mean 'scale'?"),
        (", power: $power}", "}", 16, "lamp needs a value for 'power'"),
        ("length: 1000", "length: 1000 s", 12, "box.length must be in m"),
        ("length: 1000", "length: 1000mtr", 12, "unknown unit 'mtr'"),
        ("floor: 10 pW", "floor: $total", 6, "defined through each other"),
        ("  pump:", "  pump.1:", 17, "cannot name a block"),
        ("lamp -> box", "lmp -> box", 29, "Did you mean 'lamp'?"),
        ("lamp -> box", "lamp -> box.sid", 29, "Did you mean 'side'?"),
        ("sink.sent", "sink.send", 30, "Did you mean 'sent'?"),
        ("bits -> sink.sent", "sink -> box", 30, "has no output"),
        ("bits -> sink.sent", "bits > sink", 30, "not a connection"),
        ("run:", "sweep: {powr: [1, 2]}\nrun:", 31, "Did you mean 'power'?"),
    ],
)
def test_a_mistake_is_reported_at_its_line(tmp_path, old, new, line, words):
    error = refusal(lambda: load(tmp_path, TEXT.replace(old, new)).resolve())
    assert words in str(error)
    assert error.location.line == line


def test_ports_in_the_middle_of_a_chain():
    blocks = {name: {"type": Box} for name in "abcd"}
    diagram = load_netlist({"blocks": blocks, "connections": ["a.tap -> b.side->c.tap -> d"]}, {}).resolve()
    assert wires(diagram) == ["a.tap > b.side", "b.out > c.in", "c.tap > d.in"]


def test_a_dict_is_copied_and_finds_files_in_the_current_folder(tmp_path, monkeypatch):
    table = write(tmp_path, "1", "data/table.csv")
    monkeypatch.chdir(tmp_path)
    source = {"blocks": {"box": {"type": "box", "taps": np.arange(2), "table": "data/table.csv"}}}
    netlist = load_netlist(source, LIBRARY, name="mine")
    source["blocks"]["box"]["taps"][0] = 7
    assert (netlist.name, netlist.path, netlist.files) == ("mine", None, ())
    assert values(netlist.resolve()) == {"box": {"taps": (0, 1), "table": table}}


def test_sections(netlist):
    run = netlist.section("run", RUN, flags({"order": 4}))
    assert (set(run), run["accuracy"]) == ({"accuracy", "fast"}, 0.025)
    assert netlist.resolve(then=run["fast"]).nodes["box"].values["gain"] == 4
    assert netlist.raw_section("run")["accuracy"].value == "10% / $order"
    assert netlist.section("theory", RUN) == {}
    assert refusal(netlist.section, "run", {"accuracy": RUN["accuracy"]}).location.line == 33


def test_read_value():
    flag = Location("--bits")
    assert repr(read_value(Override("1e6", flag), RUN["seed"], "bits")) == "1000000"
    assert read_value(Override("2min", flag), parameter(unit="s"), "max_time") == 120
    assert str(refusal(read_value, Override("0%", flag), RUN["accuracy"], "accuracy")).startswith("--bits: accuracy")


@pytest.mark.parametrize(("name", "words"), [("absent.yaml", "cannot read"), (".", "cannot read"), ("e", "no blocks")])
def test_files_that_are_no_netlist(tmp_path, name, words):
    (tmp_path / "e").touch()
    assert words in str(refusal(load_netlist, tmp_path / name, LIBRARY))
