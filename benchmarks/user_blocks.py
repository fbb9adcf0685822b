"""What users' blocks, feedback loops and large netlists cost. Each ratio is of CPU times on one core."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import berflow
from berflow.engine.experiment import Experiment
from berflow.engine.planning.plan import Plan
from berflow.engine.running.machine import Machine
from berflow.studies.sources import open_netlist, shipped_netlists
from berflow.testing import load_plugin

ROUNDS = 7
POLE = 0.5
CYTHON_GAIN = """
from berflow import Block, parameter

class MyGain(Block):
    gain = parameter()

cdef double my_gain(double x, double gain):
    return gain * x
"""

Job = Callable[[], object]


class PythonGain(berflow.Block):
    linear = True

    def process(self, x: Any) -> Any:
        return 2 * x


def least_times(*jobs: Job) -> list[float]:
    """The jobs take turns, so that a busy spell hits them alike."""
    times = np.empty((ROUNDS, len(jobs)))
    for place in np.ndindex(times.shape):
        started = time.process_time()
        jobs[place[1]]()
        times[place] = time.process_time() - started
    return list(times.min(axis=0))


def link(blocks: list[dict[str, Any]], samples_per_bit: int = 1) -> dict[str, Any]:
    mapper = {"type": "nrz_mapper", "samples_per_bit": samples_per_bit}
    ends = [{"type": "sampler"}] * (samples_per_bit > 1) + [{"type": "slicer"}]
    named = {f"b{index}": block for index, block in enumerate([mapper, *blocks, *ends])}
    return {
        "blocks": {"bits": {"type": "bit_source"}, **named, "errors": {"type": "error_counter"}},
        "connections": [" -> ".join(["bits", *named, "errors.received"]), "bits -> errors.sent"],
    }


def experiment(netlist: Any) -> Experiment:
    return Experiment(Plan(open_netlist(netlist).resolve()), "errors")


def streaming(netlist: Any, words: int) -> Job:
    built = experiment(netlist)
    return lambda: built.count_errors((0,), words, 1024)


def show(what: str, ratio: float, target: str = "") -> None:
    print(f"{what:78}{ratio:7.2f}  {target}")


def cython_gain() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "gain.pyx")).write_text(CYTHON_GAIN)
        own = load_plugin(path)["my_gain"]
    for count, what in ((1, "in a link with nothing else to do"), (40, "40 in a row")):
        jobs = (
            streaming(link([{"type": kind, "gain": 1.01}] * count, 16), 4_000_000 // count) for kind in (own, "gain")
        )
        mine, built_in = least_times(*jobs)
        show(f"Cython gain over the built-in one, {what}", mine / built_in, "at most 1.2")


def python_block() -> None:
    plain, changed = (yaml.safe_load(shipped_netlists()["ppm_apd"].read_text("utf-8")) for _ in range(2))
    changed["blocks"]["mine"] = {"type": PythonGain}
    changed["connections"][0] = changed["connections"][0].replace("apd ->", "apd -> mine ->")
    for what, options in (("mc", {"method": "mc", "bits": 4e6}), ("auto, at 1%", {"accuracy": 0.01})):
        jobs = (lambda n=netlist, o=options: berflow.run(n, workers=1, **o) for netlist in (changed, plain))
        slowed, usual = least_times(*jobs)
        show(f"ppm_apd with a Python block over ppm_apd, method {what}", slowed / usual, "under 1.5")


def loop_of_functions(samples: list[float]) -> list[float]:
    held = 0.0

    def adder(a: float, b: float) -> float:
        return a + b

    def gain(x: float) -> float:
        return POLE * x

    def delay(x: float) -> None:
        nonlocal held
        held = x

    outputs = []
    for x in samples:
        y = adder(x, gain(held))
        delay(y)
        outputs.append(y)
    return outputs


def loop_in_one_line(samples: list[float]) -> list[float]:
    y = 0.0
    return [y := x + POLE * y for x in samples]


def feedback_loop() -> None:
    netlist = link([{"type": "adder"}])
    netlist["blocks"] |= {"late": {"type": "delay"}, "pole": {"type": "gain", "gain": POLE}}
    netlist["connections"].append("b1 -> late -> pole -> b1.b")
    built = experiment(netlist)
    machine = Machine(built.schedule, built.chunk_periods)
    machine.start((0,))
    machine.run(machine.capacity)
    chunks, stage = 2000, built.schedule.stage_index["b1"]
    samples = np.random.default_rng(0).normal(size=machine.capacity * chunks // 10).tolist()

    def compiled_loop() -> None:
        for _ in range(chunks):
            machine.program.run(stage, machine.capacity)

    compiled, *plain = least_times(compiled_loop, lambda: loop_of_functions(samples), lambda: loop_in_one_line(samples))
    show("a loop of three Python functions over the loop of three blocks", 10 * plain[0] / compiled, "at least 20")
    show("the same loop as one line of Python over the loop of three blocks", 10 * plain[1] / compiled)
    show("nanoseconds a sample in the loop of three blocks", 1e9 * compiled / (chunks * machine.capacity))


def planning() -> None:
    netlists = (link([{"type": "gain", "gain": 1}] * (count - 4)) for count in (2000, 200))
    large, small = least_times(*(lambda n=netlist: experiment(n) for netlist in netlists))
    show("loading and planning 2,000 blocks over 200", large / small, "at most 12")


if __name__ == "__main__":
    cython_gain()
    python_block()
    feedback_loop()
    planning()
