"""Wavelength-division multiplexing: adding a channel to the grid, and picking one from it."""

import itertools
import math
from dataclasses import replace

import numpy as np

from berflow.blocks.constants import LIGHT_SPEED
from berflow.blocks.fibre.adequacy import after_multiplexing
from berflow.blocks.fibre.filters import SuperGaussianFilter
from berflow.blocks.fibre.frames import FrameBlock, FrameKernel
from berflow.blocks.fibre.light import Light, frequencies
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array, Signal
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Port
from berflow.engine.model.parameters import parameter

MOST_SLOTS = 1000
MOST_OFF_GRID = 0.02  # of the spacing


class WdmMultiplexer(FrameBlock):
    """Adds one channel to those on its main input. Repeat a subsystem that holds it and a transmitter for more.

    The first channel is the carrier, in slot 0. With no `slot` given, the next ones take 1, -1, 2, -2 and so on.
    The slot alone sets a channel's frequency, whatever the `wavelength` of its transmitter.
    `fields: one` puts them all in one field, whose sample rate must hold them. `separate` keeps a field for each,
    which needs fewer samples and leaves out four-wave mixing and linear crosstalk.
    """

    inputs = {"in": Port("complex", "the channels so far"), "add": Port("complex", "one more")}

    spacing: float = parameter(meaning="of the grid", unit="Hz", above=0, maximum=1e14)
    slot: int = parameter(
        None, "spacings above the carrier's frequency", kind="integer", minimum=-MOST_SLOTS, maximum=MOST_SLOTS
    )
    fields: str = parameter("one", "how the channels are carried", choices=("one", "separate"))
    laser: str = parameter(
        "locked", "in phase with the carrier, or free: at a random phase in each frame", choices=("locked", "free")
    )

    work = 2

    def configure(self) -> None:
        super().configure()
        light, added = self.light, Light.on(self.signals.get("add", Signal()))
        separate = self.fields == "separate"
        if len(added.channels) > 1:
            raise BlockError("its input 'add' carries several channels", "Add them one at a time.")
        if len(light.channels) > 1 and (light.separate != separate or not math.isclose(light.spacing, self.spacing)):
            raise BlockError(
                "the channels on its input are on another grid", "Give every multiplexer the same spacing and fields."
            )
        if self.slot is None:
            outwards = (side * distance for distance in itertools.count(1) for side in (1, -1))
            self.slot = next(slot for slot in outwards if slot not in light.slots)
        elif self.slot in light.slots:
            raise BlockError(f"slot {self.slot} is taken", "Choose another, or leave 'slot' out.", "slot")
        self.uniforms = int(self.laser == "free")
        self.emit_light(self._joined())

    def prepare(self) -> None:
        signal, joined = self.input, self._joined()
        self.emit_light(after_multiplexing(joined, signal))
        cycles = joined.bin_of(self.slot, signal)
        self._carrier = np.ones(1) if joined.separate else _carrier(cycles, signal.frame)
        self._polarizations = joined.polarizations
        offset, symbol_rate = cycles * signal.rate / signal.frame, signal.rate / signal.samples_per_symbol
        if abs(offset - self.slot * self.spacing) > MOST_OFF_GRID * self.spacing:
            self.warn(
                f"A carrier must fit the frame in whole cycles, so slot {self.slot} lies at {offset / 1e9:.4g} GHz "
                f"and not at {self.slot * self.spacing / 1e9:.4g} GHz. Use longer frames."
            )
        added_rate = signal.rate / self.signals["add"].samples_per_symbol
        needed = 2 * (abs(offset) + added_rate)
        if not joined.separate and needed > signal.rate * (1 + 1e-9):
            self.warn(
                f"The sample rate, {signal.rate / 1e9:.4g} GHz, cannot hold the channel at {offset / 1e9:.4g} GHz, "
                f"which folds back into the band. Use at least {math.ceil(needed / symbol_rate - 1e-9)} samples a "
                "symbol, or 'fields: separate'."
            )

    def kernel(self) -> Kernel:
        return FrameKernel(self._add)

    def _joined(self) -> Light:
        light, added = self.light, Light.on(self.signals.get("add", Signal()))
        return replace(
            light,
            polarizations=max(light.polarizations, added.polarizations),
            channels=(*light.channels, added.channels[0].moved_to(self.slot)),
            spacing=self.spacing,
            separate=self.fields == "separate",
        )

    def _add(self, given: Array, added: Array, joined: Array, uniforms: Array | None = None) -> None:
        light = self.light
        if uniforms is not None:
            added = added * np.exp(2j * np.pi * uniforms.reshape(-1, 1, 1))
        joined[...] = 0
        for polarization in range(light.polarizations):
            target = joined[:, polarization :: self._polarizations]
            target[:, : light.fields] = given[:, polarization :: light.polarizations]
        joined[:, -self._polarizations :][:, : added.shape[1]] += added * self._carrier


class ChannelFilter(SuperGaussianFilter):
    """Picks one channel with a super-Gaussian filter, and makes it the carrier.

    It also takes out the delay by which dispersion has moved that channel, as a receiver's clock would.
    """

    slot: int = parameter(0, "of the channel", kind="integer", minimum=-MOST_SLOTS, maximum=MOST_SLOTS)

    def configure(self) -> None:
        super().configure()
        if self.slot not in self.light.slots:
            slots = ", ".join(map(str, sorted(self.light.slots)))
            raise BlockError(f"there is no channel in slot {self.slot}", f"Choose from: {slots}.", "slot")
        self.emit_light(Light(polarizations=self.light.polarizations))

    def prepare(self) -> None:
        signal, light = self.input, self.light
        if self.slot not in light.slots:
            raise BlockError(
                f"a filter or a frame_resampler before it has removed the channel in slot {self.slot}",
                "Pick the channel first.",
                "slot",
            )
        index, cycles = light.slots.index(self.slot), light.bin_of(self.slot, signal)
        channel, offset = light.channels[index], cycles * signal.rate / signal.frame
        first_lane = index * light.polarizations if light.separate else 0
        self._lanes = slice(first_lane, first_lane + light.polarizations)
        self._carrier = np.ones(1) if light.separate else _carrier(-cycles, signal.frame)
        frequency = frequencies(signal)
        delay = 2 * np.pi * offset * (channel.dispersion - channel.dispersion_before_slot)
        self.respond_with(self.passband(frequency) * np.exp(2j * np.pi * frequency * delay))
        wavelength = 1 / (1 / light.wavelength + offset / LIGHT_SPEED)
        self.emit_light(Light(wavelength, light.polarizations, (channel.moved_to(0),)))

    def filter(self, given: Array, filtered: Array) -> int:
        return super().filter(given[:, self._lanes], filtered)

    def load(self, given: Array, samples: Array) -> None:
        np.multiply(given, self._carrier, out=samples)


def _carrier(cycles: int, length: int) -> Array:
    return np.exp(2j * np.pi * (cycles % length * np.arange(length) % length) / length)
