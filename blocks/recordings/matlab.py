"""Reads the numeric arrays and the structs of a .mat file, after MathWorks' "MAT-File Format".

SciPy reads only version 4 here: on a damaged file of a later one, it crashes the interpreter.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from berflow.blocks.recordings.arrays import reading, variable_columns
from berflow.blocks.recordings.table import Table, check_size, refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.limits import MAX_RECORDING_BYTES
from berflow.engine.base.text_files import PIECE_BYTES

HEADER_BYTES = 128
NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
MATRIX, COMPRESSED = 14, 15
STRUCT_CLASS, NUMERIC_CLASSES, COMPLEX_FLAG = 2, range(6, 16), 0x800
CURE = "Save it again in MATLAB, with save(..., '-v7')."


def read_mat(path: Path) -> Table:
    data = memoryview(path.read_bytes())
    if data[:10] == b"MATLAB 7.3":
        raise refusal(f"'{path.name}' is a MATLAB file of version 7.3, which is HDF5", CURE)
    with reading(path.name, CURE):
        reader = _Reader(path.name, ">" if data[HEADER_BYTES - 2 : HEADER_BYTES] == b"MI" else "<")
        variables = dict(reader.variables(data[HEADER_BYTES:]))
    variables.pop("", None)  # MATLAB's own store of objects
    return Table("a MATLAB file", variable_columns(path.name, variables))


def read_mat_4(path: Path) -> Table:
    from scipy.io import loadmat

    with reading(path.name, CURE), warnings.catch_warnings(action="error"):
        variables = loadmat(path)
    return Table("a MATLAB file", variable_columns(path.name, variables))


class _Reader:
    def __init__(self, name: str, order: str) -> None:
        self._name, self._order = name, order
        self._numbers = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, content in self._elements(data):
            if kind == COMPRESSED:
                kind, content = next(self._elements(self._inflated(content)))
            if kind != MATRIX:
                raise ValueError("it is damaged")
            yield self._matrix(content)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        start = 0
        while start < len(data):
            check_cancelled()
            kind, size = struct.unpack_from(f"{self._order}II", data, start)
            if kind >> 16:  # up to four bytes share their tag's eight
                yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
                size = 0
            elif start + 8 + size > len(data):
                raise ValueError("it is cut short")
            else:
                yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (0 if kind == COMPRESSED else -size % 8)

    def _inflated(self, data: memoryview) -> memoryview:
        inflater, inflated = zlib.decompressobj(), bytearray()
        step = PIECE_BYTES // 16  # which may give a thousand times as much
        for start in range(0, len(data), step):
            check_cancelled()
            inflated += inflater.decompress(data[start : start + step])
            if len(inflated) > MAX_RECORDING_BYTES:
                check_size(self._name, math.inf)
        if not inflater.eof:
            raise ValueError("it is cut short")
        return memoryview(inflated)

    def _matrix(self, data: memoryview) -> tuple[str, Any]:
        """Its name and value. Text, cells and objects have none."""
        parts = self._elements(data)
        flags = int(self._array(next(parts))[0]) if data else 0
        if flags & 0xFF not in (STRUCT_CLASS, *NUMERIC_CLASSES):
            return "", None
        shape, name = self._array(next(parts)).tolist(), bytes(next(parts)[1]).decode("latin-1")
        if flags & 0xFF == STRUCT_CLASS:
            width, names = int(self._array(next(parts))[0]), bytes(next(parts)[1]).decode("latin-1")
            fields = [names[start : start + width].partition("\0")[0] for start in range(0, len(names), width)]
            count = math.prod(shape) if fields else 0
            structs = {str(n + 1): {field: self._matrix(next(parts)[1])[1] for field in fields} for n in range(count)}
            return name, structs["1"] if count == 1 else structs
        # MATLAB keeps whole numbers in the smallest type that holds them, so a pattern comes out as bits.
        array = self._array(next(parts))
        self._numbers += len(array) * (2 if flags & COMPLEX_FLAG else 1)
        check_size(self._name, self._numbers)
        if flags & COMPLEX_FLAG:
            array = array.astype(complex)
            array.imag = self._array(next(parts)).reshape(array.shape)
        return name, array.reshape(shape, order="F")

    def _array(self, element: tuple[int, memoryview]) -> Any:
        if element[0] not in NUMBER_TYPES:
            raise ValueError("it is damaged")
        return np.frombuffer(element[1], self._order + NUMBER_TYPES[element[0]])
