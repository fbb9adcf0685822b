from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import TiltableKernel

class McIntyreKernel(TiltableKernel):
    def __init__(
        self,
        primaries_per_watt: float,
        dark_primaries: float,
        electron_current: float,
        gain: float,
        ionization_ratio: float,
    ) -> None: ...
    def tilted(self, primaries: Array, tilt: Array, normals: Array) -> Array: ...
