"""Nothing here is timed: the work would never end, or not for many minutes, if the limit did not hold."""

import json
import os
import signal
import threading

import numpy as np
import pytest

import berflow
from berflow.engine.base.cancel import Cancelled, cancellable
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule
from berflow.engine.running.machine import Machine
from berflow.studies import time_limit
from support.command_line import start
from support.systems import chain, diagram

STUCK_PLUGIN = """
import threading
from berflow import Block

class Stuck(Block):
    def process(self, x):
        threading.Event().wait()
"""


def link(block):
    return chain({"type": "nrz_mapper"}, block, {"type": "gaussian_noise", "sigma": 0.5}, {"type": "slicer"})


@pytest.fixture
def stuck_in(monkeypatch):
    """Makes a block that hangs in one of its methods until the test is over."""
    released = threading.Event()
    monkeypatch.setattr(time_limit, "GRACE_SECONDS", 0.05)

    def block(method, first=lambda: None):
        def hang(self, *inputs):
            first()
            released.wait()
            return inputs[0] if inputs else None

        return {"type": type("Stuck", (berflow.Block,), {"process": lambda self, x: x, method: hang})}

    yield block
    released.set()


@pytest.mark.parametrize("method", ["configure", "prepare", "start", "process"])
def test_the_time_holds_in_any_part_of_the_set_up(stuck_in, method):
    [row] = berflow.run(link(stuck_in(method)), max_time=0.1)
    assert (row.stopped, row.trusted, row.interval) == ("time", False, (0, 1))


def test_the_time_holds_in_a_search(stuck_in):
    [row] = berflow.solve(link(stuck_in("process")), vary={"b2.sigma": (0.1, 1)}, ber=1e-3, max_time=0.1)
    assert (row.stopped, row.trusted) == ("time", False)


@pytest.mark.parametrize("method", ["prepare", "process"])
def test_ctrl_c_holds_in_the_set_up(stuck_in, method):
    with pytest.raises(KeyboardInterrupt):
        berflow.run(link(stuck_in(method, lambda: os.kill(os.getpid(), signal.SIGINT))), max_time="1 h")


def test_the_command_ends_though_a_block_never_does(tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK_PLUGIN)
    (tmp_path / "link.yaml").write_text(json.dumps(link({"type": "stuck"}) | {"plugins": ["stuck.py"]}))
    with start("run", tmp_path / "link.yaml", "--max-time", "0.3s", "--json") as process:
        try:
            printed, _ = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, json.loads(printed)["results"][0]["stopped"]) == (0, "time")


def test_a_filter_of_millions_of_taps_stops_in_time():
    blocks = (
        {"type": "nrz_mapper", "samples_per_bit": 4000},
        {"type": "raised_cosine_filter", "span": 1000},
        {"type": "gaussian_noise", "sigma": 0.3},
        {"type": "integrator"},
        {"type": "slicer"},
    )
    before = set(threading.enumerate())
    assert berflow.run(chain(*blocks), max_time=0.5, workers=1).stopped == "time"
    for thread in set(threading.enumerate()) - before:  # what was left behind ends too
        thread.join(120)
        assert not thread.is_alive()


@pytest.mark.parametrize(
    "block",
    [
        {"type": "fir_filter", "taps": np.ones(5000)},
        {"type": "iir_filter", "denominator": [1, *[0] * 98, 0.5]},
    ],
)
def test_a_long_call_of_a_filters_kernel_can_be_cancelled(block):
    schedule = Schedule(Plan(diagram(link(block))), ["b1"])
    machine, event = Machine(schedule, 1_000_000), threading.Event()
    machine.start((0,))
    event.set()
    with cancellable(event), pytest.raises(Cancelled):
        machine.program.run(schedule.stage_index["b1"], 1_000_000)
