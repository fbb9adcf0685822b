"""Pulse position modulation."""

from typing import NamedTuple

import numpy as np

from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.checks import check_one_lane
from berflow.blocks.modulation._ppm import DecoderKernel, EncoderKernel
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import Boundaries, Decider, boundaries_of

MAX_ORDER = 1024


class PpmFormat(NamedTuple):
    """Travels with the signal under the tag "ppm"."""

    order: int
    guard_slots: int


class PpmEncoder(Block):
    """Sends each log2(order) bits as a pulse in one of `order` slots, numbered in natural binary.

    The output is 1 during the pulse and 0 elsewhere. Guard slots follow each word and are always empty.
    """

    inputs = {"in": "bit"}
    outputs = {"out": "bit"}

    order: int = parameter(
        2, "slots that can hold the pulse; a power of two", kind="integer", minimum=2, maximum=MAX_ORDER
    )
    samples_per_slot: int = parameter(1, "samples in a slot", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL)
    guard_slots: int = parameter(0, "empty slots after each word", kind="integer", minimum=0, maximum=4 * MAX_ORDER)

    def configure(self) -> None:
        check_one_lane(self)
        slots = self.order + self.guard_slots
        self.consumes = bits_in_word(self.order)
        self.produces = slots * self.samples_per_slot
        self.emit(
            samples_per_symbol=self.samples_per_slot,
            ones=1 / slots,
            independent=False,
            tags={**self.input.tags, "ppm": PpmFormat(self.order, self.guard_slots)},
        )

    def kernel(self) -> Kernel:
        return EncoderKernel(bits_in_word(self.order), self.order + self.guard_slots, self.samples_per_slot)


class PpmDecoder(Decider):
    """Takes one value a slot, and gives the bits of the largest. Ties are decided at random.

    It skips the encoder's guard slots.
    """

    order: int = parameter(
        None, "slots in a word; the encoder's if left out", kind="integer", minimum=2, maximum=MAX_ORDER
    )

    def configure(self) -> None:
        check_one_lane(self)
        sent = self.input.tags.get("ppm")
        if self.order is None and sent is None:
            raise BlockError("no PPM encoder feeds it, so it needs an 'order'", "Add one, such as 'order: 2'.")
        self.order = self.order or sent.order  # type: ignore[union-attr]
        bits = bits_in_word(self.order)
        if sent and sent.order != self.order:
            raise BlockError(
                f"its order is {self.order}, but the encoder's is {sent.order}",
                "Give both the same order, or leave the decoder's out.",
                "order",
            )
        if (samples := self.input.samples_per_symbol) != 1:
            raise BlockError(
                f"rates clash: it takes one value a slot, but gets {samples}",
                "Put an integrator as long as a slot, or a sampler, in front of it.",
            )
        self.slots = self.order + (sent.guard_slots if sent else 0)
        self.consumes, self.produces = self.slots, bits
        tags = {name: value for name, value in self.input.tags.items() if name != "ppm"}
        self.emit(word=bits, ones=0.5, independent=True, tags=tags)

    def kernel(self) -> Kernel:
        return DecoderKernel(bits_in_word(self.order), self.slots)

    def boundaries(self) -> Boundaries:
        sent, nth = np.indices((self.order, self.order - 1))
        index = np.stack([nth + (nth >= sent), sent], axis=-1)
        return boundaries_of(index, np.broadcast_to([1.0, -1.0], index.shape), np.zeros(sent.shape))

    def margin(self, statistics: Array, sent: Array) -> Array:
        slots = statistics[:, : self.order].T.copy()  # NumPy reduces quickly across rows, and slowly along short ones
        words = np.arange(len(sent))
        pulse = slots[sent, words]
        slots[sent, words] = -np.inf
        return pulse - slots.max(axis=0)


def bits_in_word(order: int) -> int:
    if order & (order - 1):
        lower = 1 << (order.bit_length() - 1)
        raise BlockError(f"'order' is {order}, which is no power of two", f"Use {lower} or {2 * lower}.", "order")
    return order.bit_length() - 1
