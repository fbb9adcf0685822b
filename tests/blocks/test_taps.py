"""Taps that are typed as in MATLAB, complex, very many, or in a file."""

import itertools
import json
import pickle

import numpy as np
import pytest
from scipy import signal, special

import berflow
from berflow.blocks.filters.convolution import Convolver, convolve
from berflow.engine.base.errors import BerflowError
from berflow.engine.planning.plan import Plan
from berflow.studies.sources import open_netlist
from support.command_line import invoke
from support.systems import assert_right, chain, diagram, measure, record

RANDOM = np.random.default_rng(1)
LONG = RANDOM.normal(size=3000)
LONG_COMPLEX = LONG + 1j * RANDOM.normal(size=3000)
NOISES = ["gaussian_noise", "complex_noise"]


def through(noise, *blocks, words=300, chunk=37, samples=1):
    link = chain({"type": "nrz_mapper", "samples_per_bit": samples}, {"type": noise, "sigma": 1}, *blocks)
    del link["blocks"]["errors"]
    link["connections"] = [link["connections"][0].removesuffix(" -> errors.received")]
    return record(link, ["b1", f"b{len(blocks) + 1}"], words, chunk)


def binary_link(channel, sigma=0.3):
    return chain({"type": "nrz_mapper"}, channel, {"type": "gaussian_noise", "sigma": sigma}, {"type": "slicer"})


def ber_with_echoes(echoes, sigma=0.3):
    signs = np.array(list(itertools.product((-1, 1), repeat=len(echoes))))
    return special.ndtr(-(1 + signs @ echoes) / sigma).mean()


@pytest.fixture
def ffts(monkeypatch):
    calls, apply = [], Convolver.apply
    monkeypatch.setattr(Convolver, "apply", lambda self, x, y: (calls.append(len(y)), apply(self, x, y)))
    return calls


def test_a_denominator_typed_as_in_matlab():
    link = binary_link({"type": "iir_filter", "denominator": ["1 -0.5"]})
    assert_right(measure(link), ber_with_echoes(0.5 ** np.arange(1, 13)), 0.05)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    ("block", "b", "a"),
    [
        ({"type": "gain", "gain": "2-3j"}, [2 - 3j], [1]),
        ({"type": "fir_filter", "taps": "[0.8, 0.3+0.4j, 0.2, -j, 1, 2]"}, [0.8, 0.3 + 0.4j, 0.2, -1j, 1, 2], [1]),
        ({"type": "iir_filter", "denominator": "[2j, 1+j]"}, [1], [2j, 1 + 1j]),
        ({"type": "iir_filter", "numerator": [1, 2j, 3, 4j], "denominator": [1, 0.5]}, [1, 2j, 3, 4j], [1, 0.5]),
        ({"type": "iir_filter", "numerator": LONG_COMPLEX[:99], "denominator": [2, 1]}, LONG_COMPLEX[:99], [2, 1]),
        ({"type": "iir_filter", "numerator": LONG[:99], "denominator": [2, 1j]}, LONG[:99], [2, 1j]),
    ],
)
def test_complex_coefficients_match_scipy(block, b, a, noise):
    x, y = through(noise, block)
    np.testing.assert_allclose(y, signal.lfilter(b, a, x), atol=1e-12)


def test_a_long_numerator_is_convolved_by_fft(ffts):
    x, y = through(NOISES[0], {"type": "iir_filter", "numerator": LONG, "denominator": [2, -1]}, words=5000, chunk=2000)
    np.testing.assert_allclose(y, signal.lfilter(LONG, [2, -1], x), atol=1e-10, rtol=0)
    assert 2000 in ffts


def test_the_noise_that_a_demapper_expects_follows_complex_taps():
    blocks = {"type": "fir_filter", "taps": [1, 2j]}, {"type": "gain", "gain": "3j"}
    link = chain(
        {"type": "qam_mapper", "order": 4}, {"type": "complex_noise", "sigma": 0.5}, *blocks, {"type": "qam_decider"}
    )
    assert Plan(diagram(link)).blocks["b4"].input.noise.variance() == pytest.approx(0.25 * 5 * 9)


def test_complex_taps_before_a_sampler():
    taps = [0, 0, 0, 0, 0, 0, 0, 1j, 3, 0.5 + 0.25j]  # one symbol late
    x, y = through("complex_noise", {"type": "fir_filter", "taps": taps}, {"type": "sampler"}, samples=8)
    np.testing.assert_allclose(y, signal.lfilter(taps, 1, x)[3::8], atol=1e-12)


def test_a_complex_gain_in_a_loop_and_a_complex_constant():
    blocks = {
        "one": {"type": "constant", "value": "1-2j"},
        "sum": {"type": "adder"},
        "late": {"type": "delay"},
        "turn": {"type": "gain", "gain": "0.5j"},
    }
    [y] = record({"blocks": blocks, "connections": ["one -> sum -> late -> turn -> sum.b"]}, ["sum"], 20, 7)
    np.testing.assert_allclose(y, signal.lfilter([1], [1, -0.5j], np.full(20, 1 - 2j)))


