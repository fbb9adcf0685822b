"""Corrections to the timing that a diagram's blocks declare."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from berflow.engine.base.signals import Array


@dataclass(frozen=True)
class Excerpt:
    """The part of a recording that is played. Past its end a recording goes on from its start."""

    first: int
    length: int
    inverted: tuple[bool, ...] = ()  # for bits: the places in each word that are turned over

    def of(self, items: Array) -> Array:
        if self.first + self.length <= len(items):
            part = items[self.first : self.first + self.length]
        else:
            part = np.tile(np.roll(items, -self.first), -(-self.length // len(items)))[: self.length]
        if not any(self.inverted):
            return part
        return (part.reshape(-1, len(self.inverted)) ^ np.array(self.inverted, part.dtype)).ravel()


@dataclass(frozen=True)
class Timing:
    """Each mapping is by block."""

    lateness: Mapping[str, float] = field(default_factory=dict)  # added to the latency, in items of the main output
    offsets: Mapping[str, float] = field(default_factory=dict)  # of samplers, in place of the written ones
    excerpts: Mapping[str, Excerpt] = field(default_factory=dict)
    seam_every: int = 0  # periods after which the excerpts start again, if the data then jumps


AS_DECLARED = Timing()
