"""Runs a Python function on NumPy chunks as a block's kernel."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels._per_sample import is_finite


class PortBuffer(NamedTuple):
    name: str
    kind: str
    items: Array  # the whole chunk; on an input, behind the block's history
    per_firing: int


class Binding(NamedTuple):
    inputs: list[PortBuffer | None]
    outputs: list[PortBuffer]
    variates: dict[str, Array]  # a row for each firing
    history: int
    blame: Callable[[], AbstractContextManager[None]]


class PythonKernel(Kernel):
    """Calls `function(*inputs, normals=..., uniforms=...)`, which returns an array for each output.

    An open input is None. A block with no inputs gets the number of firings instead. Variates are passed only to a
    block that declares them, with a row for each firing, or flat where there is one a firing.
    """

    binding: Binding
    ffts = 0  # taken so far, if the kernel counts them: the usual measure of a fibre simulation's cost

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def state(self) -> dict[str, object]:
        return getattr(getattr(self.function, "__self__", None), "__dict__", {})

    def fire(self, first: int, firings: int) -> None:
        inputs, outputs, variates, history, blame = self.binding
        last = first + firings
        arguments: list[Any] = [
            port and port.items[first * port.per_firing : last * port.per_firing + history] for port in inputs
        ]
        drawn = {name: rows[first:last] for name, rows in variates.items()}
        try:
            results = self.function(*(arguments or [firings]), **drawn)
            if len(outputs) == 1:
                results = (results,)
            elif not isinstance(results, tuple | list) or len(results) != len(outputs):
                names = ", ".join(port.name for port in outputs)
                raise BlockError(f"it has {len(outputs)} outputs", f"Return a tuple with an array for each: {names}.")
            for port, result in zip(outputs, results, strict=True):
                _store(port, result, port.items[first * port.per_firing : last * port.per_firing])
        except BaseException:
            with blame():  # entered only now, since that costs as much as a short chunk's work
                raise


def _store(port: PortBuffer, result: Any, target: Array) -> None:
    if result is None:
        raise BlockError(f"it returned nothing for its output '{port.name}'", "End `process` with `return`.")
    values = np.asarray(result)
    if values.shape != target.shape:
        raise BlockError(
            f"its output '{port.name}' has shape {values.shape} where {target.shape} was due",
            "Return that many items, or declare the block's rate with `consumes` and `produces`.",
        )
    if values.dtype.kind not in {"bit": "biu", "symbol": "biu", "real": "biuf", "complex": "biufc"}[port.kind]:
        raise BlockError(
            f"its output '{port.name}' is declared {port.kind} but holds values of type {values.dtype}",
            "Convert the values, or change the kind in `outputs`.",
        )
    if port.kind == "bit" and values.dtype.kind != "b" and (values.min() < 0 or values.max() > 1):
        raise BlockError(f"its output '{port.name}' is declared bit but holds other values", "Return only 0 and 1.")
    target[...] = values
    if port.kind in ("real", "complex") and not is_finite(target):
        raise not_finite(port.name)


def not_finite(port: str) -> BlockError:
    return BlockError(
        f"its output '{port}' holds NaN or infinity",
        "Look for a division by zero, or a root or logarithm of a negative number.",
    )
