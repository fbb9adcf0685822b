from berflow.blocks.codes.polar.code import PolarCode
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel

class ListKernel(Kernel):
    def __init__(self, code: PolarCode, list_size: int, kinds: Array, syndromes: Array) -> None: ...
