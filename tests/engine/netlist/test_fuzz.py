"""Whatever the input, the outcome is a result or a BerflowError. FUZZ_EXAMPLES=20000 searches further, afresh."""

import contextlib
import json
import math
import operator
import os
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.block import Block
from berflow.engine.netlist import Override, format_quantity, load_netlist, parse_quantity, parse_sweep, sweep_points
from berflow.engine.netlist.quantity import FUNCTIONS
from support.netlist_blocks import LIBRARY, Box, flags

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    derandomize="FUZZ_EXAMPLES" not in os.environ,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

SAMPLE = """\
format: 1
parameters: {power: 1 pW, n: 2, taps: [1, $n], word: rz}
subsystems:
  span:
    inputs: [in]
    parameters: {length: 80 km, n: $n}
    blocks:
      fibre: &fibre {type: box, length: $length, bias: {shift: 1 nA}, order: $n}
    connections:
      - in -> fibre -> out
blocks:
  bits: {type: source, rate: 1 kbit/s}
  lamp: {type: lamp, power: $n dBm + $power}
  line: {type: span, repeat: $n}
  box:
    type: box
    taps: $taps
    shape: $word
connections:
  - bits -> lamp -> line -> box.side
sweep:
  power: 1pW:2pW:2
"""
NUMBERS = ["0", "1", "2", "-3", "0.5", "1e308", "1e-320", "1e-9999", "9" * 50, "1024", "pi"]
UNITS = ["W", "dBm", "dB", "%", "deg", "ps/nm", "m^9", "am^-9", "1/W/km", "/s", "A/sqrt(Hz)", "ps/(nm*km)", "k", "m^0"]
WORDS = ["$n", "$power", "$taps", "$word", "$length", "none", "true", "nan", "rz", "in", "out", "span", "box", "type"]
WORDS += ["repeat", "blocks", "include", "plugins", "table", "bias", "format", "description", "outputs", "sweep"]
MARKS = [*"+-*/^(),:[]{}$.&!|>'\"\\#?%\t\n\0 µ²", "->", "<<", "*fibre", "\n  ", "- ", ": ", "\\ud800", "---"]
token = st.sampled_from(NUMBERS + UNITS + WORDS + MARKS)

expressions = st.recursive(
    st.sampled_from(NUMBERS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("({} {})".format, inner, st.sampled_from(UNITS))
        | st.builds("{}({})".format, st.sampled_from(list(FUNCTIONS)), inner)
        | st.builds("{}({}, {})".format, st.sampled_from(["mod", "atan2", "min", "pow"]), inner, inner)
    ),
    max_leaves=5,
)
texts = expressions | token | st.lists(token, max_size=6).map("".join) | st.text(max_size=8)
odd_values = st.sampled_from(
    [Box, Block, int, b"x", 1j, 10**400, np.float32("inf"), np.zeros((1, 1)), np.array(2), {1: 2}]
)
python_values = st.recursive(
    texts | st.none() | st.booleans() | st.floats() | st.integers(-3, 5) | odd_values,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from([*WORDS, "shift"]), inner, max_size=2),
    max_leaves=4,
)
names = st.sampled_from(
    ["power", "n", "taps", "word", "line.length", "line.repeat", "line.n", "line.1.length", "box.bias.shift"]
    + [f"{block}.{key}" for block in ("box", "line.2.fibre") for key in Box.parameters]
) | st.lists(st.sampled_from(["line", "fibre", "box", "bias", "1", "0", "repeat", "", "n"]), max_size=4).map(".".join)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "sample.yaml"
    path.write_text(SAMPLE, encoding="utf-8")
    netlist = load_netlist(path, LIBRARY)
    assert len(netlist.resolve().nodes) == 5
    return netlist


@contextlib.contextmanager
def result_or_placed_error():
    try:
        yield
    except BerflowError as error:
        assert error.location is not None
        assert error.cure
        assert all(line.isprintable() for line in (error.cause, error.cure))


