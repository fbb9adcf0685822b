"""Biased runs whose truth is known, and how often over many seeds each is trusted and right."""

import math
from typing import NamedTuple

from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Settings
from berflow.estimators.methods import estimate
from berflow.estimators.written.importance import BiasedSampler, written_biases
from support.phase_average import many_channel_ber, wdm_crosstalk_ber
from support.references import DPSK, OOK_NONCOHERENT, WDM_CROSSTALK, WDM_CROSSTALK_BEST, Reference
from support.systems import chain, experiment

FAINT = {"bit_rate": 25e6, "background_power": 0.1e-9, "tail": 0, "signal_power": 1.2e-9}
SIGMA = 0.2
BPSK_BER = math.erfc(1 / SIGMA / math.sqrt(2)) / 2


class Case(NamedTuple):
    name: str
    netlist: str | dict
    parameters: dict
    truth: float
    settings: dict


class Score(NamedTuple):
    runs: int
    trusted: int
    right: int  # of the trusted ones
    most_trials: int


def score(case, seeds, method="importance"):
    system = experiment(case.netlist, **case.parameters)
    results = [estimate(system, Driver(Settings(method, max_time=600, seed=seed, **case.settings))) for seed in seeds]
    trusted = [result for result in results if result.trusted]
    right = sum(result.interval[0] <= case.truth <= result.interval[1] for result in trusted)
    return Score(len(results), len(trusted), right, max(result.trials for result in results))


def controlled(netlist, block):
    """The same netlist, with the sent bits on a block's control input."""
    return netlist | {"connections": [*netlist["connections"], f"bits -> {block}.control"]}


def opposite(key, value):
    """A bias that goes up for a 0 and down for a 1."""
    return {"zero": {key: value}, "one": {key: -value}}


def bpsk(bias, samples=1):
    """With the BER BPSK_BER."""
    noise = {"type": "gaussian_noise", "sigma": SIGMA * math.sqrt(samples), "bias": bias}
    mapper = {"type": "nrz_mapper", "samples_per_bit": samples}
    return controlled(chain(mapper, noise, {"type": "integrator"}, {"type": "slicer"}), "b1")


def rectified_ook(bias):
    """A 0 fails upwards and downwards alike, so the BER is 1.5 BPSK_BER."""
    noise = {"type": "gaussian_noise", "sigma": SIGMA / 2, "bias": bias}
    blocks = (
        {"type": "nrz_mapper", "low": 0},
        noise,
        {"type": "envelope_detector"},
        {"type": "slicer", "threshold": 0.5},
    )
    return controlled(chain(*blocks), "b1")


def product_dpsk(ebn0, samples=1, probability=0.5, bias=None):
    """Noise on the earlier symbol fails as often as noise on the counted one."""
    return chain(
        {"type": "differential_encoder"},
        {"type": "nrz_mapper", "samples_per_bit": samples},
        {"type": "complex_noise", "ebn0": ebn0, "bias": bias},
        {"type": "integrator"},
        {"type": "differential_detector"},
        {"type": "slicer"},
        bits={"probability": probability},
    )


def _shift_up(name, power, shift, truth, **settings):
    return Case(name, "ppm_shift_up", {"signal_power": power, "shift": shift}, truth, settings)


def _bpsk(name, bias, samples=1, **settings):
    return Case(f"BPSK, {name}", bpsk(bias, samples), {}, BPSK_BER, settings)


def _rectified(key, value):
    return Case(
        f"rectified OOK, one-sided {key}", rectified_ook(opposite(key, value)), {}, 1.5 * BPSK_BER, {"bits": 9000}
    )


