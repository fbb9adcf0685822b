"""Deciders for Gray-coded PAM, PSK and QAM."""

import cmath
from typing import ClassVar

import numpy as np

from berflow.blocks.checks import check_one_lane
from berflow.blocks.modulation._constellations import GridKernel, SectorKernel
from berflow.blocks.modulation.constellations import MAX_ORDER, constellation_of
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import nearest_item
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.parameters import parameter
from berflow.engine.model.roles import Boundaries, Decider, boundaries_of


class PointDecider(Decider):
    """Expects the mapper's points at centre + scale point."""

    abstract = True
    family: ClassVar[str]
    inputs = {"in": "complex"}

    order: int = parameter(
        None, "points in the constellation; the mapper's if left out", kind="integer", minimum=2, maximum=MAX_ORDER
    )

    planes: Boundaries

    def configure(self) -> None:
        check_one_lane(self)
        tags = dict(self.input.tags)
        self.sent = sent = tags.pop("constellation", None)
        if self.order is None and sent is None:
            raise BlockError("no mapper feeds it, so it needs an 'order'", "Add one, such as 'order: 4'.")
        self.constellation = constellation_of(self.family, self.order or sent.order)
        if sent and sent != self.constellation:
            raise BlockError(
                f"it decides {self.constellation.order}-{self.family.upper()}, "
                f"but the mapper sends {sent.order}-{sent.family.upper()}",
                f"Use a {sent.family}_decider, and leave its 'order' out.",
            )
        if (values := self.input.samples_per_symbol) != 1:
            raise BlockError(
                f"rates clash: it takes one value a symbol, but gets {values}",
                "Put an integrator or a sampler in front of it.",
            )
        self.produces = bits = self.constellation.bits
        self.emit(word=bits, samples_per_symbol=1, ones=0.5, independent=True, tags=tags)

    def boundaries(self) -> Boundaries:
        return self.planes

    def fitted(self) -> tuple[complex, complex] | None:
        """The centre and scale that fit the noiseless points best, as ideal gain and carrier control would find."""
        modulation, latency = self.input.modulation, self.input.latency
        if self.sent is None or modulation is None or latency is None:
            return None
        peak = modulation.pulse[nearest_item(latency) :][:1].sum()
        interference = (modulation.pulse.sum() - peak) * (modulation.probabilities @ modulation.levels)
        received, ideal = peak * modulation.levels + interference, self.constellation.points
        centre, scale = received.mean(), np.vdot(ideal, received - received.mean()) / np.vdot(ideal, ideal)
        return _rounded(centre, abs(scale)), _rounded(scale, abs(scale))


class GridDecider(PointDecider):
    abstract = True

    def expect(self, told: tuple[complex, complex] | None, cure: str) -> None:
        """Lay the thresholds out, for the centre and scale that the netlist gives or else the fitted ones."""
        constellation = self.constellation
        found = told or self.fitted()
        if found is None and max(constellation.axis_bits) > 1:
            raise BlockError("the size of the signal cannot be derived through the blocks before it", cure)
        centre, scale = found or (0, 1)
        step = (scale or 1) * constellation.spacing  # without a signal, any thresholds get half the bits wrong
        self.axes = []
        weights, levels = [], []
        for bits, turn, places in zip(constellation.axis_bits, (1, 1j), constellation.places, strict=False):
            along = turn * step / abs(step)
            middle = (centre / along).real
            self.axes.append((bits, along.real / abs(step), along.imag / abs(step), 2**bits / 2 - middle / abs(step)))
            for side in (-1, 1):
                edge = places + (side + 1) // 2
                threshold = middle + (edge - 2**bits / 2) * abs(step)
                weights.append([side * along.real, side * along.imag])
                levels.append(np.where((edge > 0) & (edge < 2**bits), side * threshold, np.inf))
        shape = (constellation.order, len(levels), 2)
        statistics = np.broadcast_to([0, self.input.width - 1], shape)
        self.planes = boundaries_of(statistics, np.broadcast_to(weights, shape), np.transpose(levels))

    def kernel(self) -> Kernel:
        return GridKernel(self.axes)


class PamDecider(GridDecider):
    """Gives the bits of the nearest level. Ties are decided at random.

    It derives the levels through gains, filters, integrators and samplers. Behind other blocks, give both ends.
    """

    family = "pam"
    inputs = {"in": "real"}

    low: float | None = parameter(None, "the mapper's low level as it arrives here", unit="signal")
    high: float | None = parameter(None, "the mapper's high level as it arrives here", unit="signal")

    def prepare(self) -> None:
        cure = "Give both 'low' and 'high': the mapper's outer levels as they arrive here."
        if self.low is None and self.high is None:
            self.expect(None, cure)
        elif self.low is None or self.high is None or self.low == self.high:
            raise BlockError("it needs two different levels, or none", cure, "high" if self.low is None else "low")
        else:
            self.expect(((self.high + self.low) / 2, (self.high - self.low) / 2), cure)


class QamDecider(GridDecider):
    """Gives the bits of the nearest point of the grid. Ties are decided at random.

    It derives the grid's size and angle through gains, filters, integrators, samplers and an amplifier of flat pulses.
    Behind other blocks, give its `gain`.
    """

    family = "qam"

    gain: float | None = parameter(None, "from the mapper to here, on the amplitude", unit="signal", above=0)
    phase: float | None = parameter(None, "by which the grid is turned; 0 with a 'gain'", unit="rad")

    def prepare(self) -> None:
        fitted = self.fitted()
        gain = self.gain or (abs(fitted[1]) if fitted and self.phase is not None else None)
        if gain is None and self.constellation.order == 4 and self.phase is not None:
            gain = 1.0
        told = None if gain is None else (0j, cmath.rect(gain, self.phase or 0))
        self.expect(told, "Give 'gain': the factor on the amplitude from the mapper to here.")


class PskDecider(PointDecider):
    """Gives the bits of the nearest phase. Ties are decided at random."""

    family = "psk"

    phase: float | None = parameter(
        None, "at which it expects a word of zeros; if left out, as far as can be derived, or else 0", unit="rad"
    )

    def prepare(self) -> None:
        order = self.constellation.order
        phase = cmath.phase((self.fitted() or (0, 1))[1]) if self.phase is None else self.phase
        self.first_phase = cmath.phase(cmath.rect(1, phase))
        sides = np.array([1, -1] if order > 2 else [1])
        outwards = self.constellation.points[:, None] * np.exp(1j * (phase + sides * np.pi * (1 / order + 1 / 2)))
        weights = np.stack([outwards.real, outwards.imag], axis=-1).round(15)
        self.planes = boundaries_of(np.broadcast_to([0, 1], weights.shape), weights, np.zeros(outwards.shape))

    def kernel(self) -> Kernel:
        return SectorKernel(self.constellation.bits, self.first_phase)


def _rounded(value: complex, size: float) -> complex:
    """Without the parts that are only rounding errors, which would turn a tie into a decision."""
    real, imaginary = (part if abs(part) > 1e-13 * size else 0.0 for part in (value.real, value.imag))
    return complex(real, imaginary)
