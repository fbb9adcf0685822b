"""Short ways to put frames through the blocks of a fibre link."""

import numpy as np

from berflow.engine.kernels.python_kernel import PythonKernel
from berflow.engine.model.block import Block
from berflow.engine.planning.plan import Plan
from support.systems import diagram, record

LIGHT_SPEED = 299792458.0
WAVELENGTH = 1550e-9


def beta2(dispersion):
    return -dispersion * WAVELENGTH**2 / (2 * np.pi * LIGHT_SPEED)


def player(frames, rate, samples_per_symbol=1):
    """A block type that gives `frames`, as [frame, sample] or [frame, sample, lane], over and over."""
    frames = np.asarray(frames)

    class Player(Block):
        inputs = {}
        outputs = {"out": {"c": "complex", "f": "real"}.get(frames.dtype.kind, "bit")}

        def configure(self):
            self.produces = length = frames.shape[1]
            self.fixed_rate = rate / length
            self.emit(frame=length, lanes=frames[0, 0].size, samples_per_symbol=samples_per_symbol)

        def kernel(self):
            return PythonKernel(lambda count: np.concatenate(frames[np.arange(count) % len(frames)]))

    return {"type": Player}


def line(*blocks):
    """A netlist of the blocks (named b0, b1, ...) one after another."""
    named = {f"b{index}": block for index, block in enumerate(blocks)}
    return {"blocks": named, "connections": [" -> ".join(named)] if len(named) > 1 else []}


def output(netlist, frames=1, name=None, **options):
    """[frame, item], then the lane if there are several; of the last block by default."""
    (values,) = record(netlist, [name or list(netlist["blocks"])[-1]], frames, **options)
    return values.reshape(frames, -1, *values.shape[1:])


def warnings_of(netlist, **parameters):
    plan = Plan(diagram(netlist, **parameters), needs_counter=False)
    return plan.warnings(plan.blocks)


def through(field, rate, *blocks, samples_per_symbol=1):
    """One frame through the blocks."""
    return output(line(player([field], rate, samples_per_symbol), *blocks))[0]


def multiplexed(channels, rate, *after, samples_per_symbol=1, **multiplexer):
    """A netlist that puts one frame of each field on the grid, and then through the blocks."""
    adders = [{"type": "wdm_multiplexer", **multiplexer}] * (len(channels) - 1)
    netlist = line(player([channels[0]], rate, samples_per_symbol), *adders, *after)
    sources = {f"c{n}": player([field], rate, samples_per_symbol) for n, field in enumerate(channels[1:], 1)}
    netlist["connections"] += [f"c{n} -> b{n}.add" for n in range(1, len(channels))]
    return {**netlist, "blocks": sources | netlist["blocks"]}