@pytest.mark.parametrize(("decider", "error"), [({}, 0), ({"phase": 0}, 0.2)])
def test_a_phase_error_costs_qpsk_what_it_should(decider, error):
    link = chain(
        {"type": "qam_mapper", "order": 4},
        {"type": "gain", "gain": "3 * exp(0.2j)"},
        {"type": "complex_noise", "ebn0": 13},
        {"type": "qam_decider", **decider},
    )
    truth = special.ndtr(-2 * np.sqrt(10**1.3) * np.cos(np.pi / 4 + np.array([error, -error]))).mean()
    assert_right(measure(link), truth, 0.05)


@pytest.mark.parametrize(("noise", "taps"), [(NOISES[0], LONG), (NOISES[1], LONG), (NOISES[1], LONG_COMPLEX)])
@pytest.mark.parametrize("chunk", [7, 1500, 30_000])
def test_a_long_filter_gives_the_same_at_any_chunk_size(noise, taps, chunk, ffts):
    x, y = through(noise, {"type": "fir_filter", "taps": taps}, words=max(3500, chunk), chunk=chunk)
    np.testing.assert_allclose(y, signal.fftconvolve(x, taps)[: len(x)], atol=1e-10, rtol=0)
    assert (chunk in ffts) == (chunk > 7)


@pytest.mark.parametrize("lengths", [(256, 100_000), (1000, 1001), (5000, 777)])
def test_convolution_matches_numpy_and_keeps_silence_silent(lengths):
    taps, values = (RANDOM.random(length) for length in lengths)
    values[len(values) // 3 :] = 0
    found, exact = convolve(values, taps), np.convolve(values, taps)
    np.testing.assert_allclose(found, exact, atol=1e-11, rtol=0)
    assert not found[exact == 0].any()


def test_a_deep_ber_through_a_long_filter(ffts):
    taps = np.zeros(700)
    taps[[0, -1]] = 1, 0.3
    assert_right(
        measure(binary_link({"type": "fir_filter", "taps": taps}, 0.1), accuracy=0.1), ber_with_echoes([0.3], 0.1), 0.1
    )
    assert ffts


class Equaliser(berflow.Block):
    inputs = outputs = {"wave": "complex"}
    channel = berflow.parameter(kind="complex_numbers")
    linear = True

    def process(self, x):
        return x / self.channel[0]


@pytest.mark.parametrize("taps", ["[0.6+0.8j]", "h.npy"])
def test_a_users_block_takes_complex_lists_and_files(taps, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", [0.6 + 0.8j])
    link = chain(
        {"type": "qam_mapper", "order": 4},
        {"type": "fir_filter", "taps": "$h"},
        {"type": "complex_noise", "ebn0": 8},
        {"type": Equaliser, "channel": "$h"},
        {"type": "qam_decider"},
    ) | {"parameters": {"h": taps}}
    [row] = berflow.run(link, out="r.json")
    assert_right(row, special.ndtr(-np.sqrt(2 * 10**0.8)), 0.05)
    assert berflow.run(link, out="r.json", resume=True)[0].seconds == row.seconds


def test_complex_values_and_files_are_drawn_and_tabulated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", [1, 0.1j])
    blocks = {"type": "fir_filter", "taps": "h.npy"}, {"type": "gain", "gain": "$g"}, {"type": "qam_decider"}
    link = chain({"type": "qam_mapper", "order": 4}, *blocks) | {"parameters": {"g": "exp(j)"}}
    (tmp_path / "link.yaml").write_text(json.dumps(link))
    assert invoke("draw", "link.yaml", "--out", "link.dot").returncode == 0
    assert all(text in (tmp_path / "link.dot").read_text() for text in ("taps = h.npy", "gain = 0.540302+0.841471j"))
    results = berflow.run(link, sweep={"g": "2j,exp(j)"}, method="mc", bits=100, out="r.csv")
    assert "0.540302+0.841471j" in repr(results)
    assert berflow.load("r.csv") == results


@pytest.mark.parametrize(("name", "text"), [("taps.csv", "1\n0.3\n"), ("my taps (2).txt", "1 0.3\r\n")])
def test_taps_from_a_file(name, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(text)
    link = binary_link({"type": "fir_filter", "taps": name})
    assert_right(berflow.run(link, out="r.json")[0], ber_with_echoes([0.3]), 0.05)
    sent = pickle.loads(pickle.dumps(open_netlist(link).resolve())).nodes["b1"].values["taps"]
    assert (sent, sent.path.name) == ((1, 0.3), name)
    (tmp_path / name).write_text("1\n0.25\n")
    with pytest.raises(BerflowError, match=r"cannot resume: the file .* has changed"):
        berflow.run(link, out="r.json", resume=True)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("tap.csv", {}, "Did you mean 'taps.csv'"),
        ("../taps.csv", {}, "outside the netlist's folder"),
        ("bad.csv", {}, "b1.taps: .*'x'"),
        ("taps.csv", {"out": "taps.csv"}, "the run reads this file"),
    ],
)
def test_a_bad_file_of_taps_is_refused(name, options, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taps.csv").write_text("1\n0.3\n")
    (tmp_path / "bad.csv").write_text("1\nx\n3\n")
    with pytest.raises(BerflowError, match=words):
        berflow.run(binary_link({"type": "fir_filter", "taps": name}), **options)
