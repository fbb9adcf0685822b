from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import TiltableKernel

class WmcKernel(TiltableKernel):
    def __init__(
        self, primaries_per_watt: float, dark_primaries: float, mean: float, variance: float, skew: float
    ) -> None: ...
    def tilted(self, primaries: Array, tilt: Array, normals: Array, uniforms: Array) -> Array: ...
