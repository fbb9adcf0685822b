import functools

import numpy as np
import pytest

from berflow.blocks.codes.polar.code import PolarCode, reliability_order
from berflow.engine.base.errors import BerflowError
from berflow.engine.kernels.streams import available_instruction_sets
from support.coded_links import assert_frame_error_rate
from support.systems import chain, experiment, record


@functools.cache
def transform(n):
    return functools.reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (n.bit_length() - 1))


def link(code, list_size, sigma, *front_end, **bits):
    channel = {"type": "nrz_mapper"}, {"type": "gaussian_noise", "sigma": sigma}, {"type": "bpsk_demapper"}
    decoder = {"type": "polar_decoder", "list_size": list_size}
    return chain({"type": "polar_encoder", **code}, *channel, *front_end, decoder, bits=bits)


def frames(code, list_size, sigma, count):
    wires = record(link(code, list_size, sigma), ["bits", "b3", "b4"], count)
    return (wire.reshape(count, -1) for wire in wires)


def next_llr(llrs, decided):
    """For each path: the LLR of the next bit of u, given its bits so far."""
    if llrs.shape[1] == 1:
        return llrs[:, 0]
    a, b = np.split(llrs, 2, axis=1)
    half = a.shape[1]
    if decided.shape[1] < half:
        return next_llr(np.sign(a * b) * np.minimum(abs(a), abs(b)), decided)
    left = decided[:, :half] @ transform(half) % 2 if half > 1 else decided[:, :1]
    return next_llr(b + (1 - 2 * left) * a, decided[:, half:])


def textbook(code, list_size, llrs):
    paths, metrics = np.zeros((1, 0), int), np.zeros(1)
    for index in range(code.n):
        llr = next_llr(np.tile(llrs, (len(paths), 1)), paths)
        values = (0, 1) if index in code.information else (0,)
        paths = np.vstack([np.pad(paths, ((0, 0), (0, 1)), constant_values=value) for value in values])
        metrics = np.concatenate([metrics + np.maximum((2 * value - 1) * llr, 0) for value in values])
        best = np.argsort(metrics)[:list_size]
        paths, metrics = paths[best], metrics[best]
    carried = (paths @ transform(code.n) % 2 if code.systematic else paths)[:, code.information]
    failed = (carried @ code.crc.parity_checks.T % 2).any(axis=1) if code.crc else [False]
    return carried[np.argmin(failed), : code.k]


def test_the_encoder_is_the_kronecker_power():
    code = PolarCode(32, 16)
    assert code.information.tolist() == [7, 11, 13, 14, 15, 19, 21, 22, 23, 25, 26, 27, 28, 29, 30, 31]
    assert np.array_equal(code.encode(np.eye(16)), transform(32)[code.information])


@pytest.mark.parametrize(("n", "construction"), [(1024, "nr"), (4096, "polarization_weight")])
def test_setting_a_bit_of_an_index_makes_it_more_reliable(n, construction):
    """So the systematic encoder is right for every n and k."""
    rank, indices = np.argsort(reliability_order(n, construction)), np.arange(n)
    assert all((rank[indices | 1 << bit] >= rank).all() for bit in range(n.bit_length() - 1))


def test_a_systematic_word_holds_the_message_and_its_crc():
    code = PolarCode(64, 30, crc="crc6", systematic=True)
    words = code.encode(np.eye(30))
    assert np.array_equal(words[:, code.information], code.crc.generator)
    assert not np.delete(words @ transform(64) % 2, code.information, axis=1).any()


@pytest.mark.parametrize(
    ("code", "list_size"),
    [
        ({"n": 32, "k": 16}, 1),
        ({"n": 32, "k": 20, "systematic": True}, 2),
        ({"n": 32, "k": 14, "crc": "crc6"}, 4),
        ({"n": 32, "k": 14, "crc": "crc6", "systematic": True}, 16),
        ({"n": 32, "k": 15, "crc": "crc8", "construction": "polarization_weight"}, 32),
    ],
)
def test_every_frame_decodes_as_in_the_textbook(code, list_size):
    sent, llrs, decoded = frames(code, list_size, 1.0, 21)
    assert (sent != decoded).any()
    assert np.array_equal(decoded, [textbook(PolarCode(**code), list_size, frame) for frame in llrs])


@pytest.mark.parametrize(("n", "k", "list_size"), [(64, 5, 32), (16, 3, 16), (32, 3, 8), (2, 1, 2), (4, 4, 1)])
@pytest.mark.parametrize("isa", available_instruction_sets())
def test_a_list_of_all_words_is_maximum_likelihood(n, k, list_size, isa, monkeypatch):
    monkeypatch.setenv("BERFLOW_ISA", isa)
    _, llrs, decoded = frames({"n": n, "k": k}, list_size, 3.0, 101)
    messages = np.arange(2**k)[:, None] >> np.arange(k) & 1
    assert np.array_equal(decoded, messages[(llrs @ PolarCode(n, k).encode(messages).T).argmin(axis=1)])


@pytest.mark.parametrize("list_size", [1, 4])
def test_ties_favour_no_codeword(list_size):
    coarse = {"type": "quantiser", "levels": 3, "step": 4}
    links = [link({"n": 32, "k": 16}, list_size, 0.8, coarse, probability=ones) for ones in (0, 1)]
    zeros, ones = (experiment(each).count_errors((0,), 20_000, 1).word_errors for each in links)
    assert ones > 2000
    assert zeros == pytest.approx(ones, rel=0.08)


def test_the_published_point():
    """From AFF3CT's reference curves."""
    assert_frame_error_rate("polar_awgn", {"ebn0_db": 3, "systematic": True}, 40_000, 1.54e-3, 500)


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"n": 1000}, "Use 512 or 1024"),
        ({"n": 2048}, "polarization_weight"),
        ({"n": 64, "k": 60, "crc": "crc6"}, "60 information bits and 6 of the CRC do not fit in 64"),
        ({"list_size": 6}, "Use 4 or 8"),
    ],
)
def test_bad_parameters(parameters, complaint):
    with pytest.raises(BerflowError, match=complaint):
        experiment("polar_awgn", **parameters)