WRONG = [  # must come out untrusted
    _shift_up("shift 45000 at 11.8 pW, 1000 bits", 11.8e-12, 45000, 6.231e-6, bits=1000),
    _shift_up("shift 65000 at 12.5 pW, 10000 bits", 12.5e-12, 65000, 1.019e-9, bits=10000),
    Case("shift 20 in faint light, 1000 bits", "ppm_shift_up", FAINT | {"shift": 20}, 3.779e-4, {"bits": 1000}),
    Case("shift 20 in faint light, 20000 bits", "ppm_shift_up", FAINT | {"shift": 20}, 3.779e-4, {"bits": 20000}),
    Case("CIS offset 0, 20000 bits", "ppm_cis", {"offset": 0}, 4.866e-5, {"bits": 20000}),
    Case("CIS by sample", "ppm_cis", {"offset": 10000, "condition": "sample"}, 4.866e-5, {"bits": 5000}),
    _bpsk("shift to one side", {"shift": 1}, bits=20000),
    _bpsk("shift twice too far", {"inward": 2}, bits=20000),
    _bpsk("tail past the threshold", opposite("tail", 1.01), bits=20000),
    _bpsk("fold past the threshold", opposite("fold", 1.01), bits=20000),
    _bpsk("tail on each of 2 samples", opposite("tail", 0.8), 2, bits=5000),
    _bpsk("tail on each of 2 samples, for longer", opposite("tail", 0.8), 2, bits=50000),
    _bpsk("tail on each of 4 samples", opposite("tail", 0.6), 4, bits=20000),
    _bpsk("fold on each of 4 samples", opposite("fold", 0.6), 4, bits=20000),
    _rectified("shift", 0.5),
    _rectified("tail", 0.48),
    Case("DPSK, the counted symbol alone", product_dpsk(14.5, bias={"inward": 0.9}), {}, 2.877e-13, {"bits": 20000}),
]

# A loose accuracy stops a run as soon as it is trusted, which is when its interval is the least sure.
RIGHT = [
    _shift_up("shift 16000 at 11.6 pW", 11.6e-12, 16000, 4.866e-5, accuracy=0.2),
    Case("CIS offset 5000", "ppm_cis", {"offset": 5000}, 4.866e-5, {"accuracy": 0.2}),
    _bpsk("shift", opposite("shift", 1), accuracy=0.05),
    _bpsk("weak shift", {"inward": 0.5}, accuracy=0.2),
    _bpsk("scale", {"scale": 4}, accuracy=0.2),
    _bpsk("tail", opposite("tail", 0.9), accuracy=0.05),
    _bpsk("fold", opposite("fold", 0.9), accuracy=0.05),
]

DOUBTFUL = [  # may come out either way, but must be right if trusted
    _shift_up("shift 30000 at 11.6 pW, 100000 bits", 11.6e-12, 30000, 4.866e-5, bits=100_000),
    _bpsk("shift 1.5 times too far", {"inward": 1.5}, bits=20000),
    _bpsk("shift 1.6 times too far", {"inward": 1.6}, bits=50000),
    _bpsk("narrow law beyond the threshold", {"inward": 1.4, "scale": 0.75}, bits=20000),
    _bpsk("scale on 8 samples", {"scale": 2}, 8, bits=50000),
]


def _tuned(reference, budget):
    return Case(str(reference), *reference[:3], {"accuracy": 0.03}), budget


def _crosstalk(truth, **parameters):
    """The tables' four digits are too few for the narrow intervals that the g-method gives."""
    return _tuned(Reference("wdm_crosstalk", parameters, truth(**parameters)), 200_000)


ADAPTIVE = [  # each with the most trials that it may take
    _tuned(DPSK[-1], 300_000),
    _tuned(OOK_NONCOHERENT[-1], 300_000),
    *(_crosstalk(wdm_crosstalk_ber, **row.parameters) for row in WDM_CROSSTALK + WDM_CROSSTALK_BEST),
    _crosstalk(wdm_crosstalk_ber, channels=2, xsr_db=-20),
    _crosstalk(many_channel_ber, channels=16, xsr_db=-35, threshold=0.35),
    _crosstalk(many_channel_ber, channels=64, xsr_db=-42, threshold=0.5),
    _crosstalk(many_channel_ber, channels=64, xsr_db=-38, threshold=0.25),
]


def apd_ook(bias, model="wmc", off_power=1e-9):
    """One sample a bit, with about 2 primaries for a 0 and 20 for a 1, and a gain of 50."""
    laser = {"type": "laser", "on_power": 10e-9, "off_power": off_power}
    apd = {"type": "apd", "gain": 50, "wavelength": 1e-6, "model": model, "bias": bias}
    return controlled(chain(laser, apd, {"type": "slicer", "threshold": 1.8e-7}, bits={"rate": 2.5e9}), "b1")


def biased_window(netlist, path, count, **parameters):
    """A block's window after a run with its written bias, and the bias's weighing."""
    system = experiment(netlist, **parameters)
    trials = system.trials(("biased",), count)
    trials.draw()
    weighings = BiasedSampler(written_biases(system)).weigh(trials)[1]
    return trials.window(path), weighings[path]
