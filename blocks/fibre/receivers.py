"""The parts of a direct-detection receiver of differential phase-shift keying."""

import cmath

from berflow.blocks.basic.arithmetic import ANY_KIND
from berflow.blocks.checks import check_same_lanes
from berflow.blocks.fibre._optics import BalancedKernel, InterferometerKernel
from berflow.blocks.fibre.adequacy import doubts
from berflow.blocks.fibre.frames import FrameBlock, FrameKernel
from berflow.blocks.fibre.light import TAG
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Port
from berflow.engine.model.parameters import parameter


class DelayInterferometer(FrameBlock):
    """A Mach–Zehnder interferometer with one symbol's delay: (E(t) ± exp(i phase) E(t - T)) / 2."""

    outputs = {"constructive": Port("complex", "the sum"), "destructive": Port("complex", "the difference")}

    phase: float = parameter(
        0.0, "the step that it passes whole: 0 for DPSK, 45° and -45° for DQPSK", unit="rad", minimum=-7, maximum=7
    )

    def configure(self) -> None:
        super().configure()
        if self.light.fields > 1:
            raise BlockError("its input is several separate fields", "Pick one with a channel_filter first.")
        self.emit(unit=self.input.unit)

    def prepare(self) -> None:
        for doubt in doubts(self.light.channels[0], self.input):
            self.warn(doubt)

    def kernel(self) -> Kernel:
        signal = self.input
        delay = signal.samples_per_symbol % signal.frame
        return InterferometerKernel(signal.frame * signal.lanes, delay * signal.lanes, cmath.exp(1j * self.phase))


class BalancedDetector(FrameBlock):
    """Two noiseless photodiodes: the responsivity times the power on `plus` less that on `minus`."""

    inputs = {"plus": "complex", "minus": "complex"}
    outputs = {"out": "real"}

    responsivity: float = parameter(1.0, "of each diode", unit="A/W", above=0, maximum=1e6)

    def configure(self) -> None:
        super().configure()
        check_same_lanes(self, "plus", "minus")
        self.emit(lanes=1, unit="A", tags={name: tag for name, tag in self.input.tags.items() if name != TAG})

    def kernel(self) -> Kernel:
        return BalancedKernel(self.input.frame, self.input.width, self.responsivity)


class Serializer(FrameBlock):
    """Takes an item from each input in turn, as a DQPSK receiver does with its two arms."""

    inputs = {"first": ANY_KIND, "second": Port(ANY_KIND, aligned=True)}
    outputs = {"out": ANY_KIND}

    def configure(self) -> None:
        super().configure()
        check_same_lanes(self, "first", "second")
        self.produces = 2 * self.input.frame
        self.emit(samples_per_symbol=1, unit=self.input.unit)

    def kernel(self) -> Kernel:
        return FrameKernel(_alternate)


def _alternate(first: Array, second: Array, both: Array) -> None:
    both[:, :, 0::2] = first
    both[:, :, 1::2] = second
