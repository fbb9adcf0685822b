import numpy as np
import pytest

from berflow.engine.base.errors import Location
from berflow.engine.netlist import Override, load_netlist, parse_sweep, sweep_points
from support.netlist_blocks import LIBRARY, load, refusal
from support.oversized_netlists import OVERSIZED, prepare, write_case


@pytest.mark.parametrize("case", OVERSIZED)
def test_each_limit_refuses(tmp_path, case):
    cause = refusal(prepare, write_case(tmp_path, case)).cause
    assert "limit" in cause
    assert OVERSIZED[case][1] in cause


def test_python_values_have_the_same_limits():
    endless = []
    endless.append(endless)
    for taps in (endless, np.zeros(10**7), range(10**30)):
        assert "limit" in refusal(load_netlist, {"blocks": {"a": {"type": "box", "taps": taps}}}, LIBRARY).cause


def test_too_many_points_are_refused_before_the_first_is_asked_for():
    values = parse_sweep("x", Override("1:100:100", Location("--sweep")))
    assert "limit" in refusal(sweep_points, dict.fromkeys("xyz", values)).cause


def test_a_large_netlist_is_within_the_limits(tmp_path):
    blocks = "".join(f"  b{n}: {{type: box, gain: {n} * $x, length: 1 km, order: 4}}\n" for n in range(2000))
    chain = " -> ".join(f"b{n}" for n in range(2000))
    diagram = load(tmp_path, f"parameters: {{x: 2}}\nblocks:\n{blocks}connections:\n  - {chain}").resolve()
    assert (diagram.nodes["b1999"].values["gain"], len(diagram.connections)) == (3998, 1999)
