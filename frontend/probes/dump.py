"""Writes recorded samples to .npy and .csv files."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from berflow.engine.base.signals import Array
from berflow.studies.files import replacing
from berflow.waveforms.waveform import Waveform

DUMP_SUFFIXES = (".npy", ".csv")
ROWS_AT_ONCE = 1 << 14
TICKS = 10_000  # in a sample of the fastest wire: samples that fall on one tick share a row


def write_dump(path: Path, probes: Sequence[Waveform]) -> None:
    with replacing(path) as file:
        if path.suffix.lower() == ".csv":
            _write_csv(file, probes)
        elif len(probes) == 1:
            np.save(file, probes[0].samples)
        else:
            np.save(file, _as_fields(probes))


def _as_fields(probes: Sequence[Waveform]) -> Array:
    """One record with a field for each wire, since their lengths may differ."""
    record = np.empty((), [(probe.wire, probe.samples.dtype, probe.samples.shape) for probe in probes])
    for probe in probes:
        record[probe.wire] = probe.samples
    return record


def _write_csv(file: BinaryIO, probes: Sequence[Waveform]) -> None:
    """A row for each instant. A slower wire's cells are empty between its samples."""
    columns = [(probe.rate, *column) for probe in probes for column in _columns(probe)]
    text = io.TextIOWrapper(file, "utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(["time", *(name for _, name, _ in columns)])
    fastest = max(probe.rate for probe in probes)
    for start in range(0, max(len(probe.samples) for probe in probes), ROWS_AT_ONCE):
        rows: dict[int, list[float | None]] = {}
        for place, (rate, _, values) in enumerate(columns, start=1):
            first, last = (int(np.ceil(row * rate / fastest - 1e-6)) for row in (start, start + ROWS_AT_ONCE))
            for index, value in enumerate(values[first:last].tolist(), start=first):
                tick = round(index * fastest / rate * TICKS)
                rows.setdefault(tick, [index / rate, *[None] * len(columns)])[place] = value
        writer.writerows(rows[tick] for tick in sorted(rows))
    text.detach()


def _columns(probe: Waveform) -> Iterator[tuple[str, Array]]:
    lanes = probe.samples.reshape(len(probe.samples), -1).T
    for number, lane in enumerate(lanes):
        name = probe.wire if len(lanes) == 1 else f"{probe.wire}[{number}]"
        if np.iscomplexobj(lane):
            yield f"{name}.real", lane.real
            yield f"{name}.imag", lane.imag
        else:
            yield name, lane
