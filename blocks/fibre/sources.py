"""Data in periodic frames, whose phase steps add up to whole turns so that a frame's end joins its start."""

import functools

import numpy as np

from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels.python_kernel import PythonKernel
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter

MOST_SYMBOLS = 1 << 16
PATTERNS = 64  # that a de Bruijn source chooses among, if that makes no more than MOST_SYMBOLS

# For 1 and 2 bits a symbol, the bits of a step of 0, 1, ... parts of a turn. Neighbours differ in one bit.
BITS_OF_STEP = {1: np.array([[1], [0]], np.uint8), 2: np.array([[1, 1], [1, 0], [0, 0], [0, 1]], np.uint8)}
SYMBOL_BITS_TAG = "bits_per_symbol"


class FramedBits(Block):
    abstract = True
    inputs = {}
    outputs = {"out": "bit"}

    rate: float | None = parameter(
        None, "bits a second; if left out, 1 or what the wiring needs", unit="bit/s", minimum=1e-3, maximum=1e15
    )
    symbols: int = parameter(64, "in a frame", kind="integer", minimum=2, maximum=MOST_SYMBOLS)
    bits_per_symbol: int = parameter(1, "1 for DPSK, 2 for DQPSK", kind="integer", minimum=1, maximum=2)

    work = 10

    def configure(self) -> None:
        self.produces = bits = self.symbols * self.bits_per_symbol
        self.fixed_rate = self.rate and self.rate / bits
        self.alphabet = 2**self.bits_per_symbol
        self.emit(frame=bits, samples_per_symbol=1, independent=False, tags={SYMBOL_BITS_TAG: self.bits_per_symbol})

    def bits_of(self, steps: Array) -> Array:
        return BITS_OF_STEP[self.bits_per_symbol][steps].ravel()


class FrameSource(FramedBits):
    """Random bits in periodic frames, for a DPSK or DQPSK transmitter.

    They are the steps between independent random phases, from the last back to the first too. So any `symbols` - 1
    symbols of a frame are independent, and the remaining one closes the frame.
    """

    def configure(self) -> None:
        super().configure()
        self.uniforms = self.symbols

    def kernel(self) -> Kernel:
        return PythonKernel(self._draw)

    def _draw(self, frames: int, uniforms: Array) -> Array:
        phases = (uniforms * self.alphabet).astype(np.intp)
        return self.bits_of((phases - np.roll(phases, 1, axis=1)) & (self.alphabet - 1))


class DeBruijnSource(FramedBits):
    """Frames of 2^k bits or 4^k pairs of bits, each of which holds every run of k symbols exactly once.

    Each frame is one of many such sequences, turned round by a random number of symbols, so that two sources are
    independent. A `pattern` sends one fixed sequence instead.
    """

    pattern: int | None = parameter(None, "which sequence to repeat", kind="integer", minimum=0, maximum=2**32 - 1)

    def configure(self) -> None:
        super().configure()
        self.order = max(2, round(np.log2(self.symbols) / self.bits_per_symbol))
        if self.symbols != self.alphabet**self.order:
            raise BlockError(
                f"a de Bruijn frame cannot have {self.symbols} symbols of {self.alphabet} values",
                f"Use a power of {self.alphabet} from {self.alphabet**2} up, such as {self.alphabet**self.order}.",
                "symbols",
            )
        self.uniforms = 2 if self.pattern is None else 0

    def prepare(self) -> None:
        patterns = range(min(PATTERNS, MOST_SYMBOLS // self.symbols)) if self.pattern is None else (self.pattern,)
        self._sequences = _sequences(self.alphabet, self.order, tuple(patterns))

    def kernel(self) -> Kernel:
        return PythonKernel(self._draw)

    def _draw(self, frames: int, uniforms: Array | None = None) -> Array:
        choices = np.zeros((frames, 2)) if uniforms is None else uniforms
        which, turn = (choices * self._sequences.shape).astype(np.intp).T[:, :, None]
        return self.bits_of(
            self._sequences[which % len(self._sequences), (turn + np.arange(self.symbols)) % self.symbols]
        )


@functools.lru_cache(16)
def _sequences(alphabet: int, order: int, patterns: tuple[int, ...]) -> Array:
    from berflow.theory.de_bruijn import de_bruijn_sequence

    return np.array([de_bruijn_sequence(alphabet, order, pattern) for pattern in patterns])
