"""In-band crosstalk: carriers of random phase (Remondo et al., 2000), and the biases of their phases."""

import functools
import math
from collections.abc import Mapping

import numpy as np

from berflow.blocks.checks import check_one_lane
from berflow.blocks.modulation._noncoherent import InterferersKernel
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.bias import RandomBlock, bias_parameter, check_alone
from berflow.engine.model.laws import ALMOST_ONE, ALMOST_ZERO, Firings, Knob, Law, Weighing, row_sums
from berflow.engine.model.parameters import parameter

MAX_INTERFERERS = 4096
MOST_CONCENTRATION = 1e6
# A von Mises law is drawn through a table that spans this many of its standard deviations to each side.
TABLE_REACH, TABLE_POINTS = 12, 4097


class Interferers(RandomBlock):
    """Adds amplitude Σ exp(iφ) over `count` carriers. Each phase is uniform, and is drawn anew for each symbol.

    A bias draws the phases from a von Mises law, with density exp(κ cos(φ - centre)) over one turn; κ = 0 is uniform.
    With `oppose` the centre lies opposite the signal, which makes a 1 fail. With `gather` it is itself random, so the
    carriers add up in any direction, which makes a 0 fail.
    """

    inputs = {"in": "complex"}
    outputs = {"out": "complex"}

    count: int = parameter(1, "carriers", kind="integer", minimum=1, maximum=MAX_INTERFERERS)
    amplitude: float = parameter(meaning="of each carrier", unit="signal", minimum=0)
    bias = bias_parameter(
        oppose=parameter(None, "κ of the phases, about the signal's opposite", minimum=0, maximum=MOST_CONCENTRATION),
        gather=parameter(None, "κ of the phases, about a common random one", minimum=0, maximum=MOST_CONCENTRATION),
    )

    linear = True

    def configure(self) -> None:
        check_one_lane(self)
        self.consumes = self.produces = self.input.samples_per_symbol
        self.uniforms = self.count

    def prepare(self) -> None:
        self.emit(modulation=self.input.modulation)

    def kernel(self) -> Kernel:
        return InterferersKernel(self.amplitude, self.count, self.input.samples_per_symbol)

    def biased_law(self, written: Mapping[str, float]) -> Law:
        check_alone(written, "oppose")
        return Opposed(written["oppose"]) if "oppose" in written else Gathered(written["gather"])

    def neutral_law(self) -> Law:
        return Opposed(0.0)


class Opposed(Law):
    def __init__(self, concentration: float) -> None:
        self.knobs = {"oppose": Knob(concentration, 0, MOST_CONCENTRATION)}

    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        concentration = values["oppose"][:, 0]
        opposite = np.angle(firings.take(firings.window.input()).sum(axis=1)) / (2 * math.pi) + 0.5
        angles = _draw_phases(firings, concentration, opposite)
        count, along = angles.shape[1], row_sums(np.cos(angles))
        log_weight = count * _log_bessel(concentration) - concentration * along
        return Weighing(log_weight, slopes={"oppose": count * concentration * _bessel_ratio(concentration) - along})


class Gathered(Law):
    """Averaged over the common phase, the density is I₀(κ |Σ exp(iφ)|) / I₀(κ)^count, which is even in κ."""

    def __init__(self, concentration: float) -> None:
        self.knobs = {"gather": Knob(concentration, 0, MOST_CONCENTRATION, squared=True)}

    def redraw(self, firings: Firings, values: Mapping[str, Array]) -> Weighing:
        concentration = values["gather"][:, 0]
        angles = _draw_phases(firings, concentration, firings.window.extra_uniforms(len(concentration)))
        count = angles.shape[1]
        length = np.hypot(row_sums(np.cos(angles)), row_sums(np.sin(angles))) if count > 1 else np.ones(len(angles))
        log_weight = count * _log_bessel(concentration) - _log_bessel(concentration * length)
        slope = (count * _bessel_ratio(concentration) - length**2 * _bessel_ratio(concentration * length)) / 2
        return Weighing(log_weight, slopes={"gather": slope})


def _draw_phases(firings: Firings, concentration: Array, centre: Array) -> Array:
    """Draws each firing's phases about its `centre`, which is in turns, and gives their angles from it."""
    angles = firings.take(firings.window.uniforms)
    for value in np.unique(concentration):
        rows = concentration == value
        angles[rows] = np.interp(angles[rows], *_von_mises_table(float(value)))
    turns = (angles / (2 * math.pi) + centre[:, None]) % 1
    firings.put(firings.window.uniforms, np.clip(turns, ALMOST_ZERO, ALMOST_ONE))
    return angles


@functools.lru_cache(maxsize=128)
def _von_mises_table(concentration: float) -> tuple[Array, Array]:
    """The distribution function, and the angles at which it is taken."""
    reach = TABLE_REACH / math.sqrt(max(concentration, (TABLE_REACH / math.pi) ** 2))
    angles = np.linspace(-reach, reach, TABLE_POINTS)
    masses = np.cumsum(np.exp(concentration * (np.cos((angles[1:] + angles[:-1]) / 2) - 1)))
    return np.append(0, masses / masses[-1]), angles


def _log_bessel(x: Array) -> Array:
    from scipy.special import i0e

    return np.log(i0e(x)) + x


def _bessel_ratio(x: Array) -> Array:
    """I₁(x) / (x I₀(x))."""
    from scipy.special import i0e, i1e

    x = np.maximum(x, 1e-100)
    return i1e(x) / (x * i0e(x))
