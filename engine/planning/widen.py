"""The step that the engine adds where a real wire meets a complex input."""

from berflow.engine.base.signals import Signal
from berflow.engine.kernels._kernel import Kernel, WidenKernel
from berflow.engine.model.block import Block


class Widen(Block):
    outputs = {"out": "complex"}
    linear = True

    def __init__(self, signal: Signal) -> None:
        super().__init__()
        self.signals = {"in": signal}

    def kernel(self) -> Kernel:
        return WidenKernel(self.input.lanes)
