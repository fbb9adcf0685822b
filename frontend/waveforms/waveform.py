"""The samples that one wire carried, with their rate and timing."""

from dataclasses import dataclass

import numpy as np

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.signals import Array
from berflow.engine.netlist.tree import quoted

KINDS = ("waveform", "eye", "histogram", "spectrum", "constellation")


@dataclass(frozen=True, eq=False, repr=False)
class Waveform:
    wire: str
    samples: Array  # a column for each lane, where there are several
    rate: float  # samples a second
    unit: str  # an SI unit; empty where there is none, or none is known
    samples_per_symbol: int
    latency: float | None  # samples by which the data is late; None if the wire carries no data
    frame: int  # samples in a periodic frame; 0 for an endless stream
    _netlist: str
    _samples_per_word: float
    _length_was_given: bool

    @property
    def times(self) -> Array:
        """Of each sample, in seconds."""
        return np.arange(len(self.samples)) / self.rate


def check_kind(kind: str | None) -> None:
    if kind is not None and kind not in KINDS:
        raise BerflowError(f"there is no kind of picture called {quoted(str(kind))}", suggest(str(kind), KINDS))