def check(diagram):
    assert json.loads(json.dumps(diagram.parameters, allow_nan=False)) == diagram.parameters
    assert pickle.loads(pickle.dumps(diagram)) == diagram
    for wire in diagram.connections:
        assert wire.source.port in diagram.nodes[wire.source.block].block_type.output_ports
        assert wire.target.port in diagram.nodes[wire.target.block].block_type.input_ports


@fuzz
@given(texts)
def test_quantities(text):
    with contextlib.suppress(BerflowError):
        value, unit = parse_quantity(text)
        assert math.isfinite(value)
        assert format_quantity(value, unit)


OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}


@fuzz
@given(
    st.recursive(
        st.integers(-999, 999).map(lambda n: (f"{n / 100}", Fraction(n, 100))),
        lambda inner: st.builds(
            lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", OPERATORS[sign](a[1], b[1])),
            inner,
            st.sampled_from("+-*"),
            inner,
        ),
        max_leaves=8,
    )
)
def test_arithmetic_agrees_with_exact_fractions(case):
    assert parse_quantity(f"{case[0]} pW")[0] == float(case[1] / 10**12)


@fuzz
@given(st.floats(1e-25, 1e20), st.sampled_from(["W", "s", "m^2", "bit/s", "s/m", "dB/m", "1/W/m", "ohm", "dB", ""]))
def test_a_formatted_quantity_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit)) == (pytest.approx(value, rel=1e-5, abs=0), unit)


@fuzz
@given(python_values | st.builds("{}:{}:{}".format, texts, texts, st.integers(0, 4)))
def test_sweeps(written):
    with result_or_placed_error():
        assert parse_sweep("x", Override(written, Location("--sweep x")))


@fuzz
@given(st.dictionaries(names, python_values, max_size=2), st.dictionaries(names, texts, max_size=1))
def test_overrides(sample, first, second):
    with result_or_placed_error():
        check(sample.resolve(flags(first), then=flags(second)))
    with result_or_placed_error():
        assert all(isinstance(sample.unit_of(name), str) for name in first)


@fuzz
@given(st.lists(st.tuples(st.integers(0, 10**6), token | st.just(""), st.booleans()), min_size=1, max_size=3))
def test_edited_files(sample, edits):
    parts = re.findall(r"\w+|\W", SAMPLE)
    for position, text, insert in edits:
        position %= len(parts)
        parts[position] = text + parts[position] * insert
    path = sample.path.with_name("edited.yaml")
    path.write_text("".join(parts), encoding="utf-8")
    with result_or_placed_error():
        netlist = load_netlist(path, LIBRARY)
        check(netlist.resolve(next(sweep_points(netlist.sweep))))


@fuzz
@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"blocks:\n  "]), st.binary(max_size=20))
def test_arbitrary_bytes(sample, start, rest):
    path = sample.path.with_name("bytes.yaml")
    path.write_bytes(start + rest)
    with result_or_placed_error():
        check(load_netlist(path, LIBRARY).resolve())


@fuzz
@given(st.data(), python_values)
def test_edited_dicts(data, value):
    span = {"inputs": ["in"], "parameters": {"n": 2}, "blocks": {"a": {"type": "box"}}, "connections": ["in->a->out"]}
    source = {"format": 1, "description": "", "include": [], "plugins": [], "parameters": {"n": 2}, "sweep": {"n": [2]}}
    source |= {"subsystems": {"span": span}, "connections": ["a -> b"]}
    source["blocks"] = {"a": {"type": "span", "repeat": "$n", "n": 3}, "b": {"type": Box, "bias": {"shift": 1}}}
    parent, key = source, data.draw(st.sampled_from(list(source)))
    while isinstance(parent[key], dict) and data.draw(st.integers(0, 3)):
        parent = parent[key]
        key = data.draw(st.sampled_from(list(parent)))
    parent[key] = value
    with result_or_placed_error():
        check(load_netlist(source, LIBRARY).resolve())
