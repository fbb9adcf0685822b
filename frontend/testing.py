"""Tests for blocks: the contract that every built-in one keeps, and a way to run one on an array."""

import itertools
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from berflow.api import read_overrides
from berflow.blocks import library
from berflow.blocks.basic._primitives import PlaybackKernel
from berflow.blocks.recordings import read_numbers
from berflow.engine.base.errors import BerflowError, Location, suggest
from berflow.engine.base.signals import DTYPES, Array
from berflow.engine.contract.checks import check_contract
from berflow.engine.contract.rig import Rig
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, consumed, produced
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, load_netlist, read_value
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Schedule
from berflow.engine.plugins import loading as plugins
from berflow.engine.running.probe import fill, silence
from berflow.studies.sources import NetlistSource, open_netlist

__all__ = ["check_block", "check_netlist", "load_plugin", "run_block"]

_FIRINGS = 2048
_ITEMS = 1 << 16
_STIMULUS_ITEMS = 32771  # a prime, so that no firing repeats
_SYMBOLS = 4
_SAMPLES = parameter(1, kind="integer", minimum=1)

Inputs = ArrayLike | Mapping[str, ArrayLike]


def load_plugin(path: str | PathLike[str]) -> dict[str, type[Block]]:
    """The blocks of a .py or .pyx file, by type name."""
    return plugins.load_plugin(Path(path).resolve())


def check_block(
    block: type[Block],
    parameters: Mapping[str, Any] | None = None,
    *,
    inputs: Inputs | None = None,
    samples_per_symbol: int = 1,
    rate: float | None = None,
) -> None:
    """Raise AssertionError unless the block behaves as it declares.

    It checks the rate, chunk-size independence, replay, memory, latency, linearity and a decider's margin.
    `parameters` are written as in a netlist. `inputs` are typical values, for the main input or by port; without them
    the block gets random ones of every kind that it takes. `samples_per_symbol` and `rate` describe the main input.
    Values that the block refuses raise BerflowError.
    """
    __tracebackhide__ = True
    _require_class(block)
    plans, refusals = [], []
    for arrays in _random_inputs(block) if inputs is None else [_by_port(block, inputs)]:
        try:
            plans.append(_plan(block, parameters, arrays, samples_per_symbol, rate))
        except BerflowError as refusal:  # of this kind of signal, perhaps
            refusals.append(refusal)
    if not plans:
        raise refusals[0]
    for plan in plans:
        _check(plan, block.type_name)


def check_netlist(netlist: NetlistSource, parameters: Mapping[str, Any] | None = None) -> None:
    """Like `check_block`, for every block of a netlist, on the signals that it gets there."""
    __tracebackhide__ = True
    plan = Plan(open_netlist(netlist).resolve(read_overrides("parameters", parameters)), needs_counter=False)
    for path in plan.blocks:
        _check(plan, path)


