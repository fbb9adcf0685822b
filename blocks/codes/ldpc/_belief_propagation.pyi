from berflow.blocks.codes.ldpc.code import LdpcCode
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class BeliefPropagationKernel(Kernel):
    def __init__(
        self,
        code: LdpcCode,
        sum_product: bool,
        flooding: bool,
        iterations: int,
        scale: float,
        offset: float,
        clip: float,
    ) -> None: ...
    def decode(
        self, llrs: Array, messages: Array, nearest: Array, failed_checks: Array, iterations: Array, isa: int
    ) -> None: ...
