from berflow.engine.base.signals import Array
from berflow.engine.kernels._noise import Stream

class Walkers:
    points: Array
    proposals: Array
    def __init__(
        self, points: Array, edges: Array, noise: int, groups: list[Array], normals: Stream, uniforms: Stream
    ) -> None: ...
    def propose(self) -> None: ...
    def accept(self, rises: Array) -> Array: ...
