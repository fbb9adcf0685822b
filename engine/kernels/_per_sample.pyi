from collections.abc import Callable
from contextlib import AbstractContextManager
from enum import IntEnum
from typing import Any

from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class Source(IntEnum):
    INPUT = 0
    OUTPUT = 1
    NORMALS = 2
    UNIFORMS = 3
    KEPT = 4

class PerSampleKernel(Kernel):
    blame: Callable[[], AbstractContextManager[None]]
    def __init__(self, loop: int, bindings: list[Any], complaint: Callable[[int], Exception]) -> None: ...

def is_finite(array: Array) -> bool: ...
