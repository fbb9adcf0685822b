import pytest

from berflow.engine.netlist import load_netlist
from support.netlist_blocks import LIBRARY, flags, load, refusal, values, wires, write

TEXT = """
parameters: {spans: 2, order: 4}
subsystems:
  span:
    description: Fibre and amplifier
    parameters: {length: 80 km, loss: 0.2 dB/km * $length, order: $order}
    blocks:
      fibre: {type: box, length: $length, order: $order}
      amplifier: {type: box, loss: -$loss}
    connections:
      - in -> fibre -> amplifier -> out
  route:
    inputs: [light]
    outputs: [far, near]
    parameters: {power_dbm: 0}
    blocks:
      lamp: {type: lamp, power: $power_dbm dBm}
      line: {type: span, repeat: $spans, length: 100 km}
    connections:
      - light -> lamp -> line -> far
      - light -> near
blocks:
  bits: {type: source}
  link: {type: route}
  sink: {type: sink}
connections:
  - bits -> link -> sink
  - link.near -> sink.sent
"""


@pytest.fixture
def netlist(tmp_path):
    return load(tmp_path, TEXT)


def test_nested_subsystems_flatten_to_the_diagram_one_would_write(netlist):
    diagram = netlist.resolve()
    fibre, amplifier = {"length": 1e5, "order": 4}, {"loss": -20}
    assert list(values(diagram).items()) == [
        ("bits", {}),
        ("link.lamp", {"power": 1e-3}),
        ("link.line.1.fibre", fibre),
        ("link.line.1.amplifier", amplifier),
        ("link.line.2.fibre", fibre),
        ("link.line.2.amplifier", amplifier),
        ("sink", {}),
    ]
    assert sorted(wires(diagram)) == [
        "bits.out > link.lamp.in",
        "bits.out > sink.sent",
        "link.lamp.out > link.line.1.fibre.in",
        "link.line.1.amplifier.out > link.line.2.fibre.in",
        "link.line.1.fibre.out > link.line.1.amplifier.in",
        "link.line.2.amplifier.out > sink.received",
        "link.line.2.fibre.out > link.line.2.amplifier.in",
    ]


@pytest.mark.parametrize("name", ["spans", "link.line.repeat"])
def test_no_copies_make_a_plain_wire(netlist, name):
    diagram = netlist.resolve(flags({name: 0, "link.line.fibre.gain": 2}))
    assert sorted(wires(diagram)) == [
        "bits.out > link.lamp.in",
        "bits.out > sink.sent",
        "link.lamp.out > sink.received",
    ]


def test_overrides_reach_every_copy_or_one(netlist):
    overrides = {"link.line.2.length": 5e4, "link.line.length": "$order * 10 km", "link.line.fibre.bias.scale": 3}
    found = values(netlist.resolve(flags(overrides | {"link.power_dbm": "10 dBm"})))
    assert [found[f"link.line.{copy}.amplifier"]["loss"] for copy in (1, 2)] == [-8, -10]
    assert [found[f"link.line.{copy}.fibre"]["bias"] for copy in (1, 2)] == [{"scale": 3}] * 2
    assert found["link.lamp"] == {"power": 0.01}
    assert [netlist.unit_of(f"link.line.{name}") for name in ("length", "loss", "1.fibre.width")] == ["m", "dB", "Hz"]


@pytest.mark.parametrize(
    ("name", "written", "words"),
    [
        ("spans", -1, "link.line.repeat must be at least 0"),
        ("link.line.3.length", 1, "has no copy 3"),
        ("link.line.lenght", 1, "Did you mean 'length'?"),
        ("link.line.fiber.gain", 1, "Did you mean 'fibre'?"),
        ("link.line.length", "1 s", "link.line.1.fibre.length must be in m"),
        ("link.1.power_dbm", 1, "link has no block '1'"),
    ],
)
def test_bad_overrides(netlist, name, written, words):
    error = refusal(netlist.resolve, flags({name: written}))
    assert words in str(error)
    assert error.location.file == f"--set {name}"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("{type: box, loss: -$loss}", "{type: route}", "contains itself: span -> route -> span"),
        ("      - light -> near\n", "", "nothing drives the output 'near'"),
        ("light -> near", "near -> light", "wrong side"),
        ("light -> near", "light -> near\n      - lamp -> near", "link.near is driven twice"),
        ("bits -> link -> sink", "link.near -> link -> sink", "no block in the loop"),
        ("[light]", "[lamp]", "uses the name 'lamp' twice"),
        ("{type: route}", "{type: route, repeat: 2}", "unequal numbers"),
        ("repeat: $spans", "repeats: $spans", "Did you mean 'repeat'?"),
        ("{power_dbm: 0}", "{power_dbm: 0, type: 1}", "parameter named 'type'"),
        ("{power_dbm: 0}", "{power_dbm: 0, unused: 1 / 0}", "division by zero"),
    ],
)
def test_mistakes(tmp_path, old, new, words):
    assert old in TEXT
    assert words in str(refusal(lambda: load(tmp_path, TEXT.replace(old, new)).resolve()))


def test_a_loop_may_pass_through_a_subsystem_and_an_input_may_stay_open():
    stage = {"inputs": ["x", "spare"], "blocks": {"box": {"type": "box"}}}
    stage["connections"] = ["x -> box -> out", "spare -> box.side"]
    source = {"subsystems": {"stage": stage}, "blocks": {"a": {"type": "stage"}}, "connections": ["a -> a"]}
    assert wires(load_netlist(source, LIBRARY).resolve()) == ["a.box.out > a.box.in"]


def test_includes_are_read_once_and_shadow_built_in_blocks(tmp_path):
    base = write(tmp_path, "subsystems: {lamp: {blocks: {box: {type: box}}}}", "parts/base.yaml")
    more = write(tmp_path, "include: base.yaml\nsubsystems: {pair: {blocks: {a: {type: lamp}}}}", "parts/more.yaml")
    netlist = load(tmp_path / "links", "include: [../parts/more.yaml, ../parts/base.yaml]\nblocks: {p: {type: pair}}")
    assert list(netlist.resolve().nodes) == ["p.a.box"]
    assert netlist.files[1:] == (more, base)


@pytest.mark.parametrize(
    ("included", "place", "words"),
    [
        ("include: [link.yaml]", "parts.yaml:1", "includes itself"),
        ("include: [parts.yaml]", "parts.yaml:1", "includes itself"),
        ("include: [part.yaml]", "parts.yaml:1", "Did you mean 'parts.yaml'?"),
        ("\nblocks: {}", "parts.yaml:1", "an included file has no key 'blocks'"),
        ("subsystems: {mine: {}}", "link.yaml:3", "defined twice"),
    ],
)
def test_bad_includes(tmp_path, included, place, words):
    write(tmp_path, included, "parts.yaml")
    error = refusal(load, tmp_path, "include: [parts.yaml]\nblocks: {a: {type: box}}\nsubsystems: {mine: {}}")
    assert words in str(error)
    assert str(error.location) == str(tmp_path / place)
