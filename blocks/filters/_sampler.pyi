from berflow.engine.kernels._kernel import Kernel

class SamplerKernel(Kernel):
    def __init__(self, every: int, place: int, fraction: float, width: int) -> None: ...
