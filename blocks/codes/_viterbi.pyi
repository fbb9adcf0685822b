from berflow.engine.kernels._kernel import Kernel
from berflow.theory.trellis import Trellis

class ViterbiKernel(Kernel):
    def __init__(self, trellis: Trellis, depth: int, gets_llrs: bool, is_soft: bool, scale: float) -> None: ...
