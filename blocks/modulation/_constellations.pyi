from collections.abc import Sequence

from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class MapperKernel(Kernel):
    def __init__(self, bits: int, points: Array, pulse: Array, width: int) -> None: ...

class GridKernel(Kernel):
    def __init__(self, axes: Sequence[tuple[int, float, float, float]]) -> None: ...

class SectorKernel(Kernel):
    def __init__(self, bits: int, phase: float) -> None: ...

class RappKernel(Kernel):
    def __init__(self, saturation: float, smoothness: float, am_pm: float, lanes: int, parts: int) -> None: ...
    def amplified(self, values: Array) -> Array: ...
