"""A source that plays a file."""

import functools
import math
from pathlib import Path

import numpy as np

from berflow.blocks.basic._primitives import PlaybackKernel
from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.recordings import RecordedSignal, read_recording
from berflow.blocks.recordings.resampling import resample
from berflow.blocks.recordings.table import check_size
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import DTYPES, Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import Recording
from berflow.engine.netlist.units import format_quantity

GREATEST_RATIO = 1000  # of two rates: more is a slip in a unit
SLIGHT_DRIFT = 0.01  # samples by the end of the file: less is not worth resampling for
CLOCK_OFFSET = 0.01  # samples a symbol: 4.001 become 4, and not 5
SAME_RATE = 1e-6  # two files, or a file and a netlist, round a rate differently


class FileSource(Recording):
    """Plays a signal from a file, and starts again at its end.

    It reads oscilloscopes' exports, CSV and other text, .npy, .npz, .mat, .wav, raw I/Q and SigMF.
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
    column: str | None = parameter(None, "its heading or variable, or its number counting from 1", kind="word")
    imaginary_column: str | None = parameter(None, "the column of imaginary parts", kind="word")
    format: str | None = parameter(None, "of raw samples, such as cu8 or cf32, if the suffix does not say", kind="word")
    rate: float | None = parameter(
        None, "the file's items a second; if left out, what it says, or else what the wiring needs", unit="Hz", above=0
    )
    symbol_rate: float | None = parameter(
        None, "of the data in a waveform, which is resampled to whole samples a symbol", unit="baud", above=0
    )
    samples_per_symbol: float | None = parameter(
        None,
        "in a waveform that carries the data, and not for noise or interference; with symbol_rate, after resampling",
        minimum=1,
        maximum=MAX_SAMPLES_PER_SYMBOL,
    )
    delay: float = parameter(0.0, "the file's samples by which the data in such a waveform is late", minimum=0)

    memory = math.inf

    def configure(self) -> None:
        self._read = read = read_recording(
            self.file,
            self.column,
            self.imaginary_column,
            as_complex=self.kind == "complex",
            sample_format=self.format,
            rate=self.rate,
        )
        for doubt in read.doubts:
            self.warn(f"{doubt.cause}. {doubt.cure}")
        self._kind, rate = self._kind_of(read.values), self.rate or read.rate
        self._samples, self._ratio = self._symbol_size(rate)
        self._play(self._ratio)
        self.recorded_rate = rate and rate * self._ratio
        self.fixed_rate = self.symbol_rate * self._samples if self.symbol_rate else self.rate and self.recorded_rate
        self.emit(kind=self._kind, samples_per_symbol=self._samples)
        if read.unit and read.unit.size != 1:  # so that a sigma or a threshold with a unit is refused
            self.emit(unit=f"plain numbers of {read.unit.symbol}")
        if self._carries_data:
            self.emit(latency=self.delay * self._ratio)
        elif self.delay:
            raise BlockError("'delay' has no effect without 'samples_per_symbol'", "Give both or neither.", "delay")

    def prepare(self) -> None:
        if self.recorded_rate and not self.fixed_rate:
            self._meet_the_wiring(self.firing_rate / self.recorded_rate)
        if self._kind == "bit":
            self.emit(bit_rate=self.firing_rate / self._samples, ones=float(self.items.mean()), independent=False)

    def kernel(self) -> Kernel:
        return PlaybackKernel(self.items)

    def what_was_read(self) -> list[tuple[str, str]]:
        read, values = self._read, self._read.values
        unit = f" {read.unit.symbol}" if read.unit else ""
        sizes = np.abs(values) if values.dtype.kind == "c" else values
        extent = f"{'of magnitude ' * (sizes is not values)}from {float(sizes.min()):.4g} to {float(sizes.max()):.4g}"
        first = ", ".join(f"{value:.6g}" for value in values[:3].tolist())
        stated = f"{format_quantity(read.rate, 'Hz')}, {read.rate_source}" if read.rate else "not stated"
        facts = [
            ("file", f"{self.file.name}: {read.form}"),
            ("read", read.source),
            ("values", f"{len(values):,} {self._kind}, {extent}{unit}, starting {first}"),
            ("rate", f"{format_quantity(self.rate, 'Hz')} as given; the file's is {stated}" if self.rate else stated),
        ]
        if self._ratio != 1:
            symbol = f", from {self._samples / self._ratio:.6g} to {self._samples} samples a symbol"
            facts.append(("resampled", f"to {format_quantity(self.firing_rate, 'Hz')}{symbol * self._carries_data}"))
        return [fact for fact in facts if fact[1]]

    @property
    def _carries_data(self) -> bool:
        return self._kind == "bit" or bool(self.samples_per_symbol or self.symbol_rate)

    def _symbol_size(self, rate: float | None) -> tuple[int, float]:
        """The samples a symbol that come out, and how many come out for each of the file's."""
        asked = self.samples_per_symbol
        in_file = rate / self.symbol_rate if rate and self.symbol_rate else asked or 1
        if self.symbol_rate and not rate and not asked:
            cause = f"'{self.file.name}' does not say how fast it was sampled"
            raise BlockError(cause, "Give its 'rate', or its 'samples_per_symbol'.", "symbol_rate")
        if rate and self.symbol_rate and not 1 - CLOCK_OFFSET <= in_file <= MAX_SAMPLES_PER_SYMBOL:
            cause = f"at {format_quantity(rate, 'Hz')}, '{self.file.name}' has {in_file:.3g} samples a symbol"
            raise BlockError(cause, "Check 'symbol_rate', and give 'rate' if that is not the file's.", "symbol_rate")
        samples = math.ceil((asked or in_file) - CLOCK_OFFSET)
        ratio = samples / in_file
        if not 1 / GREATEST_RATIO <= ratio <= GREATEST_RATIO:
            cause = f"'{self.file.name}' has {in_file:.6g} samples a symbol, which is too far from {samples}"
            raise BlockError(cause, "Leave 'samples_per_symbol' out.", "samples_per_symbol")
        return samples, 1 if abs(ratio - 1) * len(self._read.values) < SLIGHT_DRIFT else ratio

    def _play(self, ratio: float) -> None:
        count = len(self._read.values)
        if ratio != 1:  # only whole symbols, but none lost to rounding
            count = max(1, math.floor((count + 0.5) * ratio / self._samples)) * self._samples
            check_size(self.file.name, count * (2 if self._kind == "complex" else 1))
        self.items, self.recording = _items(self._read, self._kind, ratio, count), count

    def _meet_the_wiring(self, ratio: float) -> None:
        """Noise is resampled to the diagram's rate. For data, either rate may be the one that is meant."""
        unit = 1 if self._read.is_rate_sure else 1000 ** round(math.log(ratio, 1000))
        if math.isclose(ratio, unit, rel_tol=SAME_RATE):
            return
        if not self._carries_data and self._read.is_rate_sure and 1 / GREATEST_RATIO < ratio < GREATEST_RATIO:
            self._ratio = ratio
            self._play(ratio)
            return
        own = self._read.rate or 0
        played, symbols = (f"{rate:.10g}" for rate in (own * ratio, self.firing_rate / self._samples))
        cure = f"'symbol_rate: {symbols}' to resample it, or " * (self._carries_data and self._kind != "bit")
        self.warn(
            f"'{self.file.name}' was sampled at {format_quantity(own, 'Hz')}, but the wiring plays it at "
            f"{format_quantity(own * ratio, 'Hz')}. Give {cure}'rate: {played}' to play it as it is."
        )

    def _kind_of(self, values: Array) -> str:
        name, is_complex = self.file.name, values.dtype.kind == "c"
        if is_complex and self.kind not in ("auto", "complex"):
            raise BlockError(f"'{name}' holds complex values", "Leave 'kind' out.", "kind")
        if self.kind == "auto":
            are_bits = values.dtype.kind in "biu" and values.min() >= 0 and values.max() <= 1
            return "complex" if is_complex else "bit" if are_bits else "real"
        if self.kind == "bit" and not (is_bit := (values == 0) | (values == 1)).all():
            first = int(is_bit.argmin())
            raise BlockError(
                f"value {first + 1} of '{name}' is {values[first]:g}, which is no bit", "Use 0 and 1.", "kind"
            )
        return self.kind


@functools.lru_cache(4)  # for the next point of a sweep
def _items(read: RecordedSignal, kind: str, ratio: float, count: int) -> Array:
    values = np.ascontiguousarray(read.values, DTYPES[kind])
    if ratio == 1:
        return values
    if kind == "bit":
        return values[np.minimum(np.rint(np.arange(count) / ratio).astype(int), len(values) - 1)]
    return resample(values, ratio, count)
