from berflow.blocks.codes.scppm.code import ScppmCode
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class TurboKernel(Kernel):
    def __init__(
        self, code: ScppmCode, order: int, slots: int, weight: float, iterations: int, places: Array
    ) -> None: ...
