from berflow.engine.kernels._kernel import Kernel

class EncoderKernel(Kernel):
    def __init__(self, bits: int, slots: int, samples: int) -> None: ...

class DecoderKernel(Kernel):
    def __init__(self, bits: int, slots: int) -> None: ...
