"""What the blocks of a fibre link tell each other about the field on a wire."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from berflow.blocks.constants import LIGHT_SPEED
from berflow.engine.base.signals import Array, Signal

TAG = "light"
FIELD_UNIT = "W^0.5"
USUAL_WAVELENGTH = 1550e-9


class Channel(NamedTuple):
    slot: int = 0  # grid spacings above the carrier
    dispersion: float = 0.0  # β₂ times length so far
    dispersion_before_slot: float = 0.0  # the rest came beside the carrier, and so has moved the channel in time
    kerr_range: tuple[float, ...] = ()  # the least and the most `dispersion` at which the Kerr effect has acted
    walk_off: float = 0.0  # the time by which another channel has slipped past it meanwhile
    samples_wanted: int = 0  # a symbol, if there were too few to keep the other channels off it

    def moved_to(self, slot: int) -> "Channel":
        return self._replace(slot=slot, dispersion_before_slot=self.dispersion)


@dataclass(frozen=True)
class Light:
    """The real field is Re(samples × exp(+iωt)), so a positive frequency in a frame lies above the carrier.

    A wire's lanes are the polarizations of its first field, then those of the next. There is one field, or one for
    each channel, centred on that channel.
    """

    wavelength: float = USUAL_WAVELENGTH  # of the carrier
    polarizations: int = 1
    channels: tuple[Channel, ...] = (Channel(),)
    spacing: float = 0.0
    separate: bool = False

    @classmethod
    def on(cls, signal: Signal) -> "Light":
        """A complex signal from a block of another family is one channel at the usual wavelength."""
        return signal.tags.get(TAG) or cls(polarizations=signal.lanes)

    @property
    def fields(self) -> int:
        return len(self.channels) if self.separate else 1

    @property
    def slots(self) -> list[int]:
        return [channel.slot for channel in self.channels]

    def description(self, signal: Signal) -> dict[str, Any]:
        """What a block emits to put this light on a wire like `signal`."""
        return {"tags": {**signal.tags, TAG: self}, "lanes": self.fields * self.polarizations, "unit": FIELD_UNIT}

    def beta2(self, dispersion: float) -> float:
        """β₂ for a dispersion D; or β₂ times a length, for D times that length."""
        return -dispersion * self.wavelength**2 / (2 * math.pi * LIGHT_SPEED)

    def dispersed(self, dispersion: float) -> Self:
        added = self.beta2(dispersion)
        return replace(self, channels=tuple(old._replace(dispersion=old.dispersion + added) for old in self.channels))

    def bin_of(self, slot: int, signal: Signal) -> int:
        """A carrier must fit the frame in whole cycles, so it lies on the frequency bin nearest its slot."""
        return round(slot * self.spacing * signal.frame / signal.rate)

    def lane_frequencies(self, signal: Signal) -> Array:
        """[lane, bin]: how far above the carrier each bin of a frame's spectrum lies."""
        centres = [self.bin_of(slot, signal) for slot in self.slots] if self.separate else [0]
        return np.repeat(centres, self.polarizations)[:, None] * signal.rate / signal.frame + frequencies(signal)


def frequencies(signal: Signal) -> Array:
    """Of the bins of a frame's spectrum."""
    return np.fft.fftfreq(signal.frame, 1 / signal.rate)
