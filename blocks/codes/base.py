"""What every encoder and decoder shares.

A code is a plain object. Its encoder puts it on a stack in the signal's tags, and its decoder takes it off, so codes
and interleavers nest and no parameter is typed twice. An LLR is ln(P(0) / P(1)), on a real wire.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from berflow.blocks.checks import check_one_lane
from berflow.engine.base.errors import BlockError
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import Decider

LLRS = Port("real", "LLRs, ln(P(0) / P(1))")
BITS_OR_LLRS = Port("bit|real", "hard decisions, or LLRs ln(P(0) / P(1))")
DECISIONS = parameter("soft", "hard uses only the sign of each LLR", choices=("soft", "hard"))


class Code:
    """Turns each k bits into n. It never changes, so blocks and threads share it."""

    n: int
    k: int
    decoder: ClassVar[str]  # the type of the block that undoes it
    is_block_code: ClassVar[bool] = True  # its codewords are n bits long

    def __deepcopy__(self, _memo: object) -> "Code":
        return self

    @property
    def rate(self) -> float:
        return self.k / self.n


class Encoder(Block):
    """Fires once for each k bits. The wire keeps its `bit_rate`, so Eb/N0 is per information bit."""

    abstract = True
    inputs = {"in": Port("bit", "information bits")}
    outputs = {"out": Port("bit", "code bits")}

    code: Any

    def make_code(self) -> Code:
        raise NotImplementedError

    def configure(self) -> None:
        self.code = self.make_code()
        self.consumes, self.produces = self.code.k, self.code.n
        push_code(self, self.code)
        self.emit(word=1, ones=0.5 if self.input.ones else 0.0)


class Decoder(Decider):
    """Fires once for each n items, with its encoder's code. As a decider, it may toss a coin for a tie."""

    abstract = True
    inputs = {"in": LLRS}
    outputs: ClassVar[dict[str, Any]] = {"out": Port("bit", "information bits")}

    code: Any

    def configure(self) -> None:
        self.code = pop_code(self)
        self.consumes, self.produces = self.code.n, {"out": self.code.k}
        self.emit(ones=0.5, independent=True)

    def prepare(self) -> None:
        if self.input.kind == "real" and (known := self.input.modulation) and len(known.levels) == 2:
            zero, one = known.levels * known.pulse[np.abs(known.pulse).argmax()]
            if not zero > 0 > one:
                raise BlockError(
                    f"an LLR is positive for a 0 and negative for a 1, but it gets {zero:.3g} and {one:.3g}",
                    "Put a bpsk_demapper in front of it.",
                )


def push_code(block: Block, code: Code) -> None:
    _check_one_item_a_bit(block, "Put it before the mapper.")
    tags = block.input.tags
    block.emit(samples_per_symbol=1, tags={**tags, "codes": (*tags.get("codes", ()), code)})


def pop_code(block: Block, tags: Mapping[str, Any] | None = None) -> Any:
    """The last code applied to the block's input, which must be one that the block undoes.

    A block that demaps as well gives the `tags` that are left after that.
    """
    _check_one_item_a_bit(block, "Put an integrator or a sampler, and then a demapper or a decider, in front of it.")
    tags = block.input.tags if tags is None else tags
    if waiting := [name for name in ("constellation", "ppm") if name in tags]:
        family = getattr(tags[waiting[0]], "family", "ppm")
        raise BlockError(f"it gets {family.upper()} symbols, not bits or LLRs", f"Put a {family}_demapper before it.")
    if not (codes := tags.get("codes")):
        raise BlockError(
            "nothing that it could undo feeds it", "Put its encoder or interleaver in the transmitter, or remove it."
        )
    *earlier, code = codes
    if code.decoder != block.type_name:
        raise BlockError(
            f"its input needs a {code.decoder} first",
            "Undo the transmitter's codes and interleavers in the opposite order.",
        )
    block.emit(samples_per_symbol=1, tags={**tags, "codes": tuple(earlier)})
    return code


def _check_one_item_a_bit(block: Block, cure: str) -> None:
    check_one_lane(block)
    if (samples := block.input.samples_per_symbol) != 1:
        raise BlockError(f"rates clash: it takes one value a bit, but gets {samples}", cure)
