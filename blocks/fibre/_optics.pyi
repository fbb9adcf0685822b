from berflow.engine.kernels._kernel import Kernel

class EmissionKernel(Kernel):
    def __init__(
        self,
        samples: int,
        fields: int,
        polarizations_in: int,
        polarizations_out: int,
        gain: float,
        variance: float,
        variance_per_watt: float,
    ) -> None: ...

class InterferometerKernel(Kernel):
    def __init__(self, length: int, delay: int, factor: complex) -> None: ...

class BalancedKernel(Kernel):
    def __init__(self, samples: int, width: int, responsivity: float) -> None: ...
