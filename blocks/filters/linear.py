"""Linear filters and the integrator."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from berflow.blocks.basic.arithmetic import AnalogueBlock
from berflow.blocks.basic.binary import MAX_SAMPLES_PER_SYMBOL
from berflow.blocks.filters._linear import FirKernel, IirKernel, IntegratorKernel
from berflow.blocks.filters.convolution import Convolver, convolve
from berflow.blocks.filters.design import lowpass_sections, raised_cosine_taps, response_latency
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import LONGEST_TRACKED_PULSE, NEGLIGIBLE, Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter

LONGEST_RESPONSE = 1 << 22
LONG_NUMERATOR = 64  # coefficients, beyond which an FIR kernel is much quicker than the recursion


class LinearBlock(AnalogueBlock):
    abstract = True

    def read_pulse(self, weights: Array, first: int, every: int) -> None:
        """Derive the output's pulse shape, where output n weighs the inputs from n every + first on."""
        modulation, signal = self.input.modulation, self.input
        self.emit(noise=signal.noise.filtered(weights[::-1], every))
        if modulation and signal.independent and signal.samples_per_symbol % every == 0:
            padded = np.pad(modulation.pulse, (max(0, -first), len(weights) + every))[max(0, first) :]
            pulse = np.lib.stride_tricks.sliding_window_view(padded, len(weights))[::every] @ weights
            self.emit(modulation=replace(modulation, pulse=pulse))


class Filter(LinearBlock):
    abstract = True

    delay: float | None = parameter(
        None, "samples by which the data comes out late; if left out, until half the response's energy", minimum=0
    )

    def respond_with(self, response: Array) -> None:
        """Derive latency, memory and the output's pulse shape from the impulse response."""
        self.latency = response_latency(response) if self.delay is None else self.delay
        self.memory = len(response) - 1
        self.emit(noise=self.input.noise.filtered(response))
        modulation = self.input.modulation
        if modulation and self.input.independent:
            lengths = len(modulation.pulse), len(response)
            if sum(lengths) < LONGEST_TRACKED_PULSE or math.prod(lengths) < 1e9:
                self.emit(modulation=replace(modulation, pulse=convolve(modulation.pulse, response)))


class FiniteFilter(Filter):
    abstract = True

    def respond_with(self, response: Array) -> None:
        super().respond_with(response)
        self.response = response
        self.history = len(response) - 1
        self.convolver = Convolver(response)
        self.work = self.convolver.work

    def kernel(self) -> Kernel:
        return FirKernel(self.convolver, self.input.width)


class FirFilter(FiniteFilter):
    """y[n] = taps[0] x[n] + taps[1] x[n-1] + ...  Before a sampler, only the outputs that it reads are computed.

    Complex taps make the output complex. A long filter is convolved by FFT.
    """

    taps: tuple[complex, ...] = parameter(
        meaning="the impulse response, or a file that holds it", kind="complex_numbers"
    )

    def prepare(self) -> None:
        if not len(self.taps):
            raise BlockError("'taps' is empty", "Give at least one tap.", "taps")
        self.respond_with(_coefficients(self.taps))


class RaisedCosineFilter(FiniteFilter):
    """A raised-cosine filter, or its root: shape impulses with one root and match them with another.

    The root has unit energy and the whole filter a peak of 1.
    """

    rolloff: float = parameter(0.35, "the excess bandwidth", minimum=0, maximum=1)
    span: int = parameter(16, "the filter's length in symbols", kind="integer", minimum=1, maximum=1024)
    root: bool = parameter(True, "whether it is the square root, as a matched filter is", kind="flag")

    def prepare(self) -> None:
        samples = self.input.samples_per_symbol
        if samples < 2 or samples * self.span > LONGEST_RESPONSE:
            raise BlockError(
                f"it cannot work on {samples} samples a symbol",
                f"Use at least 2, and at most {LONGEST_RESPONSE} in the whole span.",
            )
        self.respond_with(raised_cosine_taps(self.rolloff, samples, self.span, self.root))


