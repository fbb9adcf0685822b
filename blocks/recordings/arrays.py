"""Reads the arrays that NumPy saves, and makes columns of named arrays."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from berflow.blocks.recordings.headings import rate_in_setting
from berflow.blocks.recordings.table import Column, Table, check_size, is_by_rows, refusal
from berflow.blocks.recordings.time_axis import rises
from berflow.engine.base.cancel import Cancelled, check_cancelled
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.limits import MAX_RECORDED_COLUMNS, MAX_RECORDING_BYTES
from berflow.engine.base.signals import Array

NUMERIC = "biufc"
DEEPEST_STRUCT = 4  # an instrument's file has two levels


@contextmanager
def reading(name: str, cure: str) -> Iterator[None]:
    """Libraries fail on a damaged file in more ways than they document."""
    try:
        yield
    except (BerflowError, Cancelled):
        raise
    except Exception as error:
        raise refusal(f"cannot read '{name}': {str(error)[:200] or 'it is damaged'}", cure) from None


class CancellableFile(io.BufferedReader):
    """Lets a library's long read end early."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))

    def read(self, size: int | None = -1, /) -> bytes:
        check_cancelled()
        return super().read(size)


def read_npy(path: Path) -> Table:
    cure = "Save an array of numbers, with one or two dimensions, with numpy.save."
    with reading(path.name, cure), warnings.catch_warnings(action="ignore"):
        # Mapping it checks the header against the file's size before anything is allocated.
        array = np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    if array.dtype.names:
        return Table("a NumPy array", variable_columns(path.name, {name: array[name] for name in array.dtype.names}))
    if array.dtype.kind not in NUMERIC or array.squeeze().ndim > 2:
        raise refusal(f"'{path.name}' holds {array.dtype} values of shape {array.shape}", cure)
    return Table("a NumPy array", matrix_columns(path.name, array))


def read_npz(path: Path) -> Table:
    cure = "Save arrays of numbers with numpy.savez."
    with reading(path.name, cure), warnings.catch_warnings(action="ignore"), CancellableFile(path) as file:
        archive = zipfile.ZipFile(file)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise refusal(f"'{path.name}' is a workbook or a ZIP archive", "Save the values as CSV, or unpack it.")
        if sum(member.file_size for member in members) > MAX_RECORDING_BYTES:
            check_size(path.name, math.inf)
        arrays = {}
        for member in members:
            if b"'|O'" not in archive.open(member).read(128):  # notes that only pickle could read
                arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(archive.open(member))
    return Table("NumPy arrays", variable_columns(path.name, arrays))


def matrix_columns(file: str, array: Array, name: str = "") -> list[Column]:
    matrix = np.atleast_2d(array.squeeze())
    signals = matrix if is_by_rows(*matrix.shape) else matrix.T
    if len(signals) > MAX_RECORDED_COLUMNS:
        cause = f"'{file}' has more than the limit of {MAX_RECORDED_COLUMNS} columns"
        raise refusal(cause, "Give each signal one column.")
    if len(signals) == 1:
        return [Column(signals[0], (name,) if name else ())]
    # Beside complex values, the times are complex too.
    first = signals[0].real if len(signals) and rises(signals[0].real) and not signals[0].imag.any() else None
    vectors = list(signals) if first is None else [first, *signals[1:]]
    return [Column(values, (f"{name}:{number}",) if name else ()) for number, values in enumerate(vectors, 1)]


def variable_columns(file: str, variables: Mapping[str, Any], within: tuple[str, ...] = ()) -> list[Column]:
    """A column for each vector. Single numbers are settings, of which one may state the rate."""
    arrays = {name: value for name, value in variables.items() if _is_numeric(value)}
    settings = {name: float(array.item().real) for name, array in arrays.items() if array.size == 1}
    signals = {name: array for name, array in arrays.items() if array.size > 1 and array.squeeze().ndim <= 2}
    rate = next(filter(None, (rate_in_setting(name, value) for name, value in settings.items())), None)
    columns = []
    for name, value in variables.items():
        if isinstance(value, dict) and len(within) < DEEPEST_STRUCT:
            columns += variable_columns(file, value, (*within, name))
        elif name in signals:
            array = signals[name]
            if array.dtype.kind in "iu" and "YInc" in settings:  # Keysight saves its converter's counts
                array = array * settings["YInc"] + settings.get("YOrg", 0)
            is_alone = len(signals) == 1 and not within and array.squeeze().ndim == 2
            found = matrix_columns(file, array, "" if is_alone else ".".join((*within, name)))
            aliases = (name, within[-1]) if len(signals) == 1 and within else (name,) if within else ()
            columns += [replace(each, names=each.names + aliases) for each in found] if len(found) == 1 else found
    return [replace(column, rate=column.rate or rate) for column in columns]


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in NUMERIC
