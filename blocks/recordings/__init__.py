"""Reads recorded signals and lists of numbers from files."""

from pathlib import Path

import numpy as np

from berflow.blocks.recordings.table import read_table
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array


def read_numbers(path: Path, parameter: str = "file") -> Array:
    """A file's one sequence of finite numbers, as float64 or complex128. Errors blame the block's `parameter`."""
    try:
        values = read_table(path).column(None)
    except BlockError as error:
        raise BlockError(error.cause, error.cure, parameter) from None
    if not (finite := np.isfinite(values)).all():
        raise BlockError(f"value {finite.argmin() + 1} of '{path.name}' is NaN or infinite", "Remove it.", parameter)
    return values.astype(complex if values.dtype.kind == "c" else float)
