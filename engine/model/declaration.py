"""Refuses a block whose declaration the engine cannot use."""

import math
from collections.abc import Mapping
from numbers import Integral, Real

from berflow.engine.base.errors import BlockError, suggest
from berflow.engine.base.limits import MAX_BUFFER_BYTES
from berflow.engine.base.signals import DTYPES
from berflow.engine.model.block import Block, Port, consumed, produced

RENAME = "If the name is meant for something of your own, choose another."


def check_ports(block: Block) -> None:
    for name, port in (*block.input_ports.items(), *block.output_ports.items()):
        if not isinstance(port, Port) or not set(str(port.kinds).split("|")) <= DTYPES.keys():
            raise BlockError(f"its port '{name}' has an unknown kind", f"Choose from: {', '.join(DTYPES)}.")


def check_can_run(block: Block) -> None:
    if block.pure_delay is None and type(block).kernel is Block.kernel and not hasattr(block, "process"):
        raise BlockError("its type has no `process` method", "Define `process(self, x)`, returning the output.")


def check_declaration(block: Block) -> None:
    for name in block._engine_methods:
        if not callable(getattr(block, name)):
            raise BlockError(f"it sets `{name}`, which is one of its methods", RENAME)
    for name in ("latency", "memory", "correlation", "work"):
        length = getattr(block, name)
        if not isinstance(length, Real) or not float(length) >= 0 or (name != "memory" and math.isinf(length)):
            raise _unusable(name, length, "a number, at least 0")
    for name in ("latency", "memory"):
        if MAX_BUFFER_BYTES < (length := getattr(block, name)) < math.inf:
            cure = (
                "Shorten it." if name == "latency" else "Shorten it, or make it `math.inf`, which stands for no limit."
            )
            raise BlockError(f"its {name} of {length:.3g} items is too long to simulate", cure)
    if (rate := block.fixed_rate) is not None and not (isinstance(rate, Real) and 0 < float(rate) < math.inf):
        raise _unusable("fixed_rate", rate, "a number above 0")
    if not isinstance(block.picks, tuple | None):
        raise _unusable("picks", block.picks, "a tuple")
    _check_counts(block)


def check_symbol_size(block: Block) -> None:
    """Long before the buffers are sized, since a block may build a table as long as a symbol."""
    for signal in block.output_signals.values():
        if signal.samples_per_symbol * signal.item_bytes >= MAX_BUFFER_BYTES:
            raise BlockError(
                f"a symbol of {signal.samples_per_symbol:.3g} samples passes the limit of "
                f"{MAX_BUFFER_BYTES >> 20} MiB on buffer memory",
                "Use fewer samples a symbol.",
            )


def items_per_firing(block: Block) -> list[tuple[str, int]]:
    taken = [("consumes", consumed(block, name)) for name in block.input_ports]
    return taken + [("produces", produced(block, name)) for name in block.output_ports]


def _check_counts(block: Block) -> None:
    for name, ports in (("consumes", block.input_ports), ("produces", block.output_ports)):
        for port in by_port if isinstance(by_port := getattr(block, name), Mapping) else ():
            if port not in ports:
                raise BlockError(f"its `{name}` names '{port}', which is no such port", suggest(str(port), ports))
    counts = [(name, count, 1) for name, count in items_per_firing(block)]
    counts += [(name, getattr(block, name), 0) for name in ("history", "normals", "uniforms", "recording")]
    counts += [] if block.pure_delay is None else [("pure_delay", block.pure_delay, 0)]
    for name, count, least in counts:
        if not isinstance(count, Integral) or count < least:
            raise _unusable(name, count, f"a whole number, at least {least}")
        if count > MAX_BUFFER_BYTES:
            raise BlockError(
                f"it would need {count:.3g} items at once, past the limit on buffer memory",
                "Shorten it, or use fewer samples a symbol.",
            )


def _unusable(name: str, value: object, wanted: str) -> BlockError:
    return BlockError(f"it declares `{name}` as {value!r:.60}", f"Make that {wanted}. {RENAME}")
