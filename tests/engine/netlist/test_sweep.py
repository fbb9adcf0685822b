import numpy as np
import pytest

from berflow.engine.base.errors import Location
from berflow.engine.netlist import Override, count_points, parse_sweep, sweep_points
from support.netlist_blocks import load, refusal

FLAG = Location("--sweep x")


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("11pW:11.3pW:4", ["11 pW", "11.1 pW", "11.2 pW", "11.3 pW"]),
        ("500pW:2nW:3", ["500 pW", "1250 pW", "2000 pW"]),
        ("-2dBm:2dBm:3", ["-2 dBm", "0 dBm", "2 dBm"]),
        ("0:4dBm:3", ["0 dBm", "2 dBm", "4 dBm"]),
        ("0:1000ps/nm:3", ["0 ps/nm", "500 ps/nm", "1000 ps/nm"]),
        ("4:8 dB:3", ["4 dB", "6 dB", "8 dB"]),
        ("8:2:4", ["8", "6", "4", "2"]),
        ("0:1:4", ["0", "0.333333333333", "0.666666666667", "1"]),
        ("1e-11:2e-11:3", ["1e-11", "1.5e-11", "2e-11"]),
        ("3:3:1", ["3"]),
        ("2,4, 8", ["2", "4", "8"]),
        ("[nrz, rz]", ["nrz", "rz"]),
        ("0,1pW", ["0", "1pW"]),
        ("[1,2],[3,4]", ["[1,2]", "[3,4]"]),
        ("max(1,2),3", ["max(1,2)", "3"]),
        (np.array([1.5, 2.5]), [1.5, 2.5]),
        (range(2), [0, 1]),
        (7, [7]),
    ],
)
def test_forms(written, expected):
    assert parse_sweep("x", Override(written, FLAG)) == [Override(value, FLAG) for value in expected]


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("1:2", "three parts"),
        ("1:2:0.1", "no step"),
        ("1:2:1", "one point"),
        ("11:12pW:3", "same unit"),
        ("1pW:2pA:3", "same unit"),
        ("1mW:3dBm:3", "same unit"),
        ("11,5pW:12pW:3", "decimal comma"),
        ("11,8pW", "decimal comma"),
        (["0", "3 dBm"], "each value its unit"),
        ("1,,2", "missing"),
        ("", "missing"),
        ([], "missing"),
        ({"from": 1}, "mapping"),
    ],
)
def test_mistakes(written, words):
    error = refusal(parse_sweep, "x", Override(written, FLAG))
    assert words in str(error)
    assert error.location == FLAG


def test_the_netlists_sweep_gives_every_combination(tmp_path):
    text = """
        parameters: {power: 1 pW}
        blocks:
          lamp: {type: lamp, power: $power}
          box: {type: box}
        sweep:
          box.order: [2, 4]
          power: 11.2 pW:11.4 pW:3
        """
    netlist = load(tmp_path, text)
    points = [netlist.resolve(point).parameters for point in sweep_points(netlist.sweep)]
    assert points == [
        {"power": power, "box.order": order} for order in (2, 4) for power in (1.12e-11, 1.13e-11, 1.14e-11)
    ]
    assert count_points(netlist.sweep) == 6
    assert (count_points({}), list(sweep_points({}))) == (1, [{}])
