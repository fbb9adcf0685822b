from fractions import Fraction

import numpy as np
import pytest

from berflow.blocks.codes.scppm.code import ScppmCode
from berflow.engine.base.errors import BerflowError
from support.coded_links import assert_frame_error_rate
from support.systems import chain, experiment, record

KEPT = {"1/3": "111111", "1/2": "110110", "2/3": "110010"}
INTERLEAVER = [(11 * j + 210 * j * j) % 15120 for j in range(15120)]


def crc(bits):
    register = 0xFFFFFFFF
    for bit in bits:
        register = (register << 1 & 0xFFFFFFFF) ^ (0x20044009 if register >> 31 != bit else 0)
    return [int(digit) for digit in f"{register:032b}"]


def kept(rate, steps):
    return np.array([KEPT[rate][i % 6] == "1" for i in range(3 * steps)])


@pytest.mark.parametrize(("rate", "k"), [("1/3", 5006), ("1/2", 7526), ("2/3", 10046)])
def test_the_encoder_follows_the_steps_of_the_standard(rate, k):
    assert crc(np.unpackbits(np.uint8([1, 2, 3, 4]))) == [int(digit) for digit in f"{0xF33CB7D3:032b}"]
    message = np.random.default_rng(0).integers(2, size=k).tolist()
    u = message + crc(message)
    outer = np.column_stack([np.convolve(u, taps) % 2 for taps in ([1, 0, 1], [1, 1, 1], [1, 1, 1])]).ravel()
    word = outer[kept(rate, k + 34)][INTERLEAVER].cumsum() % 2
    assert np.array_equal(ScppmCode(Fraction(rate)).encode([message])[0], word)


def bcjr(weights, before, after, last):
    """The chance of each branch at each step, on a trellis that starts in state 0."""
    states = np.eye(len(last))
    matrices = np.einsum("tb,bi,bj->tij", weights, states[before], states[after], optimize=True)
    forward, backward = [states[0]], [np.array(last, float)]
    for early, late in zip(matrices[:-1], matrices[:0:-1], strict=True):
        forward.append((a := forward[-1] @ early) / a.sum())
        backward.append((b := late @ backward[-1]) / b.sum())
    return np.array(forward)[:, before] * weights * np.array(backward[::-1])[:, after]


def textbook(logs, rate, steps, iterations):
    """From the log-likelihood of each slot, with every branch of both trellises written out."""
    order = logs.shape[1]
    bits = order.bit_length() - 1
    state, symbol = np.divmod(np.arange(2 * order), order)
    inner_bits = ((symbol ^ (state * order + symbol) >> 1)[:, None] >> np.arange(bits)[::-1]) & 1
    u, old, older = np.arange(8) >> np.array([[2], [1], [0]]) & 1
    outer_bits = np.column_stack([u ^ older, u ^ old ^ older, u ^ old ^ older])
    places = np.flatnonzero(kept(rate, steps))[INTERLEAVER]
    to_inner, to_outer = np.zeros((len(logs), bits)), np.zeros((steps, 3))
    for _ in range(iterations):
        chances = bcjr(np.exp(logs[:, symbol] + to_inner @ inner_bits.T), state, symbol & 1, [1, 1])
        to_outer.flat[places] = np.log((chances @ inner_bits) / (chances @ (1 - inner_bits))) - to_inner
        chances = bcjr(np.exp(to_outer @ outer_bits.T), 2 * old + older, 2 * u + old, [1, 0, 0, 0]) + 1e-300
        to_inner.flat = (np.log((chances @ outer_bits) / (chances @ (1 - outer_bits))) - to_outer).flat[places]
        to_inner = to_inner.clip(-30, 30)
    return chances @ u > chances @ (1 - u)


def gaussian_link(rate, order, sigma, guard_slots=0, **decoder):
    return chain(
        {"type": "scppm_encoder", "rate": rate},
        {"type": "ppm_encoder", "order": order, "guard_slots": guard_slots},
        {"type": "nrz_mapper", "low": 0},
        {"type": "gaussian_noise", "sigma": sigma},
        {"type": "scppm_decoder", **decoder},
    )


@pytest.mark.parametrize(("rate", "order", "sigma"), [("1/3", 4, 0.8), ("2/3", 32, 0.38)])
def test_every_bit_decodes_as_in_the_textbook(rate, order, sigma):
    sent, slots, decoded = record(gaussian_link(rate, order, sigma, 1, iterations=2), ["bits", "b3", "b4"], 1)
    expected = textbook(slots.reshape(-1, order + 1)[:, :order] / sigma**2, rate, len(sent) + 34, 2)
    assert 0.01 < (sent != decoded).mean() < 0.3
    assert np.array_equal(decoded, expected[: len(sent)])


@pytest.mark.parametrize("order", [4, 8, 128, 256])
def test_no_background_and_a_bright_pulse(order):
    link = experiment("scppm_downlink", order=order, signal_photons=50, background_photons=0)
    assert link.count_errors((0,), 1, 1).errors == 0


def test_with_no_light_ties_favour_neither_bit():
    link = experiment("scppm_downlink", order=4, signal_photons=1e-9, background_photons=0, bits__probability=0)
    assert link.count_errors((0,), 1, 1).errors == pytest.approx(7526 / 2, rel=0.05)


def test_a_point_on_the_waterfall():
    """0.65 dB from capacity, where 4% more light gives 20 times fewer errors."""
    parameters = {"order": 16, "signal_photons": 0.98, "background_photons": 0.01}
    assert_frame_error_rate("scppm_downlink", parameters, 50, 0.35, 101)


@pytest.mark.parametrize(("parameters", "complaint"), [({"rate": 0.75}, "1/3, 1/2 or 2/3"), ({"order": 2}, "4 slots")])
def test_bad_parameters(parameters, complaint):
    with pytest.raises(BerflowError, match=complaint):
        experiment("scppm_downlink", **parameters)
