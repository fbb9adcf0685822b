from collections.abc import Sequence

from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import TiltableKernel
from berflow.engine.model.roles import Boundaries
from berflow.engine.response import Response

OUT_OF_REACH: float

class Saddlepoints:
    def __init__(
        self,
        boundaries: Boundaries,
        kernels: Sequence[TiltableKernel],
        responses: Sequence[Response],
        integrated_variance: Array,
    ) -> None: ...
    def solve(self, sent: Array, gaps: Array, intensities: Sequence[Array]) -> Array: ...
    def sample_tilts(self, index: int, sent: Array, rivals: Array, tilts: Array) -> Array: ...
