"""The samples that one wire carried, with their rate and timing."""

from typing import Protocol

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.base.signals import Array
from berflow.engine.netlist.tree import quoted

KINDS = ("waveform", "eye", "histogram", "spectrum", "constellation")


class Waveform(Protocol):
    """What the pictures and files need of a `Probe`, which describes these."""

    @property
    def wire(self) -> str: ...

    @property
    def samples(self) -> Array: ...

    @property
    def rate(self) -> float: ...

    @property
    def unit(self) -> str: ...

    @property
    def samples_per_symbol(self) -> int: ...

    @property
    def latency(self) -> float | None: ...

    @property
    def frame(self) -> int: ...

    @property
    def times(self) -> Array: ...

    @property
    def _netlist(self) -> str: ...

    @property
    def _samples_per_word(self) -> float: ...

    @property
    def _length_was_given(self) -> bool: ...


def check_kind(kind: str | None) -> None:
    if kind is not None and kind not in KINDS:
        raise BerflowError(f"there is no kind of picture called {quoted(str(kind))}", suggest(str(kind), KINDS))