def run_block(
    block: type[Block],
    inputs: Inputs | int,
    parameters: Mapping[str, Any] | None = None,
    *,
    samples_per_symbol: int = 1,
    rate: float | None = None,
    seed: int = 0,
) -> Any:
    """The block's output for these inputs, or a tuple of its outputs. A source takes a number of firings instead."""
    _require_class(block)
    arrays = {} if isinstance(inputs, int) else _by_port(block, inputs)
    plan, path = _plan(block, parameters, arrays, samples_per_symbol, rate), block.type_name
    whole = (len(values) // consumed(plan.blocks[path], port) for port, values in arrays.items())
    firings = inputs if isinstance(inputs, int) else min(whole)
    ports = [Endpoint(path, port) for port in block.output_ports]
    outputs = [silence(plan.signals[port], firings * produced(plan.blocks[path], port.port)) for port in ports]
    fill(Schedule(plan, [path]), ports, outputs, (seed,), _FIRINGS)
    return outputs[0] if len(outputs) == 1 else tuple(outputs)


def _require_class(block: object) -> None:
    if not (isinstance(block, type) and issubclass(block, Block)):
        cure = "Give the class itself, and its parameters as a dict; load_plugin gives a file's classes by name."
        raise BerflowError(f"this {type(block).__name__} is no subclass of Block", cure, Location("argument block"))


def _check(plan: Plan, path: str) -> None:
    __tracebackhide__ = True
    if plan.blocks[path].pure_delay is not None:
        return  # no kernel runs
    try:
        with plan.blaming(path):
            check_contract(Rig(plan, path, _FIRINGS, _ITEMS))
    except BerflowError as error:
        raise AssertionError(str(error)) from error.__cause__


def _random_inputs(block: type[Block]) -> Iterator[dict[str, Array]]:
    """For each kind that the block takes, with its optional inputs connected and then open."""
    ports = {name: port for name, port in block.input_ports.items() if not port.watched}
    shared = next((port.kinds.split("|") for port in ports.values() if "|" in port.kinds), [""])
    required = [name for name, port in ports.items() if not port.optional]
    for kind, names in itertools.product(shared, dict.fromkeys([tuple(ports), tuple(required)])):
        generator = np.random.default_rng(0)
        yield {name: _random(generator, kind if "|" in ports[name].kinds else ports[name].kinds) for name in names}


def _random(generator: np.random.Generator, kind: str) -> Array:
    if kind in ("bit", "symbol"):
        return generator.integers(2 if kind == "bit" else _SYMBOLS, size=_STIMULUS_ITEMS).astype(DTYPES[kind])
    return generator.normal(size=2 * _STIMULUS_ITEMS).view(complex if kind == "complex" else float)[:_STIMULUS_ITEMS]


def _by_port(block: type[Block], inputs: Inputs) -> dict[str, Array]:
    """Each array in the kind that its port takes."""
    given = inputs if isinstance(inputs, Mapping) else {next(iter(block.input_ports), "in"): inputs}
    arrays = {}
    for name, written in given.items():
        if name not in block.input_ports:
            raise BerflowError(f"{block.type_name} has no input '{name}'", suggest(name, block.input_ports))
        values, kinds = np.asarray(written), block.input_ports[name].kinds.split("|")
        if not values.size or values.ndim not in (1, 2) or values.dtype.kind not in "biufc":
            raise BerflowError(f"the input '{name}' is no array of numbers", "Give it as [item] or [item, lane].")
        fitting = {"c": ["complex"], "f": ["real", "complex"]}.get(values.dtype.kind, ["real", "complex", "symbol"])
        if np.isin(values, (0, 1)).all():
            fitting.insert(0 if values.dtype.kind == "b" else len(fitting), "bit")
        arrays[name] = np.ascontiguousarray(values, DTYPES[next((k for k in fitting if k in kinds), fitting[0])])
    return arrays


def _plan(
    block: type[Block],
    parameters: Mapping[str, Any] | None,
    arrays: Mapping[str, Array],
    samples: int,
    rate: float | None,
) -> Plan:
    samples = read_value(Override(samples, Location("argument samples_per_symbol")), _SAMPLES, "samples_per_symbol")
    path = block.type_name
    blocks: dict[str, Any] = {path: {**(parameters or {}), "type": block}}
    for index, (port, values) in enumerate(arrays.items()):
        blocks[f"{port}_stimulus"] = {"type": _stimulus(values, samples, None if index else rate)}
    netlist = {"blocks": blocks, "connections": [f"{port}_stimulus -> {path}.{port}" for port in arrays]}
    loaded = load_netlist(netlist, library(), name=block.__name__, read_numbers=read_numbers)
    return Plan(loaded.resolve({}), needs_counter=False)


def _stimulus(values: Array, samples_per_symbol: int, rate: float | None) -> type[Block]:
    class Stimulus(Block):
        inputs = {}
        outputs = {"out": next(kind for kind, dtype in DTYPES.items() if dtype == values.dtype)}
        fixed_rate = rate

        def configure(self) -> None:
            self.emit(samples_per_symbol=samples_per_symbol, lanes=values[0].size, latency=0.0)

        def kernel(self) -> Kernel:
            return PlaybackKernel(values)

    return Stimulus
