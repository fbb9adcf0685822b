"""One counter at one point of a sweep, and how far it has come."""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from berflow.engine.netlist import Override
from berflow.estimators.core.estimate import Settings
from berflow.studies.result import Result

MAX_LEDGER_BYTES = 256 << 20


@dataclass(slots=True)
class Job:
    point: Mapping[str, Override]
    values: Mapping[str, Any]  # of the swept parameters, as in a row
    counter: str
    digest: str  # of the resolved netlist at this point
    row: Result | None = None
    accuracy_met: float | None = None
    bits_met: int | None = None
    seconds: float = 0.0
    ledger: str = ""  # packed
    checking_seconds: float = 0.0  # of this run's time for the point, spent before the first point began

    def is_done(self, settings: Settings) -> bool:
        if settings.bits is not None:
            return settings.bits == self.bits_met
        return self.accuracy_met is not None and self.accuracy_met <= settings.accuracy

    def record(self, row: Result, settings: Settings) -> None:
        self.row = row
        self.accuracy_met = settings.accuracy if row.stopped == "accuracy" else None
        self.bits_met = settings.bits if row.stopped == "bits" else None


def pack_ledger(ledger: Mapping[str, Any]) -> str:
    """Compressed, it is small, carries a checksum, and can hold the infinities that strict JSON cannot."""
    return base64.b64encode(zlib.compress(json.dumps(ledger).encode())).decode()


def unpack_ledger(packed: str) -> dict[str, Any]:
    if not packed:
        return {}
    inflater = zlib.decompressobj()
    try:
        text = inflater.decompress(base64.b64decode(packed, validate=True), MAX_LEDGER_BYTES)
    except (zlib.error, ValueError):
        text = b""
    if not inflater.eof or not isinstance(ledger := json.loads(text), dict):
        raise ValueError("the saved state of a point is damaged")
    return ledger
