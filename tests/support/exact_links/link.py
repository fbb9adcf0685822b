"""From hops to a link with a chosen BER.

A hop takes bits and gives bits. `hop.wire(wiring, bits, sigma)` draws it and returns its last block, and
`hop.ber(sigma)` is its exact rate, which rises with the noise `sigma`.
"""

import functools
import math
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

PORTS = {
    "adder": (".a", ".b"),
    "multiply": (".a", ".b"),
    "compare": (".a", ".b"),
    "select": (".condition", ".zero", ".one"),
    "balanced_detector": (".plus", ".minus"),
    "serializer": (".first", ".second"),
    "error_counter": (".received", ".sent"),
}


class Link(NamedTuple):
    name: str
    netlist: dict
    ber: float

    def __str__(self):
        """A test id: `parametrize("link", listed(), ids=str)`."""
        return self.name


class Wiring:
    """A netlist that grows block by block."""

    def __init__(self):
        self.blocks, self.connections = {}, []

    def add(self, block_type, *inputs, **parameters):
        """Returns the new block's name. Its type is a built-in one's name, or a class."""
        name = f"{getattr(block_type, '__name__', block_type).lower()}_{len(self.blocks)}"
        self.blocks[name] = {"type": block_type, **parameters}
        ports = PORTS.get(block_type, ("",))
        self.connections += [f"{source} -> {name}{port}" for source, port in zip(inputs, ports, strict=False)]
        return name

    def seldom(self, chance):
        """A source of bits that are 1 with this chance, however small."""
        return self.add("compare", self.add("gaussian_noise", sigma=1), threshold=q_inverse(chance))


def q(z):
    return ndtr(-z)


def q_inverse(chance):
    return float(-ndtri(chance))


def rounded(value, digits=3):
    return float(f"{value:.{digits}g}")


def noise_for(hop, ber):
    """The sigma, in five digits, at which the hop has this BER."""

    @functools.cache
    def excess(log_sigma):
        return math.log(max(hop.ber(math.exp(log_sigma)), 1e-300) / ber)

    start = -2.0
    step = -0.7 if excess(start) > 0 else 0.7
    for _ in range(50):
        if excess(start) * excess(start + step) <= 0:
            return rounded(math.exp(brentq(excess, start, start + step, xtol=1e-5)), 5)
        start += step
    raise ArithmeticError(f"no noise gives {hop} a BER of {ber:g}")


def in_series(name, hops, rates, source="bit_source", **parameters):
    """The hops one after another, each at its rate, behind a source with these parameters.

    A bit arrives wrong if an odd number of hops err, and their errors are taken as independent. Where two hops' errors
    both depend on the data, that is off by a share of about the BER times the ratio of the worst data's error rate to
    the mean. Only echoes make that ratio large.
    """
    wiring, ber = Wiring(), 0.0
    wire = bits = wiring.add(source, **parameters)
    for hop, rate in zip(hops, rates, strict=True):
        sigma = noise_for(hop, rate)
        wire = hop.wire(wiring, wire, sigma)
        ber += (1 - 2 * ber) * float(hop.ber(sigma))
    wiring.add("error_counter", wire, bits)
    return Link(name, {"blocks": wiring.blocks, "connections": wiring.connections}, ber)
