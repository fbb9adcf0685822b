"""A power amplifier that saturates."""

import math
from dataclasses import replace

import numpy as np

from berflow.blocks.basic.arithmetic import ANALOGUE
from berflow.blocks.modulation._constellations import RappKernel
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Modulation
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter


class SaturatingAmplifier(Block):
    """Passes a small signal as it is, and compresses a large one (Rapp, 1991).

    With u = |x| / saturation and p = smoothness, it gives x / (1 + u^2p)^(1/2p), turned by am_pm u² / (1 + u²).
    Give the `saturation`, or the `backoff` of the input's mean power from saturation².
    """

    inputs = {"in": ANALOGUE}
    outputs = {"out": ANALOGUE}

    saturation: float | None = parameter(None, "the amplitude that the output approaches", unit="signal", above=0)
    backoff: float | None = parameter(None, "the input back-off", unit="dB", minimum=-100, maximum=300)
    smoothness: float = parameter(2.0, "p; the larger, the nearer to a hard limiter", minimum=0.1, maximum=1e6)
    am_pm: float = parameter(0.0, "the turn of phase that deep saturation approaches", unit="rad")

    work = 30

    def prepare(self) -> None:
        if self.am_pm and self.input.kind != "complex":
            raise BlockError("a real signal has no phase to turn", "Remove 'am_pm', or use a complex signal.", "am_pm")
        self.limit = self._limit()
        self.emit(unit=self.input.unit, modulation=self._compressed())

    def kernel(self) -> RappKernel:
        lanes = self.input.lanes
        return RappKernel(self.limit, self.smoothness, self.am_pm, lanes, self.input.width // lanes)

    def _limit(self) -> float:
        if self.saturation is not None and self.backoff is None:
            return self.saturation
        if self.saturation is not None or self.backoff is None:
            raise BlockError("its limit is not given in exactly one way", "Give either 'saturation' or 'backoff'.")
        modulation = self.input.modulation
        power = modulation.power(self.input.samples_per_symbol) if modulation else 0
        if not power:
            raise BlockError(
                "'backoff' needs the signal's mean power, which is 0 or cannot be derived through the blocks before it",
                "Give 'saturation' instead.",
                "backoff",
            )
        return math.sqrt(power) * 10 ** (self.backoff / 20)

    def _compressed(self) -> Modulation | None:
        """Flat pulses that do not overlap keep their shape, and only their levels change."""
        modulation = self.input.modulation
        if modulation is None or not len(lit := np.flatnonzero(modulation.pulse)):
            return modulation
        height = modulation.pulse[lit[0]]
        if lit[-1] - lit[0] >= self.input.samples_per_symbol or np.any(modulation.pulse[lit] != height):
            return None
        levels = self.kernel().amplified(modulation.levels * height)
        return replace(modulation, levels=levels, pulse=(modulation.pulse != 0).astype(float))
