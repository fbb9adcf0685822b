"""Runs a Python function on NumPy chunks as a block's kernel."""

import copy
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels._per_sample import is_finite

HUGE = 1e50  # stands for infinity, and can still be raised to the fourth power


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

    def save(self) -> Any:
        return self.ffts

    def restore(self, saved: Any) -> None:
        self.ffts = saved

    def fire(self, first: int, firings: int) -> None:
        check_cancelled()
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
                _store(port, result, port.items[first * port.per_firing : last * port.per_firing], self.trial_firings)
        except BaseException:
            with blame():  # entered only now, since that costs as much as a short chunk's work
                raise


class StatefulKernel(PythonKernel):
    """Runs the `process` of an object that `begin` makes. Its attributes, and what they close over, are the state."""

    def __init__(self, begin: Callable[[], Any]) -> None:
        self._begin = begin
        self.restore(None)

    def state(self) -> dict[str, object]:
        return vars(self._running)

    def save(self) -> Any:
        if not self._has_fired:  # beginning again needs no copy, which not every object allows
            return None
        cells = [cell for value in self.state().values() for cell in getattr(value, "__closure__", None) or ()]
        contents = self.state(), [cell.cell_contents for cell in cells]
        return self._running, cells, copy.deepcopy(contents, {id(self._running): self._running})

    def restore(self, saved: Any) -> None:
        self._has_fired = saved is not None
        if saved is None:
            self._running = self._begin()
        else:
            self._running, cells, contents = saved
            self._running.__dict__, values = copy.deepcopy(contents, {id(self._running): self._running})
            for cell, value in zip(cells, values, strict=True):
                cell.cell_contents = value
        self.function = self._running.process

    def fire(self, first: int, firings: int) -> None:
        self._has_fired = True
        super().fire(first, firings)


def _store(port: PortBuffer, result: Any, target: Array, in_trials: int) -> None:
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
        if not in_trials or np.isnan(target).any():
            raise not_finite(port.name)
        # Trials go further into the tails than any stream does, where a quantile function may give up.
        np.nan_to_num(target, copy=False, posinf=HUGE, neginf=-HUGE)


def not_finite(port: str) -> BlockError:
    return BlockError(
        f"its output '{port}' holds NaN or infinity",
        "Look for a division by zero, or a root or logarithm of a negative number.",
    )
