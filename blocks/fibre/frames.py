"""Blocks that take one whole periodic frame a firing, and their kernels."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from berflow.blocks.fibre.fourier import workspace
from berflow.blocks.fibre.light import Light
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._kernel import Kernel
from berflow.engine.kernels.python_kernel import PythonKernel
from berflow.engine.model.block import Block, Port


class FrameBlock(Block):
    """A frame's end wraps round to its start, so nothing carries over between frames and nothing comes out late."""

    abstract = True
    inputs: ClassVar[Mapping[str, Port | str]] = {"in": "complex"}
    outputs: ClassVar[Mapping[str, Port | str]] = {"out": "complex"}
    _stream_cure = "Start the link with a frame_source or a de_bruijn_source."

    def configure(self) -> None:
        frames = {name: signal.frame for name, signal in self.signals.items() if not self.input_ports[name].watched}
        for name, frame in frames.items():
            if not frame:
                raise BlockError(
                    f"it works on periodic frames, but its input '{name}' is an endless stream",
                    self._stream_cure,
                )
        if len(set(frames.values())) > 1:
            raise BlockError(
                f"its inputs have frames of {' and '.join(map(str, frames.values()))} samples",
                "Give them the same symbols a frame and samples a symbol.",
            )
        self.consumes = self.produces = self.input.frame

    @property
    def symbols(self) -> int:
        """In a frame of the main input."""
        symbols, rest = divmod(self.input.frame, self.input.samples_per_symbol)
        if rest:
            raise BlockError("its frames are not a whole number of symbols long", "Mend the block that makes them.")
        return symbols

    @property
    def light(self) -> Light:
        """On the main input."""
        return Light.on(self.input)

    def emit_light(self, light: Light) -> None:
        self.emit(**light.description(self.input))

    def keep_channels_within(self, bandwidth: float) -> None:
        """Say that the other channels of the field are gone, so that no later block counts or picks them."""
        light = self.light
        if len(light.channels) > 1 and not light.separate:
            kept = (channel for channel in light.channels if abs(channel.slot) * light.spacing <= bandwidth / 2)
            self.emit_light(replace(light, channels=tuple(kept)))


class FrameKernel(PythonKernel):
    """Calls `function(*inputs, *outputs)` on views of the wires as [frame, lane, item], and it writes the outputs.

    Any variates come as keywords, a row for each frame. It returns the number of FFTs that it took, if any.
    """

    function: Callable[..., int | None]

    def fire(self, first: int, firings: int) -> None:
        views = [
            port.items[first * port.per_firing : (first + firings) * port.per_firing]
            .reshape(firings, port.per_firing, -1)
            .transpose(0, 2, 1)
            for port in (*self.binding.inputs, *self.binding.outputs)
            if port
        ]
        variates = {name: rows[first : first + firings] for name, rows in self.binding.variates.items()}
        with self.binding.blame():
            self.ffts += self.function(*views, **variates) or 0


class SpectralFilter(FrameBlock):
    """Multiplies each frame's spectrum by a frequency response."""

    abstract = True
    work = 4

    def configure(self) -> None:
        super().configure()
        self.emit(unit=self.input.unit)

    def respond_with(self, response: Array) -> None:
        """`response` is [bin], or [lane, bin]."""
        self._gains = np.asarray(response / self.input.frame, complex)

    def kernel(self) -> Kernel:
        return FrameKernel(self.filter)

    def filter(self, given: Array, filtered: Array) -> int:
        """An output with shorter frames than the input takes evenly spaced samples, from the first on."""
        frames, lanes, length = given.shape
        space = workspace(lanes, length)
        for group, count in groups(frames, space.capacity):
            self.load(given[group], space.samples[:count])
            space.forward(count)
            space.spectra[:count] *= self._gains
            space.backward(count)
            store(space.samples[:count, :, :: length // filtered.shape[2]], filtered[group])
        return 2 * frames * lanes

    def load(self, given: Array, samples: Array) -> None:
        samples[...] = given


def groups(frames: int, size: int) -> Iterator[tuple[slice, int]]:
    """Runs of at most `size` frames, each with its length."""
    for first in range(0, frames, size):
        yield slice(first, first + size), min(size, frames - first)


def store(samples: Array, wire: Array) -> None:
    # A wire's lanes are interleaved, so in one assignment NumPy would make them its inner loop.
    for lane in range(wire.shape[1]):
        wire[:, lane] = samples[:, lane] if wire.dtype.kind == "c" else samples[:, lane].real
