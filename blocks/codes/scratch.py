"""Working memory for decoders."""

import numpy as np

from berflow.engine.base.signals import Array

LANES = 16  # as in lanes.h
CACHE_LINE = 64


def scratch(size: int, dtype: type = np.float32) -> Array:
    """Zeros that begin on a cache line. Nothing in them outlasts a frame, so snapshots of a kernel leave them out."""
    length = size * np.dtype(dtype).itemsize
    block = np.zeros(length + CACHE_LINE, np.uint8)
    start = -block.ctypes.data % CACHE_LINE
    return block[start : start + length].view(dtype)
