"""Short ways to build and run diagrams in tests."""

from importlib.resources import files

from berflow.blocks import library
from berflow.engine.base.errors import Location
from berflow.engine.experiment import Experiment
from berflow.engine.netlist import Override, load_netlist
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule
from berflow.engine.running.probe import fill, find_wire, silence
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate


def diagram(netlist, **parameters):
    """From a shipped netlist's name or a dict. In a parameter's name, `__` stands for a dot."""
    source = files("berflow.netlists") / f"{netlist}.yaml" if isinstance(netlist, str) else netlist
    overrides = {name.replace("__", "."): Override(value, Location("test")) for name, value in parameters.items()}
    return load_netlist(source, library(), sections=("run", "theory")).resolve(overrides)


def experiment(netlist, **parameters):
    plan = Plan(diagram(netlist, **parameters))
    return Experiment(plan, plan.counters[0])


def measure(netlist, parameters=None, **settings):
    """Estimates on this thread. The time limit is out of the way, so that a busy machine changes nothing."""
    return estimate(experiment(netlist, **parameters or {}), Driver(Settings(**{"max_time": 600} | settings)))


def chain(*blocks, bits=None):
    """A netlist: a bit source, the blocks (named b0, b1, ...) one after another, and a counter."""
    named = {f"b{index}": block for index, block in enumerate(blocks)}
    return {
        "blocks": {"bits": {"type": "bit_source", **(bits or {})}, **named, "errors": {"type": "error_counter"}},
        "connections": [" -> ".join(["bits", *named, "errors.received"]), "bits -> errors.sent"],
    }


def record(netlist, outputs, periods, chunk=None, seed=0):
    """The first `periods` periods on each output ("block" or "block.port"), computed `chunk` periods at a time."""
    plan = Plan(diagram(netlist), needs_counter=False)
    sources = [find_wire(plan, name).source for name in outputs]
    schedule = Schedule(plan, [source.block for source in sources])
    wires = [schedule.wires[schedule.output_tap(source).wire] for source in sources]
    recordings = [silence(wire.signal, periods * wire.items) for wire in wires]
    fill(schedule, sources, recordings, (seed,), chunk or periods)
    return recordings


def assert_right(result, truth, within, truth_error=0.0):
    """The result is trusted, its interval is no wider than `within`, and the truth lies within 3.5 sigma."""
    assert result.trusted, result.warnings
    assert result.relative_error <= within
    assert abs(result.ber / truth - 1) <= 1.8 * result.relative_error + truth_error, (result.ber, truth)
