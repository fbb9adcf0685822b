"""Which wires a report shows."""

from collections.abc import Iterator

from berflow.engine.model.block import lead_input
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.plan import Plan
from berflow.probes import check_kind

MAX_COUNTERS = 2

Request = tuple[str, str | None]  # a wire, and a kind of picture if the usual one will not do


def parse_request(text: str) -> Request:
    """From WIRE or WIRE:KIND."""
    wire, colon, kind = (part.strip() for part in text.partition(":"))
    request = wire, kind if colon else None
    check_kind(request[1])
    return request


def telling_wires(plan: Plan) -> list[Request]:
    """What each decider sees, and the last waveform before it that has several samples a symbol."""
    requests: list[Request] = []
    for counter in plan.counters[:MAX_COUNTERS]:
        analogue = [wire for wire in _upstream(plan, counter) if plan.signals[wire].kind in ("real", "complex")]
        if analogue:
            requests.append((_short_name(plan, analogue[0]), None))
            wire = next((wire for wire in analogue if plan.signals[wire].samples_per_symbol > 1), None)
            kinds = ("eye", "waveform", "spectrum") if wire else ("waveform",)
            requests += [(_short_name(plan, wire or analogue[0]), kind) for kind in kinds]
    return list(dict.fromkeys(requests))


def _upstream(plan: Plan, path: str) -> Iterator[Endpoint]:
    """The outputs on the way back to the source, along the inputs that bring the data."""
    passed = set()
    while path not in passed and (port := lead_input(plan.blocks[path])) is not None:
        passed.add(path)
        wire = plan.drivers[Endpoint(path, port)]
        yield wire
        path = wire.block


def _short_name(plan: Plan, wire: Endpoint) -> str:
    return wire.block if len(plan.blocks[wire.block].output_ports) == 1 else str(wire)
