"""Linear loops that run a chunk at a time give what they give sample by sample."""

import numpy as np
import pytest

from berflow import Block
from berflow.engine.planning.schedule import Schedule
from berflow.engine.running.probe import fill
from support.systems import chain, experiment
from support.user_blocks import variant

OFFSET = variant(Block, process=lambda self, x: 0.25 - 0.5 * x, linear=True)
GAIN = {"type": "gain", "gain": 0.3}
ADDER = {"type": "adder"}


def delay(samples):
    return {"type": "delay", "samples": samples}


@pytest.mark.parametrize(
    ("blocks", "connections", "recursion"),
    [
        ({"d": delay(1), "g": GAIN}, ["b1 -> d -> g -> b1.b"], {1: 0.3}),
        ({"d": delay(3), "g": GAIN}, ["b1 -> g -> d -> b1.b"], {3: 0.3}),
        (
            {"d": delay(1), "e": delay(4), "g": GAIN, "h": {"type": OFFSET}, "s": ADDER},
            ["b1 -> d -> g -> s -> b1.b", "d -> e -> h -> s.b"],
            {1: 0.3, 5: -0.5},
        ),
        (
            {"d": delay(2), "g": GAIN, "n": {"type": "gaussian_noise", "sigma": 1}},
            ["b1 -> d -> n -> g -> b1.b"],
            {2: 0.3},
        ),
        ({"d": delay(1)}, ["b1 -> d -> b1.b"], {}),
        ({"d": delay(1), "g": GAIN, "e": delay(1)}, ["b1 -> d -> g -> e -> b1.b"], {}),
        ({"d": delay(1), "g": {"type": "limiter", "limit": 2}}, ["b1 -> d -> g -> b1.b"], {}),
        ({"d": delay(1), "g": {"type": "fir_filter", "taps": [0.3, 0.2]}}, ["b1 -> d -> g -> b1.b"], {}),
    ],
)
def test_every_wire_of_a_loop(blocks, connections, recursion):
    netlist = chain({"type": "nrz_mapper", "samples_per_bit": 2}, ADDER, {"type": "sampler"}, {"type": "slicer"})
    built = experiment({"blocks": netlist["blocks"] | blocks, "connections": netlist["connections"] + connections})
    stage = built.schedule.stages[built.schedule.stage_index["b1"]]
    assert stage.recursion == pytest.approx(recursion)
    outputs = [step.outputs()[0] for step in stage.steps]
    stepped, whole, chunked = np.empty((3, len(outputs), 400))
    fill(Schedule(built.plan, ["errors"]), outputs, stepped, (0,), 200)
    fill(built.schedule, outputs, whole, (0,), 200)
    fill(built.schedule, outputs, chunked, (0,), 1)
    np.testing.assert_allclose(whole, stepped, atol=1e-14)
    np.testing.assert_array_equal(whole, chunked)


def test_a_constant_added_inside_a_linear_loop_does_not_make_its_memory_endless():
    netlist = chain({"type": "nrz_mapper"}, ADDER, {"type": "slicer"})
    netlist["blocks"] |= {"d": delay(1), "h": {"type": OFFSET}}
    netlist["connections"].append("b1 -> d -> h -> b1.b")
    assert experiment(netlist).guard_words in range(26, 30)  # 0.5^26.6 is 1e-8
