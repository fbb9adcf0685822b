from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class OffsetKernel(Kernel):
    def __init__(self, offset: float) -> None: ...

class FadeKernel(Kernel):
    def __init__(self, correlation: float, tables: Array, reach: float, values: int) -> None: ...

class JitterKernel(Kernel):
    def __init__(self, correlation: float, sigma: float, wait: int, samples: int, width: int) -> None: ...
