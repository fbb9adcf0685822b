"""Matches the arguments of a per-sample function to its block's ports, variates, values and state."""

import copy
from typing import NamedTuple

import numpy as np

from berflow.engine.base.errors import BlockError, suggest
from berflow.engine.base.signals import DTYPES, Array
from berflow.engine.kernels._per_sample import PerSampleKernel, Source
from berflow.engine.kernels.python_kernel import not_finite
from berflow.engine.model.block import Block, consumed, produced, wired_inputs
from berflow.engine.plugins.cython.functions import VARIATES, Argument, CType, Function

_DECLARATIONS = {"bit": "bint (unsigned char)", "symbol": "int", "real": "double", "complex": "double complex"}


class Binding(NamedTuple):
    name: str
    source: Source
    port: int = 0
    stride: int = 0
    values: Array | None = None  # of a constant, a table or a state
    reals: int = 0  # in a firing's output
    bits: int = 0


def attach_kernel(block_type: type[Block], function: Function, loop: int) -> None:
    def kernel(self: Block) -> PerSampleKernel:
        running = copy.deepcopy(self)
        running.start()
        ports = list(self.output_ports)
        return PerSampleKernel(loop, _bindings(running, function), lambda port: not_finite(ports[port]))

    block_type.kernel = kernel  # type: ignore[method-assign]


def _bindings(block: Block, function: Function) -> list[Binding]:
    """The inputs come first, then the outputs of a void function. The others are found by name."""
    inputs, outputs = wired_inputs(block), list(block.output_ports)
    if function.result:
        _check_result(block, function.result, outputs)
        outputs = []
    ports, named = function.arguments[: len(inputs) + len(outputs)], function.arguments[len(inputs) + len(outputs) :]
    if len(ports) < len(inputs) + len(outputs) or any(a.name in block.parameters or a.name in VARIATES for a in ports):
        raise BlockError(
            f"its function `{function.name}` does not start with an argument for each port",
            f"Put these first, in this order: {', '.join(inputs + outputs)}.",
        )
    return [
        *(_input(block, ports[index], index, name) for index, name in enumerate(inputs)),
        *(_output(block, ports[len(inputs) + index], index, name) for index, name in enumerate(outputs)),
        *(_variates(block, each) if each.name in VARIATES else _kept(block, each) for each in named),
    ]


def _input(block: Block, argument: Argument, index: int, port: str) -> Binding:
    signal = block.signals.get(port)
    items = consumed(block, port) * signal.lanes if signal else 0
    if signal:
        _check_kind(f"`{argument.name}`", argument.type, f"input '{port}'", signal.kind)
    if not (argument.is_const if argument.is_pointer else items == 1):
        raise BlockError(
            f"its input '{port}' gives {items} items a firing, and other blocks may read them too",
            f"Declare the argument as 'const {argument.type.stored_as} *{argument.name}'.",
        )
    return Binding(argument.name, Source.INPUT, index, items)


def _output(block: Block, argument: Argument, index: int, port: str) -> Binding:
    signal, items = block.output_signals[port], produced(block, port)
    _check_kind(f"`{argument.name}`", argument.type, f"output '{port}'", signal.kind)
    if not argument.is_pointer or argument.is_const:
        cure = f"Declare the argument as '{argument.type.stored_as} *{argument.name}'."
        raise BlockError(f"its function cannot write to its output '{port}'", cure)
    reals = items * signal.width if signal.kind in ("real", "complex") else 0
    bits = items * signal.lanes if signal.kind == "bit" else 0
    return Binding(argument.name, Source.OUTPUT, index, items * signal.lanes, None, reals, bits)


def _check_result(block: Block, result: CType, outputs: list[str]) -> None:
    if sum(produced(block, port) * block.output_signals[port].lanes for port in outputs) != 1:
        raise BlockError(
            "its function returns one value, but a firing gives several",
            "Make the function void, with a pointer for each output after the inputs.",
        )
    _check_kind("the result", result, f"output '{outputs[0]}'", block.output_signals[outputs[0]].kind)


def _check_kind(what: str, declared: CType, port: str, kind: str) -> None:
    if DTYPES[kind] != declared.dtype:
        raise BlockError(f"its {port} is {kind}, which {what} of its function is not", f"Use {_DECLARATIONS[kind]}.")


def _variates(block: Block, argument: Argument) -> Binding:
    name = VARIATES[argument.name]
    count = getattr(block, name)
    if not count:
        raise BlockError(f"its function takes `{argument.name}`, but it draws none", f"Declare `{name} = 1`.")
    if argument.type.dtype != "float64" or not (argument.is_const if argument.is_pointer else count == 1):
        raise BlockError(f"it draws {count} {name} a firing", f"Declare the argument as 'const double *{name}'.")
    return Binding(argument.name, Source.NORMALS if name == "normals" else Source.UNIFORMS, stride=count)


def _kept(block: Block, argument: Argument) -> Binding:
    name = argument.name
    is_state = argument.is_pointer and not argument.is_const
    if is_state and hasattr(Block, name):
        raise BlockError(f"its state cannot be called `{name}`, which means something to the engine", "Rename it.")
    if not is_state and not hasattr(block, name):
        cause = f"its function takes `{name}`, which is neither a parameter nor an attribute set in `prepare`"
        raise BlockError(cause, suggest(name, [*block.parameters, *VARIATES]))
    value = getattr(block, name, False)
    given = np.array(value, ndmin=1)
    whole = given.dtype.kind in "biuf" and np.dtype(argument.type.dtype).kind in "iu"
    fits = np.can_cast(given.dtype, argument.type.dtype, "same_kind") or whole
    values = np.ascontiguousarray(given.astype(argument.type.dtype)) if fits else given
    if not fits or (whole and (values != given).any()) or not (given.size if argument.is_pointer else given.size == 1):
        raise BlockError(
            f"`{name}` is {value!r:.60}, which its function cannot take as {argument.type.stored_as}",
            "Change the argument's type (a list needs a pointer), or work out a number for it in `prepare`.",
            name,
        )
    return Binding(name, Source.KEPT, values=values)
