import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from berflow.engine.base.errors import Location
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, read_value
from support.netlist_blocks import flags, load, refusal


def read(written, kind="complex", **declared):
    return read_value(Override(written, Location("--flag")), parameter(kind=kind, **declared), "x")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("0.3+0.4j", 0.3 + 0.4j),
        ("0.3 - 4e-1i", 0.3 - 0.4j),
        ("0.3+j0.4", 0.3 + 0.4j),
        ("(1+0j)", 1 + 0j),
        ("j", 1j),
        ("-j", -1j),
        ("2 * exp(j * 30 deg)", cmath.rect(2, cmath.pi / 6)),
        ("e^(-i * pi / 2)", -1j),
        ("(1+j) / sqrt(2)", cmath.sqrt(1j)),
        ("conj(1+2j)^2", -3 - 4j),
        ("abs(3+4j) + real(2+j) + imag(j) + angle(-1) / pi", 9.0),
        ("2", 2.0),
        (np.complex64(2j), 2j),
    ],
)
def test_a_value_is_complex_if_a_j_went_into_it(written, meant):
    assert (read(written), type(read(written))) == (pytest.approx(meant), type(meant))


def test_units_carry_through():
    assert read("(3+4j) mV + 1j mV", unit="V") == pytest.approx(0.003 + 0.005j)
    assert read("1 / (j * 2 * pi * 1 GHz * 1 pF)", unit="ohm") == pytest.approx(-159.15494j)
    assert read("abs((3+4j) mV)^2 / 50 ohm", "number", unit="W") == pytest.approx(5e-7, abs=0)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("[1, j, -1, -j]", (1, 1j, -1, -1j)),
        ("[0.8000 + 0.0000i   0.3000 - 0.4000i  -1.0000 + 2.0000i]", (0.8, 0.3 - 0.4j, -1 + 2j)),
        ("[0.8+0.j  0.3+0.4j]", (0.8, 0.3 + 0.4j)),
        ("[1,2j]", (1, 2j)),
        (np.array([1, 2j]), (1, 2j)),
    ],
)
def test_a_list_is_complex_throughout(written, meant):
    values = read(written, "complex_numbers")
    assert (values, set(map(type, values))) == (meant, {complex})


@pytest.mark.parametrize(
    ("written", "declared", "words"),
    [
        ("1+j", {"kind": "number"}, 'kind="complex"'),
        ("[1, 2j]", {"kind": "numbers"}, 'kind="complex_numbers"'),
        ("3+4j", {"maximum": 4}, "magnitude of x must be at most 4, but is 5"),
        ("1j V + 1 A", {}, "cannot add"),
        ("1j dBm", {}, "is complex"),
        ("max(1, 2j)", {}, "is complex"),
        ("1 / 0j", {}, "not a finite number"),
        ("exp(1000 + j)", {}, "not a finite number"),
        (complex("nan"), {}, "not finite"),
    ],
)
def test_mistakes(written, declared, words):
    assert words in str(refusal(read, written, **declared))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.complex_numbers(max_magnitude=1e100, allow_subnormal=False))
def test_python_writes_what_is_read(number):
    assert read(repr(number)) == number


def test_a_result_holds_text_that_gives_the_value_again(tmp_path):
    netlist = load(tmp_path, "parameters: {h: 1, branch: i}\nblocks: {box: {type: box, label: $branch}}")
    saved = netlist.resolve(flags({"h": "exp(-2j)"})).parameters
    assert (complex(saved["h"]), saved["branch"]) == (cmath.exp(-2j), "i")
    assert netlist.resolve(flags(saved)).parameters == saved
