"""A fibre with loss, dispersion and the Kerr effect, by the split-step Fourier method."""

import math
from typing import NamedTuple

import numpy as np

from berflow.blocks.fibre._split_step import Stepper
from berflow.blocks.fibre.adequacy import after_kerr_effect
from berflow.blocks.fibre.fourier import Workspace, workspace
from berflow.blocks.fibre.frames import FrameBlock, FrameKernel, groups
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels.streams import instruction_set
from berflow.engine.model.parameters import parameter

MOST_STEPS = 10_000_000
USUAL_POWER = 1e-3  # of a channel
KERR_SHARE = 0.9  # of the nonlinear phase; the fibre beyond it counts as linear when a frame's length is judged
MOST_PHASE_STEP = 0.25  # rad, of a result that is trusted


class Medium(NamedTuple):
    length: float
    loss: float  # α, of the power
    kerr: float  # γ, in turns
    most_turns: float  # in a step
    longest_step: float


class Fibre(FrameBlock):
    """Solves ∂A/∂z = -α A / 2 + i (β₂ / 2) ∂²A/∂t² - i γ |A|² A in symmetric split steps.

    Each step is as long as the frame's peak power allows within `phase_step` (Sinkin et al., 2003). Separate fields
    act on each other by cross-phase modulation alone. With two polarizations |A|² is the power in both, as in the
    Manakov equation, whose factor 8/9 is yours to put into `nonlinearity`.
    """

    length: float = parameter(meaning="of the fibre", unit="m", above=0, maximum=1e8)
    attenuation: float = parameter(0.2e-3, "the loss", unit="dB/km", minimum=0, maximum=1e3)
    dispersion: float = parameter(17e-6, "D, at the carrier", unit="ps/nm/km", minimum=-1, maximum=1)
    nonlinearity: float = parameter(1.3e-3, "γ = 2π n₂ / (λ × effective area)", unit="1/W/km", minimum=0, maximum=1e6)
    phase_step: float = parameter(3e-3, "the most nonlinear phase in one step", unit="rad", minimum=1e-9, maximum=1e6)
    max_step: float | None = parameter(None, "the longest step", unit="m", above=0)

    def prepare(self) -> None:
        light, loss = self.light, self.attenuation * math.log(10) / 10
        longest = self.max_step if self.max_step and self.nonlinearity else self.length
        if self.length / longest > MOST_STEPS:
            raise BlockError(f"it would take over {MOST_STEPS:,} steps", "Allow longer ones.", "max_step")
        self._medium = Medium(self.length, loss, self.nonlinearity / math.tau, self.phase_step / math.tau, longest)
        self._turns_a_metre = -np.pi * light.beta2(self.dispersion) * light.lane_frequencies(self.input) ** 2
        effective_length = -math.expm1(-loss * self.length) / loss if loss else self.length
        self._steps_a_watt = self.nonlinearity * effective_length / self.phase_step
        # On the low side, so that a batch holds enough frames to share the cost of each call.
        self.work = 4 + max(self._steps_a_watt * USUAL_POWER * len(light.channels), self.length / longest)
        if self.nonlinearity:
            kerr_length = -math.log1p(-KERR_SHARE * loss * effective_length) / loss if loss else self.length
            light = after_kerr_effect(light, self.input, self.dispersion * kerr_length)
            if self.dispersion and self.phase_step > MOST_PHASE_STEP and not self.max_step:
                self.warn(
                    f"Steps of {self.phase_step:.3g} rad are too long to follow the Kerr effect. Use a 'phase_step' of "
                    "a few mrad."
                )
        self.emit_light(light.dispersed(self.dispersion * self.length))

    def kernel(self) -> Kernel:
        return FrameKernel(self._propagate)

    def _propagate(self, launched: Array, received: Array) -> int:
        frames, lanes, length = launched.shape
        space, polarizations = workspace(lanes, length), self.light.polarizations
        stepper = Stepper(
            space.samples, space.spectra, self._turns_a_metre, polarizations, self._medium, instruction_set()
        )
        passes = 0
        for group, count in groups(frames, space.capacity):
            space.samples[:count] = launched[group]
            if not (peak := stepper.begin(count)) * self._steps_a_watt <= MOST_STEPS:
                raise BlockError(
                    f"with a peak power of {peak:.3g} W it would take over {MOST_STEPS:,} steps",
                    "Check the launch power and the amplifiers' gains, or allow a larger 'phase_step'.",
                    "phase_step",
                )
            passes += self._step_to_end(space, stepper, received[group])
        return 2 * lanes * passes

    def _step_to_end(self, space: Workspace, stepper: Stepper, received: Array) -> int:
        """A frame leaves the workspace when it arrives. Returns the linear steps of all the frames together."""
        travelling, passes = np.arange(len(received)), 0
        transmission = math.exp(-self._medium.loss * self.length / 2)
        while count := len(travelling):
            check_cancelled()
            space.forward(count)
            stepper.linear_step(count)
            space.backward(count)
            passes += count
            if stepper.kerr_step(count):
                going_on = stepper.progress[:count, -1] > 0
                received[travelling[~going_on]] = transmission * space.samples[:count][~going_on]
                travelling = travelling[going_on]
                for rows in (space.samples, stepper.progress):
                    rows[: len(travelling)] = rows[:count][going_on]
        return passes
