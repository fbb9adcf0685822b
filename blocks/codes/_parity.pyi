from typing import Any

from berflow.engine.kernels._kernel import Kernel

class ParityKernel(Kernel):
    def __init__(self, code: Any) -> None: ...

class SystematicKernel(ParityKernel): ...

class CorrectingKernel(ParityKernel):
    def __init__(self, code: Any, gets_llrs: bool) -> None: ...
