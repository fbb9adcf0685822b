"""What a free-space path does to light at all times: loss and background."""

import math
from dataclasses import replace

from berflow.blocks.basic._arithmetic import GainKernel
from berflow.blocks.basic.arithmetic import ANALOGUE
from berflow.blocks.checks import check_one_lane, check_optical
from berflow.blocks.free_space._channel import OffsetKernel
from berflow.engine.base.errors import BlockError
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block, Port
from berflow.engine.model.parameters import parameter


class OpticalPath(Block):
    """Scales the power. A real signal is optical power itself, and a complex one is a field."""

    abstract = True
    inputs = {"in": Port(ANALOGUE, "optical power in W, or a complex field")}
    outputs = {"out": ANALOGUE}

    def configure(self) -> None:
        check_optical(self.input)
        self.exponent = 0.5 if self.input.kind == "complex" else 1.0
        self.emit(unit=self.input.unit)


class PathLoss(OpticalPath):
    """Weakens the light by `loss`, and by the spreading of a Gaussian beam if a `distance` is given.

    A receiver of diameter D collects 1 - exp(-D² / 2w²) of a beam of radius w. With a `divergence` θ, w = θ distance.
    With a `transmit_aperture` instead, the beam starts with half that as its radius w0, and diffraction gives
    w² = w0² + (distance λ / π w0)².
    """

    loss: float = parameter(0.0, "of the air, the optics and all else", unit="dB", minimum=0)
    distance: float | None = parameter(None, "between the terminals", unit="m", above=0, maximum=1e20)
    receive_aperture: float | None = parameter(None, "the receiver's diameter", unit="m", above=0, maximum=1e6)
    divergence: float | None = parameter(None, "the beam's half angle at 1/e²", unit="rad", minimum=1e-12, maximum=1)
    transmit_aperture: float | None = parameter(
        None, "the beam's diameter at 1/e² as it leaves, in place of divergence", unit="m", minimum=1e-9, maximum=1e6
    )
    wavelength: float | None = parameter(None, "with transmit_aperture", unit="m", minimum=1e-9, maximum=1e-3)

    linear = True

    def prepare(self) -> None:
        self.factor = (10 ** (-self.loss / 10) * self._collected()) ** self.exponent
        if modulation := self.input.modulation:
            self.emit(modulation=replace(modulation, pulse=modulation.pulse * self.factor))

    def kernel(self) -> Kernel:
        return GainKernel(self.factor, self.input.width)

    def _collected(self) -> float:
        given = [name for name in self.parameters if name != "loss" and getattr(self, name) is not None]
        match self.distance, self.receive_aperture, self.divergence, self.transmit_aperture, self.wavelength:
            case None, None, None, None, None:
                return 1.0
            case float(distance), float(diameter), float(angle), None, None:
                radius = angle * distance
            case float(distance), float(diameter), None, float(aperture), float(wavelength):
                radius = math.hypot(aperture / 2, 2 * distance * wavelength / (math.pi * aperture))
            case _:
                raise BlockError(
                    f"the beam's spreading cannot be worked out from {', '.join(map(repr, given))}",
                    "Give 'distance', 'receive_aperture', and either 'divergence' or both 'transmit_aperture' and "
                    "'wavelength'.",
                    given[-1],
                )
        return -math.expm1(-((diameter / max(radius, 1e-3 * diameter)) ** 2) / 2)


class BackgroundLight(Block):
    """Adds steady light, such as the sky's. Put it after the losses and fades, which act on the signal alone."""

    inputs = {"in": Port("real", "optical power, W")}
    outputs = {"out": Port("real", "optical power, W")}

    power: float = parameter(meaning="that reaches the detector", unit="W", minimum=0)

    linear = True

    def configure(self) -> None:
        check_one_lane(self)
        check_optical(self.input)
        self.emit(unit="W")

    def kernel(self) -> Kernel:
        return OffsetKernel(self.power)
