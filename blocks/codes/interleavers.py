"""Block and convolutional interleavers."""

import functools
from dataclasses import dataclass

import numpy as np

from berflow.blocks.codes._interleavers import GatherKernel
from berflow.blocks.codes.base import Code, Encoder, pop_code
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter

MOST_BITS = 1 << 22  # that an interleaver holds
SYMBOL_BITS = parameter(
    None,
    "bits that stay together; if left out, a symbol of the Reed–Solomon code just before it, or else 1",
    kind="integer",
    minimum=1,
    maximum=64,
)


@dataclass(frozen=True)
class Interleaving(Code):
    """Each firing moves `symbols` symbols. An index into the input is negative for those of earlier firings."""

    symbol_bits: int
    symbols: int
    rows: int = 1  # of a block
    step: int = 0  # firings by which each branch is later than the last

    decoder = "deinterleaver"

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.symbols * self.symbol_bits)
        object.__setattr__(self, "k", self.n)
        if (held := max(self.n, self.delay)) > MOST_BITS:
            raise BlockError(f"it would span {held:.3g} bits, past the limit of {MOST_BITS}", "Make it smaller.")

    @property
    def delay(self) -> int:
        """In bits, of the interleaver and the deinterleaver together."""
        return (self.symbols - 1) * self.step * self.n

    @functools.cached_property
    def forward(self) -> Array:
        """Where in the interleaver's input each symbol of its output comes from."""
        places = np.arange(self.symbols)
        return places.reshape(self.rows, -1).T.ravel() - places * self.step * self.symbols

    @functools.cached_property
    def backward(self) -> Array:
        places = np.arange(self.symbols)
        return places.reshape(-1, self.rows).T.ravel() - places[::-1] * self.step * self.symbols


class Interleaver(Encoder):
    abstract = True
    inputs = {"in": Port("bit")}
    outputs = {"out": Port("bit")}

    def configure(self) -> None:
        super().configure()
        self.history = self.memory = self.code.delay
        self.emit(ones=self.input.ones)

    def last_code(self) -> Code | None:
        return (None, *self.input.tags.get("codes", ()))[-1]

    def kernel(self) -> Kernel:
        return GatherKernel(self.code.forward, self.code.symbol_bits)


class BlockInterleaver(Interleaver):
    """Writes symbols into a table row by row, and reads them out column by column.

    With a codeword in each row, a burst of as many symbols as there are rows spoils one symbol of each codeword.
    """

    rows: int = parameter(meaning="the depth", kind="integer", minimum=1)
    columns: int | None = parameter(
        None, "symbols in a row; a codeword of the encoder before it if left out", kind="integer", minimum=1
    )
    symbol_bits: int | None = SYMBOL_BITS

    def make_code(self) -> Interleaving:
        code = self.last_code()
        bits = self.symbol_bits or getattr(code, "symbol_bits", 1)
        if self.columns is None and (code is None or code.n % bits or not code.is_block_code):
            raise BlockError("it gets no codewords of whole symbols to fill its rows", "Give 'columns'.")
        return Interleaving(bits, self.rows * (self.columns or code.n // bits), rows=self.rows)  # type: ignore[union-attr]


class ConvolutionalInterleaver(Interleaver):
    """Deals symbols to its branches in turn. Branch i, from 0, holds i times `step` of them (Forney, 1971).

    With its deinterleaver it delays the data by branches (branches - 1) step symbols. DVB has 12 branches and step 17.
    """

    branches: int = parameter(meaning="the depth", kind="integer", minimum=1)
    step: int = parameter(1, "symbols by which each branch is longer than the last", kind="integer", minimum=1)
    symbol_bits: int | None = SYMBOL_BITS

    def make_code(self) -> Interleaving:
        bits = self.symbol_bits or getattr(self.last_code(), "symbol_bits", 1)
        return Interleaving(bits, self.branches, step=self.step if self.branches > 1 else 0)


class Deinterleaver(Block):
    """Undoes the last block_interleaver or convolutional_interleaver, on bits or on LLRs."""

    inputs = {"in": "bit|real"}
    outputs = {"out": "bit|real"}

    def configure(self) -> None:
        self.code = pop_code(self)
        self.consumes = self.produces = self.code.n
        self.history = self.memory = self.latency = self.code.delay

    def prepare(self) -> None:
        self.linear = self.input.kind == "real"
        self.emit(noise=self.input.noise)

    def kernel(self) -> Kernel:
        return GatherKernel(self.code.backward, self.code.symbol_bits * self.input.item_bytes)
