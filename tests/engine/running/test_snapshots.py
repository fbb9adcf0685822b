"""A whole diagram that is saved and restored goes on as if it had not been."""

import numpy as np
import pytest

from berflow import Block
from berflow.engine.planning.schedule import Tap
from berflow.engine.running.machine import Machine
from support.systems import chain, experiment

CHUNK = 37


class Wander(Block):
    memory = np.inf

    def start(self):
        self.sums = np.zeros(1)

    def process(self, x):
        y = self.sums[0] + np.cumsum(x)
        self.sums[0] = y[-1]
        return x + 1e-3 * y


class ClosedWander(Wander):
    def start(self):
        inner = Wander()
        inner.start()
        self.step = lambda x: inner.process(x)

    def process(self, x):
        return self.step(x)


def feedback_link(own):
    blocks = {"type": "gaussian_noise", "sigma": 0.6}, {"type": "iir_filter", "denominator": [1, -0.3], "delay": 0}
    link = chain({"type": "nrz_mapper"}, *blocks, {"type": own}, {"type": "adder"}, {"type": "slicer"})
    link["blocks"] |= {"late": {"type": "delay"}, "again": {"type": "nrz_mapper", "low": 0.3, "high": -0.3}}
    link["connections"].append("b5 -> again -> late -> b4.b")
    return link


def run(machine, chunks=3):
    wires = []
    for _ in range(chunks):
        machine.run(CHUNK)
        wires += [machine.read(Tap(wire, 0), CHUNK).tobytes() for wire in machine.schedule.wires]
        machine.program.advance(CHUNK)
    return wires


@pytest.mark.parametrize(
    "netlist", [feedback_link(Wander), feedback_link(ClosedWander), "ppm_apd", "dpsk", "ppm_turbulence"], ids="abcde"
)
def test_a_restored_run_equals_the_unbroken_one_and_a_reseeded_one_branches_off(netlist):
    machine = Machine(experiment(netlist).schedule, CHUNK)
    machine.start(("first",))
    run(machine)
    snapshot = machine.save()
    unbroken = run(machine)
    for _ in range(2):
        machine.restore(snapshot)
        assert run(machine) == unbroken
        machine.start(("other",))
        run(machine)
    machine.restore(snapshot)
    machine.seed(("branch",))
    assert run(machine) != unbroken
