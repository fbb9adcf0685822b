from collections.abc import Sequence

from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class PointsKernel(Kernel):
    def __init__(self, points: Array, precision: float, exact: bool, width: int) -> None: ...

class AxesKernel(Kernel):
    def __init__(self, axes: Sequence[tuple[complex, Array]], precision: float, exact: bool, width: int) -> None: ...

class SlotsKernel(Kernel):
    def __init__(self, order: int, slots: int, weight: float, exact: bool) -> None: ...

class QuantiserKernel(Kernel):
    def __init__(self, levels: int, step: float) -> None: ...
