from berflow.engine._kernel import Kernel
from berflow.engine.signals import Array

class OffsetKernel(Kernel):
    def __init__(self, offset: float) -> None: ...

class FadeKernel(Kernel):
    def __init__(self, correlation: float, tables: Array, reach: float, values: int) -> None: ...

class JitterKernel(Kernel):
    def __init__(self, correlation: float, sigma: float, wait: int, samples: int, width: int) -> None: ...
