import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, parse_sweep, read_value
from support.netlist_blocks import flags, load, refusal

FLAG = Location("--flag")
NETLIST = """
parameters:
  a: 0.25
  h: {h}
blocks:
  box:
    type: box
    taps: {taps}
"""


@pytest.fixture(params=["in a block", "in a parameter", "in a flag"])
def taps(request, tmp_path):
    def read(text):
        places = {"h": text, "taps": "$h"} if request.param == "in a parameter" else {"h": 0, "taps": text}
        overrides = flags({"box.taps": text} if request.param == "in a flag" else {})
        netlist = load(tmp_path, NETLIST.format(**{"h": 0, "taps": 0} if overrides else places))
        return netlist.resolve(overrides).nodes["box"].values["taps"]

    return read


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("[1 -0.5]", (1, -0.5)),
        ("[ -1  +2\t−3e-1 ]", (-1, 2, -0.3)),
        ("[1. .5 0]", (1, 0.5, 0)),
        ("[1; -0.5; 2;]", (1, -0.5, 2)),
        ("[1 $a -2 * $a]", (1, 0.25, -0.5)),
        ("[1 1/4 - 1 (2 -1) sqrt(4) pi/pi]", (1, -0.75, 1, 2, 1)),
        ("[50% -25 %]", (0.5, -0.25)),
        ("[1 - 0.5]", (0.5,)),
        ("[1-0.5]", (0.5,)),
        ("[(1 -0.5)]", (0.5,)),
        ("[2 * -$a]", (-0.5,)),
        ("[1, $a -1]", (1, -0.75)),
        ("[1,5]", (1, 5)),
        ("1 - 0.5", (0.5,)),
    ],
)
def test_a_list_is_read_as_meant(taps, text, meant):
    assert taps(text) == meant


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[$a -1]", "[$a, -1]. For arithmetic, write round brackets: ($a -1)"),
        ("[1 -$a]", "one value or 2"),
        ("[1 -1/3]", "one value or 2"),
        ("[1 -0.5, 0.2]", "one value or 2"),
        ("1 -0.5", "[1, -0.5]"),
        ("1 -$a", "[1, -$a]"),
        ("[1 2, 3]", "no comma between"),
        ("[1 2; 3 4]", "neither one row nor one column"),
        ("[1 -0,5]", "decimal point"),
        ("[1; 0,5]", "decimal point"),
        ("[0,5; 0,25]", "decimal point"),
        ("[0,5, 0,25]", "decimal comma"),
        ("[1,-0,5]", "decimal comma"),
        ("[1,0,05]", "decimal comma"),
        ("[1 000]", "one number or two"),
        ("[1 e-3]", "one number or two"),
        ("[0.3 +0.4j]", "one number or two"),
    ],
)
def test_a_list_that_could_be_meant_two_ways_is_refused(taps, text, words):
    assert words in str(refusal(taps, text))


def test_a_long_row_is_not_held_to_the_length_of_arithmetic(taps):
    values = np.random.default_rng(0).normal(size=300)
    assert taps(f"[{' '.join(map(str, values))}]") == tuple(values)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("-3 -2 -1", ["-3", "-2", "-1"]),
        ("[0 -1]", ["0", "-1"]),
        (["-3 dBm -6 dBm"], ["-3 dBm", "-6 dBm"]),
        ("1;2", ["1", "2"]),
        ("[1 -0.5],[1 -0.3]", ["[1 -0.5]", "[1 -0.3]"]),
        ("$p -3dB,$p", ["$p -3dB", "$p"]),
        ("scope 1.csv,scope 2.csv", ["scope 1.csv", "scope 2.csv"]),
    ],
)
def test_a_sweep_is_read_as_meant(written, meant):
    assert [value.value for value in parse_sweep("x", Override(written, FLAG))] == meant


@pytest.mark.parametrize("written", ["0,1,0,2,0,3", "0,5, 1,5", "0,05", "-0,5", "0,1;0,2", "0,1 0,2", ["-1 -2", "3"]])
def test_a_sweep_with_decimal_or_missing_commas_is_refused(written):
    assert "decimal point" in str(refusal(parse_sweep, "x", Override(written, FLAG)))


@settings(derandomize=True, deadline=None, max_examples=80)
@given(
    st.lists(st.floats(-1e6, 1e6, allow_subnormal=False), min_size=1, max_size=6),
    st.sampled_from([" ", "   ", "\t", ";", "; ", ", ", " , "]),
    st.sampled_from(["{!r}", "{:g}", "{:+.4f}", "{:.3E}"]),
)
def test_any_row_or_column_of_numbers_keeps_its_values(values, separator, form):
    texts = [form.format(value) for value in values]
    read = read_value(Override(f"[{separator.join(texts)}]", FLAG), parameter(kind="numbers"), "taps")
    assert read == tuple(map(float, texts))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from([*"12 -+;,.()*/^j", " -", "0", "mV", "e", "dB", "exp(", "1e308"]), max_size=10))
def test_no_list_gives_a_traceback(pieces):
    try:
        read = read_value(Override(f"[{''.join(pieces)}]", FLAG), parameter(kind="complex_numbers"), "taps")
    except BerflowError as error:
        assert error.cure
    else:
        assert np.isfinite(read).all()
