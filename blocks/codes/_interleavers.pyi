from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class GatherKernel(Kernel):
    def __init__(self, places: Array, size: int) -> None: ...
