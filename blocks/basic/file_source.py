"""A source that plays a file."""

import math
from pathlib import Path

import numpy as np

from berflow.blocks.basic._primitives import PlaybackKernel
from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.recordings.table import read_table
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import DTYPES, Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import Recording


class FileSource(Recording):
    """Plays the values in a .npy, CSV or text file, and starts again at its end.

    Every part of the file counts equally, and several files stay in step. What comes next depends on all that was
    played, so the memory has no limit and the diagram runs by Monte Carlo. The BER is the one for this recording.
    A diagram with no random block is counted once through.
    """

    inputs = {}
    outputs = {"out": "bit|real|complex"}

    file: Path = parameter(meaning="in or below the netlist's folder", kind="file")
    kind: str = parameter(
        "auto",
        "of the output; auto takes whole numbers that are all 0 or 1 as bits",
        choices=("auto", "bit", "real", "complex"),
    )
    column: str | None = parameter(None, "its heading, or its number counting from 1", kind="word")
    imaginary_column: str | None = parameter(None, "the column of imaginary parts", kind="word")
    rate: float | None = parameter(None, "items a second; if left out, what the wiring needs", unit="Hz", above=0)
    samples_per_symbol: int | None = parameter(
        None,
        "give it for a waveform that carries the data, and leave it out for noise or interference",
        kind="integer",
        minimum=1,
        maximum=MAX_SAMPLES_PER_SYMBOL,
    )
    delay: float = parameter(0.0, "samples by which the data in such a waveform is late", minimum=0)

    memory = math.inf

    def configure(self) -> None:
        values = self._read()
        kind = self._kind_of(values)
        self.items = np.ascontiguousarray(values, DTYPES[kind])
        self.recording, self.fixed_rate = len(values), self.rate
        self.emit(kind=kind, samples_per_symbol=self.samples_per_symbol or 1)
        if kind == "bit" or self.samples_per_symbol:
            self.emit(latency=self.delay)
        elif self.delay:
            raise BlockError("'delay' has no effect without 'samples_per_symbol'", "Give both or neither.", "delay")

    def prepare(self) -> None:
        if self.items.dtype == DTYPES["bit"]:
            bit_rate = self.firing_rate / (self.samples_per_symbol or 1)
            self.emit(bit_rate=bit_rate, ones=float(self.items.mean()), independent=False)

    def kernel(self) -> Kernel:
        return PlaybackKernel(self.items)

    def _read(self) -> Array:
        table = read_table(self.file)
        if self.imaginary_column is not None:
            return table.column(self.column) + 1j * table.column(self.imaginary_column, "imaginary_column")
        if self.column is None and self.kind == "complex" and table.values.shape[1] == 2:
            return table.column("1") + 1j * table.column("2")
        return table.column(self.column)

    def _kind_of(self, values: Array) -> str:
        name = self.file.name
        if not (finite := np.isfinite(values)).all():
            raise BlockError(f"value {finite.argmin() + 1} of '{name}' is NaN or infinite", "Remove it.", "file")
        is_bit, is_complex = (values == 0) | (values == 1), values.dtype.kind == "c"
        if self.kind == "auto":
            return "complex" if is_complex else "bit" if values.dtype.kind != "f" and is_bit.all() else "real"
        if is_complex and self.kind != "complex":
            raise BlockError(f"'{name}' holds complex values", "Leave 'kind' out.", "kind")
        if self.kind == "bit" and not is_bit.all():
            first = int(is_bit.argmin())
            raise BlockError(
                f"value {first + 1} of '{name}' is {values[first]:g}, which is no bit", "Use 0 and 1.", "kind"
            )
        return self.kind
