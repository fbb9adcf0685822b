"""Seeded random receivers, and a comparison of the methods on them where Monte Carlo can judge."""

import math
import random

import numpy as np

from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from berflow.estimators.tilt.method import bids
from support.systems import experiment, record

PHOTON_JOULES = 1.986e-19  # at 1 µm
ELECTRON = 1.602e-19


class _Link:
    """Grows a netlist from the bits to the counter. One bit lasts a second, and `noise` scales every noise."""

    def __init__(self, seed, noise):
        self.random, self.noise = random.Random(seed), noise
        self.blocks, self.connections = {}, []
        self.pick = self.random.choice
        self.samples = self.pick([1, 2, 3, 4, 6])  # in a symbol or a slot
        self.noise_type = "gaussian_noise"

    def add(self, type_name, *inputs, **parameters):
        name = f"{type_name}{len(self.blocks)}"
        self.blocks[name] = {"type": type_name, **parameters}
        ports = {"adder": [".a", ".b"], "error_counter": [".received", ".sent"]}.get(type_name, [""])
        self.connections += [f"{source} -> {name}{port}" for source, port in zip(inputs, ports, strict=False)]
        return name

    def netlist(self):
        return {"blocks": self.blocks, "connections": self.connections}

    def maybe_late(self, wire):
        return self.add("delay", wire, samples=self.random.randint(0, 7)) if self.random.random() < 0.3 else wire

    def small(self):
        return round(self.random.uniform(-0.2, 0.2), 3)

    def filtered(self, wire):
        match self.pick(["delay", "fir", "late fir", "iir", "echo", "loop", "rates", "gain", "cosine"]):
            case "delay":
                return self.add("delay", wire, samples=self.random.randint(1, 9))
            case "fir":
                return self.add("fir_filter", wire, taps=[1, *(self.small() / 2 for _ in range(self.pick([1, 5])))])
            case "late fir":
                return self.add("fir_filter", wire, taps=[self.small(), 0, 1, self.small() / 2])
            case "iir":
                return self.add("iir_filter", wire, numerator=[1, self.small()], denominator=[1, self.small()])
            case "echo":
                late = self.add("delay", wire, samples=self.random.randint(1, 13))
                return self.add("adder", wire, self.add("gain", late, gain=self.small()))
            case "loop":
                total = self.add("adder", wire)
                late = self.add("delay", total, samples=self.pick([1, 2, 3]))
                self.connections.append(f"{self.add('gain', late, gain=self.small())} -> {total}.b")
                return total
            case "rates":
                times = self.pick([2, 3])
                fast = self.maybe_late(self.add("repeat", wire, times=times))
                return self.add("decimate", self.noisy(fast), every=times, phase=self.random.randrange(times))
            case "cosine" if self.samples > 2:
                return self.add("raised_cosine_filter", wire, span=2, rolloff=0.9, root=False)
        return self.add("gain", wire, gain=1.1)

    def noisy(self, wire):
        sigma = self.noise * self.random.uniform(0.3, 1)
        if self.random.random() < 0.6:
            return self.add(self.noise_type, wire, sigma=sigma)
        source = self.maybe_late(self.add(self.noise_type, sigma=sigma))
        return self.add("adder", wire, self.add("fir_filter", source, taps=[0.7, self.small(), -0.5]))

    def crosstalk(self, wire):
        other = self.add("nrz_mapper", self.add("bit_source"), samples_per_bit=self.samples, low=-0.05, high=0.05)
        return self.add("adder", wire, self.maybe_late(other))

    def detected(self, wire, samples_per_bit):
        """The current, scaled so that a pulse is about 1."""
        rate = samples_per_bit / self.samples  # slots a second
        primaries = 6 * rate / self.noise**2
        light = {"on_power": primaries * PHOTON_JOULES, "off_power": self.pick([0, 0.2]) * primaries * PHOTON_JOULES}
        wire = self.add("laser", wire, **light, rise_time=self.pick([0, 0.3 / rate]))
        if self.random.random() < 0.5:
            return self.add("gain", self.add("pin", wire, wavelength=1e-6), gain=1 / (primaries * ELECTRON))
        wire = self.add("apd", wire, wavelength=1e-6, gain=50, ionization_ratio=self.pick([0, 0.05]))
        return self.add("gain", wire, gain=1 / (50 * primaries * ELECTRON))

    def transmitter(self, family, wire):
        if family == "ppm":
            order, guard = self.pick([2, 4, 8]), self.pick([0, 0, 1, 3])
            wire = self.add("ppm_encoder", wire, order=order, samples_per_slot=self.samples, guard_slots=guard)
            return self.detected(self.maybe_late(wire), (order + guard) * self.samples / math.log2(order))
        if family == "ook":
            return self.detected(self.add("repeat", wire, times=self.samples), self.samples)
        if family == "nrz":
            return self.add("nrz_mapper", wire, samples_per_bit=self.samples)
        if family != "pam":
            self.noise_type = "complex_noise"
        return self.add(f"{family}_mapper", wire, order=self.pick([4, 8]), samples_per_symbol=self.samples)

    def decider(self, family, wire):
        if family == "ook":
            return self.add("slicer", wire, threshold=float(record(self.netlist(), [wire], 500)[0].mean()))
        if family in ("pam", "qam"):
            size = float(np.sqrt(np.mean(np.abs(record(self.netlist(), [wire], 500)[0]) ** 2)))
            scale = {"gain": size} if family == "qam" else {"low": -1.35 * size, "high": 1.35 * size}
            return self.add(f"{family}_decider", wire, **scale)
        return self.add({"ppm": "ppm_decoder", "nrz": "slicer", "psk": "psk_decider"}[family], wire)


def random_link(seed, noise):
    link = _Link(seed, noise)
    family = link.pick(["ppm", "ppm", "ook", "nrz", "nrz", "pam", "qam", "psk"])
    bits = link.add("bit_source", rate=1, probability=link.pick([0.5, 0.5, 0.3, 0.5 if family == "ook" else 1]))
    wire = link.transmitter(family, link.maybe_late(bits))
    stages = [link.noisy, *(link.filtered for _ in range(link.pick([1, 2, 3])))]
    stages += [link.crosstalk] * (family in ("nrz", "pam") and link.random.random() < 0.4)
    link.random.shuffle(stages)
    for stage in stages:
        wire = stage(wire)
    if link.random.random() < 0.6:
        wire = link.add("integrator", wire, tail=link.pick([0, -0.05]))
    else:
        wire = link.add("sampler", wire, offset=link.pick([0, 0.1, -0.1]))
    if link.random.random() < 0.3:
        wire = link.noisy(link.maybe_late(wire))
    link.add("error_counter", link.maybe_late(link.decider(family, wire)), link.maybe_late(bits))
    return link.netlist()


def link_with_few_errors(seed):
    """The experiment of the first noise level with a BER under 2%, or of the last that was tried."""
    for step in range(9):
        found = experiment(random_link(seed, 0.8 * 0.75**step))
        if run(found, "mc", bits=4000).ber < 0.02:
            break
    return found


def run(found, method, **settings):
    return estimate(found, Driver(Settings(method=method, max_time=600, **settings)))


def tilted(found, g_method, **settings):
    """The derived tilt, even where auto would take Monte Carlo; None if there is none."""
    offers = list(bids(found, Driver(Settings(max_time=600, g_method=g_method, **settings))))
    return offers[0].run(lambda _: False) if offers else None


def z_score(one, other):
    deviations = [(each.interval[1] - each.interval[0]) / 3.92 for each in (one, other)]
    return (one.ber - other.ber) / math.hypot(*deviations)
