from berflow.engine.kernels._kernel import Kernel, TiltableKernel

class GainKernel(Kernel):
    def __init__(self, factor: float, width: int) -> None: ...

class AdderKernel(Kernel):
    def __init__(self, width: int) -> None: ...

class GaussianKernel(TiltableKernel):
    def __init__(self, sigma: float, width: int) -> None: ...
