"""Detectors whose output is a Poisson count."""

import math
from typing import Any

import numpy as np

from berflow.blocks.checks import check_one_lane, check_optical
from berflow.blocks.constants import ELECTRON_CHARGE, LIGHT_SPEED, PLANCK
from berflow.blocks.detectors._poisson import DeadTimeKernel, PoissonKernel
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.model.block import Port
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import TiltableSource
from berflow.engine.model.window import Window

MOST_DEAD_TIMES_IN_SAMPLE = 4096
MOST_SAMPLES_IN_DEAD_TIME = 1 << 20
STEEPEST_TILT = 600  # exp of it is finite, so a sample without light stays at 0


class PoissonDetector(TiltableSource):
    abstract = True
    inputs = {"in": Port("real", "optical power, W")}

    wavelength: float = parameter(meaning="of the light", unit="m", minimum=1e-9, maximum=1e-3)
    quantum_efficiency: float = parameter(1.0, "η, the share of photons that are detected", minimum=0, maximum=1)

    normals = 1
    work = 8

    def configure(self) -> None:
        check_one_lane(self)
        check_optical(self.input)

    def count_with(self, dark_rate: float, step: float) -> None:
        """Each event, of which `dark_rate` a second need no light, adds `step` to the output."""
        self.events_per_watt = self.quantum_efficiency * self.wavelength / (PLANCK * LIGHT_SPEED * self.firing_rate)
        self.dark_events = dark_rate / self.firing_rate
        self.step = step

    def kernel(self) -> PoissonKernel:
        return PoissonKernel(self.events_per_watt, self.dark_events, self.step)

    def intensities(self, window: Window) -> Array:
        return np.maximum(window.input(), 0) * self.events_per_watt + self.dark_events

    def write_mean(self, window: Window) -> None:
        window.output()[...] = self.intensities(window) * self.step

    def write_tilted(self, window: Window, tilt: Array) -> None:
        means = self.intensities(window) * np.exp(np.minimum(tilt * self.step, STEEPEST_TILT))
        window.output()[...] = self.kernel().draw(means, window.normals)


class Pin(PoissonDetector):
    """A photodiode without gain: a Poisson number of electrons in each sample, given as a current.

    A sample of length dt holds (η P λ / hc + dark_current / q) dt electrons on average.
    """

    outputs = {"out": Port("real", "current, A")}

    dark_current: float = parameter(0.0, "the current without light", unit="A", minimum=0)

    def configure(self) -> None:
        super().configure()
        self.emit(unit="A")

    def prepare(self) -> None:
        self.count_with(self.dark_current / ELECTRON_CHARGE, ELECTRON_CHARGE * self.firing_rate)


class PhotonCounter(PoissonDetector):
    """Counts photons: a Poisson number in each sample of length dt, with mean (η P λ / hc + dark_rate) dt.

    After a count it is blind for `dead_time`. Steady light of r events a second then gives r / (1 + r dead_time)
    counts, and each count's time depends on the one before without end, so only Monte Carlo applies. If it is
    `paralyzable`, missed photons blind it too: it gives r exp(-r dead_time) counts, and fast methods apply too.
    """

    outputs = {"out": Port("real", "counts in the sample")}

    dark_rate: float = parameter(0.0, "counts a second without light", unit="Hz", minimum=0)
    dead_time: float = parameter(0.0, "how long it is blind after a count", unit="s", minimum=0)
    paralyzable: bool = parameter(False, "whether a missed photon starts the dead time again", kind="flag")

    @property
    def tiltable(self) -> bool:
        return not self.dead_time

    def prepare(self) -> None:
        self.count_with(self.dark_rate, 1.0)
        if not self.dead_time:
            return
        self.dead_samples = self.dead_time * self.firing_rate
        if self.dead_samples * MOST_DEAD_TIMES_IN_SAMPLE < 1:
            raise BlockError(
                f"a sample lasts {1 / self.firing_rate:.3g} s, more than {MOST_DEAD_TIMES_IN_SAMPLE} dead times",
                "Use more samples a slot, or leave so short a dead time out.",
                "dead_time",
            )
        if self.dead_samples > MOST_SAMPLES_IN_DEAD_TIME:
            raise BlockError(
                f"'dead_time' is {self.dead_samples:.3g} samples, more than the limit of {MOST_SAMPLES_IN_DEAD_TIME}",
                "Check its unit and the bit rate, or use fewer samples a slot.",
                "dead_time",
            )
        self.parts = max(1, math.ceil(1 / self.dead_samples - 1e-9))
        self.normals = self.parts * (2 if self.paralyzable else 1)
        self.memory = self.dead_samples if self.paralyzable else math.inf
        self.work = 30 * self.parts

    def kernel(self) -> Any:
        if not self.dead_time:
            return super().kernel()
        return DeadTimeKernel(self.events_per_watt, self.dark_events, self.dead_samples, self.parts, self.paralyzable)