class IirFilter(Filter):
    """A recursive filter: a low-pass one by its `cutoff`, or any by its coefficients.

    With numerator b and denominator a, a[0] y[n] + a[1] y[n-1] + ... = b[0] x[n] + b[1] x[n-1] + ...
    A low-pass filter has gain 1 at 0 Hz, and comes from the analogue one by the bilinear transform.
    """

    cutoff: float | None = parameter(None, "where the low-pass filter is 3 dB down", unit="Hz", above=0)
    order: int = parameter(1, "of the low-pass filter", kind="integer", minimum=1, maximum=12)
    design: str = parameter("butterworth", "of the low-pass filter", choices=("butterworth", "bessel"))
    numerator: tuple[complex, ...] | None = parameter(None, "b; [1] if left out", kind="complex_numbers")
    denominator: tuple[complex, ...] | None = parameter(None, "a", kind="complex_numbers")

    def prepare(self) -> None:
        self.convolver: Convolver | None = None  # of a long numerator, which then runs ahead of the sections
        self.sections = self._designed(self.cutoff) if self.cutoff is not None else self._given()
        radius = max(np.abs(np.roots(section[1])).max(initial=0) for section in self.sections)
        if radius > 1 + 1e-6:
            raise BlockError(
                f"it is unstable: a pole lies at radius {radius:.6g}",
                "Check the signs: y[n] = x[n] + 0.5 y[n-1] has the denominator [1, -0.5].",
                "denominator",
            )
        self.work = max(1, self.sections.shape[2] / 4) * (2 if np.iscomplexobj(self.sections) else 1)
        if self.convolver:
            self.history = len(self.convolver.taps) - 1
            self.work += self.convolver.work
        response = self._impulse_response()
        if response is None:
            self.latency, self.memory = self.delay or 0, math.inf
        else:
            self.respond_with(response)

    def kernel(self) -> Kernel:
        width = self.input.width
        return IirKernel(self.sections, width, FirKernel(self.convolver, width) if self.convolver else None)

    def _designed(self, cutoff: float) -> Array:
        if self.numerator is not None or self.denominator is not None:
            raise BlockError("it has both a 'cutoff' and coefficients", "Keep one or the other.", "cutoff")
        if cutoff >= self.input.rate / 2:
            raise BlockError(
                f"its cutoff, {cutoff:g} Hz, is not below half the sample rate, {self.input.rate / 2:g} Hz",
                "Lower the cutoff, or use more samples a symbol.",
                "cutoff",
            )
        return lowpass_sections(self.design, self.order, cutoff / self.input.rate)

    def _given(self) -> Array:
        if self.denominator is None:
            raise BlockError("it has neither a 'cutoff' nor a 'denominator'", "Give one of them.")
        if (self.order, self.design) != (1, "butterworth"):
            raise BlockError("'order' and 'design' have no effect without a 'cutoff'", "Remove them.", "denominator")
        parts = (1.0,) if self.numerator is None else self.numerator, self.denominator
        if not len(parts[0]) or not len(parts[1]) or parts[1][0] == 0 or len(parts[1]) > 512:
            raise BlockError(
                "its coefficients make no filter",
                "Give a numerator, and a denominator of at most 512 values that does not start with 0.",
                "denominator",
            )
        numerator, denominator = (_coefficients(part) for part in parts)
        with np.errstate(over="raise"):
            numerator, denominator = numerator / denominator[0], denominator / denominator[0]
        if len(numerator) > max(LONG_NUMERATOR, len(denominator)):
            self.convolver, numerator = Convolver(numerator), np.ones(1, numerator.dtype)
        size = max(3, len(numerator), len(denominator))
        return np.array([[np.pad(part, (0, size - len(part))) for part in (numerator, denominator)]])

    def _impulse_response(self) -> Array | None:
        """Until it is negligible; None if it never is."""
        start = self.convolver.taps if self.convolver else np.ones(1)
        kernel = IirKernel(self.sections, 2 if np.iscomplexobj(self.sections) else 1)
        response = kernel.filter(np.pad(start, (0, 32 * self.sections.shape[2] - 1)))
        while len(response) < LONGEST_RESPONSE + 2 * self.history:
            check_cancelled()
            response = np.concatenate([response, kernel.filter(np.zeros_like(response))])
            size = np.abs(response)
            if not np.isfinite(size[-1]):
                break
            length = 1 + int(np.flatnonzero(size > NEGLIGIBLE * size.max()).max(initial=0))
            if 2 * length <= len(response):
                return response[:length]
        return None


class Integrator(LinearBlock):
    """Integrates and dumps: one output a slot, the slot's sum plus `tail` times the previous slot's.

    This is the convolutional filter of Baker (1993), read at the end of each slot.
    """

    length: int = parameter(
        None, "samples in a slot; a whole symbol if left out", kind="integer", minimum=1, maximum=MAX_SAMPLES_PER_SYMBOL
    )
    tail: float = parameter(0.0, "the weight of the previous slot")

    def configure(self) -> None:
        self.consumes = self.length = self.length or self.input.samples_per_symbol
        check_divides_symbol(self, "length")

    def prepare(self) -> None:
        if self.tail:
            self.memory = self.length
        elif self.length == 1:
            self.pure_delay = 0
        self.read_pulse(np.repeat([self.tail, 1.0], self.length), -self.length, self.length)

    def kernel(self) -> Kernel:
        return IntegratorKernel(self.length, self.tail, self.input.width)


def _coefficients(values: Sequence[complex]) -> Array:
    return np.array(values, complex if isinstance(values[0], complex) else float)


def check_divides_symbol(block: Block, name: str) -> None:
    length, symbol = getattr(block, name), block.input.samples_per_symbol
    if symbol > 1 and symbol % length and length % symbol:
        raise BlockError(
            f"rates clash: '{name}' is {length}, but its input has {symbol} samples a symbol",
            f"Use {symbol}, or leave '{name}' out so that it follows the signal.",
            name,
        )
