from berflow.engine.kernels._kernel import Kernel
from berflow.theory.trellis import Trellis

class ConvolutionKernel(Kernel):
    def __init__(self, trellis: Trellis) -> None: ...
