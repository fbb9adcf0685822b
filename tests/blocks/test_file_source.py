from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import berflow
from berflow.blocks.basic.file_source import FileSource
from berflow.engine.base.errors import BerflowError
from berflow.studies.study import files_of
from berflow.testing import run_block
from support.command_line import invoke
from support.recordings import EXPORTS, RATE, VOLTS, rows, saved, sigmf_meta
from support.systems import assert_right, experiment, measure

REALS = np.array([0.5, -1.25, 3e-9])
COMPLEX = np.array([1 + 2j, -0.5j, 3])
BITS = np.array([0, 1, 1, 0], np.uint8)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(content, count=3, **parameters):
    name = f"values{len(list(Path().iterdir()))}"
    with open(name, "wb") as file:
        if isinstance(content, np.ndarray):
            np.save(file, content)
        else:
            file.write(content if isinstance(content, bytes) else content.encode())
    return run_block(FileSource, count, {"file": name, **parameters})


@pytest.mark.parametrize(
    ("content", "parameters", "expected"),
    [
        (REALS, {}, REALS),
        (REALS.astype(">f8")[None], {}, REALS),
        (COMPLEX.astype(np.complex64), {}, COMPLEX),
        (BITS.astype(bool), {}, BITS),
        (BITS.astype(int), {"kind": "real"}, BITS * 1.0),
        (BITS * 1.0, {"kind": "bit"}, BITS),
        (np.column_stack([COMPLEX.real, COMPLEX.imag]), {"kind": "complex"}, COMPLEX),
        ("0.5\n-1.25\n3e-9", {}, REALS),
        ("# a scope's notes\n\n 0.5 # first\n% more\n−1.25\n3E-09\n\n", {}, REALS),
        ("\ufeffvolts\r\n0.5\r\n-1.25\r\n3e-9\r\n", {}, REALS),
        ("0.5\r\n-1.25\r\n3e-9\r\n".encode("utf-16"), {}, REALS),
        ("0.5, -1.25, 3e-9,\n", {}, REALS),
        ("0.5  -1.25 3e-9", {}, REALS),
        ('"time, s","µV"\n"0","0.5"\n"1","-1.25"\n"2","3e-9"\n'.encode("cp1252"), {"column": "µV"}, REALS),
        ("sep=;\nt;v\n0;0,5\n1;-1,25\n2;3E-09\n;\n", {"column": "v"}, REALS),
        ('"0,5"\n"-1,25"\n"3e-9"', {}, REALS),
        ("09:00\t0,5\n09:01\t-1,25\n09:02\t3e-9", {"column": 2}, REALS),
        (",0\n0,0.5\n1,-1.25\n2,3e-9", {"column": 2}, REALS),  # as pandas writes a series with no name
        ("# t v\n0 0.5\n1 -1.25\n2 3e-9", {"column": "v"}, REALS),  # as numpy.savetxt writes a header
        (" (1+2j)\n (-0-0.5j)\n (3+0j)", {}, COMPLEX),
        ("1 + 2i\n-0.5i\n3", {}, COMPLEX),
        ("t,I,Q\n0,1,2\n1,0,-0.5\n2,3,0", {"column": "I", "imaginary_column": "Q"}, COMPLEX),
        ("time,volts\n0,0.5\n1e-9,-1.25\n2e-9,3e-9", {"kind": "complex"}, REALS + 0j),
        ("time,a,b\n0,1,2\n1e-9,0,-0.5\n2e-9,3,0", {"kind": "complex"}, COMPLEX),
        ("1,2\n3,4\n5,6", {"kind": "complex"}, np.array([1 + 2j, 3 + 4j, 5 + 6j])),
        ("0\n1\n1\n0\n", {}, BITS),
        ("01 1\n0\n", {}, BITS),
        ("FALSE\nTRUE\nTRUE\nFALSE\n", {}, BITS),
        ("1\n10\n100\n", {}, np.array([1.0, 10, 100])),
    ],
)
def test_files_as_people_save_them(content, parameters, expected):
    np.testing.assert_array_equal(play(content, 700, **parameters), np.resize(expected, 700), strict=True)


@pytest.mark.parametrize(
    ("content", "parameters", "words"),
    [
        ("", {}, "no numbers"),
        ("volts\n", {}, "no numbers"),
        ("1\n2\nthree\n", {}, "line 3 .* 'three'"),
        ("1.5,2\n3\n", {}, "line 2 .* 1 value"),
        ("u,v\n5,1\n1,2", {}, "(?s)2 columns.*u, v"),
        ("t,volts\n0,1\n1,2", {"column": "volt"}, "Did you mean 'volts'"),
        ("1\nnan\n", {}, "line 2 .* 'nan'"),
        ("0\n1\n2\n", {"kind": "bit"}, "value 3 .* no bit"),
        (COMPLEX, {"kind": "real"}, "complex"),
        ("0,0.5\n1e-9,-0.5\n2e-9,0.25", {"kind": "complex"}, "rises like a time"),
        (REALS, {"delay": 2}, "no effect"),
        (np.zeros((2, 2, 2)), {}, "shape"),
        (np.array([{}]), {}, "numpy.save"),
        (b"\x93NUMPY\x01", {}, "cannot read"),
        (b"\x93NUMPY\x01\x00\x10\x00{'descr': (    \n", {}, "cannot read"),
        pytest.param(f'"{"1.5 " * 40_000}\n2', {}, "quotation marks", id="an open quotation mark"),
        (b"PK\x03\x04\0\0", {}, "cannot read"),
        (b"\x89HDF\0\0", {}, "neither text"),
        (REALS, {"symbol_rate": 1}, "how fast"),
        ("t,v\n0,1\n1e-9,2", {"symbol_rate": 1e10}, "0.1 samples a symbol"),
        (REALS, {"symbol_rate": 1, "rate": 1e5, "samples_per_symbol": 1}, "too far"),
    ],
)
def test_bad_files(content, parameters, words):
    with pytest.raises(BerflowError, match=words):
        play(content, **parameters)


@settings(derandomize=True, max_examples=150, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.text('01.,;\t\n "#-+eij(x', max_size=20), st.sampled_from([{}, {"column": 2}, {"kind": "complex"}]))
def test_any_text_is_played_or_refused(text, parameters):
    try:
        assert np.isfinite(play(text, **parameters)).all()
    except BerflowError as error:
        assert "failed with" not in error.cause


def recorded_link(*blocks, **waveform):
    named = {f"b{index}": block for index, block in enumerate(blocks)}
    return {
        "blocks": {
            "bits": {"type": "file_source", "file": "bits.npy"},
            "waveform": {"type": "file_source", "file": "waveform.npy", **waveform},
            **named,
            "errors": {"type": "error_counter"},
        },
        "connections": [" -> ".join(["waveform", *named, "errors.received"]), "bits -> errors.sent"],
    }


def test_a_recording_is_counted_once_through_and_in_step():
    generator = np.random.default_rng(0)
    bits = generator.random(100_003) < 0.5
    # The noise grows, so the file's start is no fair sample of it.
    noise = generator.normal(size=3 * len(bits)) * np.linspace(0, 1, 3 * len(bits))
    waveform = np.repeat(2.0 * bits - 1, 3) + noise
    np.save("bits.npy", bits)
    np.save("waveform.npy", np.roll(waveform, 4))
    netlist = recorded_link({"type": "integrator"}, {"type": "slicer"}, samples_per_symbol=3, delay=4)
    errors = np.count_nonzero((waveform.reshape(-1, 3).sum(axis=1) > 0) != bits)

    for accuracy in (1e-6, 0.5):
        result = measure(netlist, accuracy=accuracy)
        assert (result.method, result.bits, result.errors, result.trusted) == ("mc", len(bits), errors, True)
    twice = measure(netlist, bits=2 * len(bits))
    assert (twice.errors, twice.trusted) == (2 * errors, False)
    assert "more than once" in twice.warnings[0]


def test_fresh_noise_meets_all_of_a_recording():
    np.save("bits.npy", np.ones(300_000, bool))
    np.save("waveform.npy", np.repeat([1.0, 4.0], 150_000))
    netlist = recorded_link({"type": "gaussian_noise", "sigma": 1}, {"type": "slicer"}, samples_per_symbol=1)
    assert_right(measure(netlist), (norm.sf(1) + norm.sf(4)) / 2, 0.05)


PATTERN = np.random.default_rng(0).random(127) < 0.5
SLICER = {"type": "slicer"}


def link_from(content, *blocks, **waveform):
    np.save("bits.npy", PATTERN)
    return recorded_link(*blocks, file=saved(content).name, **waveform)


@pytest.mark.parametrize(
    ("heading", "form", "column"),
    [
        ("x-axis,1\n#second,Volt\n", lambda row, level: f"{row}e-9,{level}", 2),
        ("Volt\n", lambda row, level: str(level).replace(".", ","), "Volt"),
    ],
)
def test_a_heading_and_a_decimal_comma_leave_the_rate_of_errors_right(heading, form, column):
    content = heading + "\n".join(form(row, 1.45 if bit else -1.45) for row, bit in enumerate(PATTERN))
    netlist = link_from(content, {"type": "gaussian_noise", "sigma": 0.45}, SLICER, column=column, samples_per_symbol=1)
    assert_right(measure(netlist), norm.sf(1.45 / 0.45), 0.05)


def capture(samples_per_symbol, symbols=12 * 127):
    """Raised-cosine pulses at 10.3125 GBd, which are ±1 at the middle of each symbol's third sample out of five."""
    instants = np.arange(int(symbols * samples_per_symbol)) / samples_per_symbol
    near = np.floor(instants)[:, None] + np.arange(-20, 21)
    apart = instants[:, None] - 0.4 - near + 1e-7
    pulses = np.sinc(apart) * np.cos(np.pi * apart / 2) / (1 - apart**2)
    volts = (pulses * (2.0 * PATTERN[near.astype(int) % 127] - 1)).sum(axis=1)
    return "Time,Ampl\n" + "".join(f"{t:.7e},{v:.5f}\n" for t, v in zip(instants / 10.3125e9, volts, strict=True))


@pytest.mark.parametrize(
    ("in_file", "parameters"),
    [
        (50 / 10.3125, {"symbol_rate": "10.3125 GBd"}),
        (50 / 10.3125, {"samples_per_symbol": "50 / 10.3125"}),
        (5.002, {"symbol_rate": "10.3125 GBd"}),
        (20 / 10.3125, {"symbol_rate": "10.3125 GBd", "samples_per_symbol": 5}),
        (80 / 10.3125, {"symbol_rate": "10.3125 GBd", "samples_per_symbol": 5}),
    ],
)
def test_a_capture_is_resampled_to_whole_samples_a_symbol(in_file, parameters):
    noise = {"type": "gaussian_noise", "sigma": 0.4}
    netlist = link_from(capture(in_file), {"type": "sampler"}, noise, SLICER, **parameters)
    probe = berflow.probe(netlist, "waveform", words=1500)
    assert probe.rate == pytest.approx(5 * 10.3125e9)
    np.testing.assert_allclose(probe.samples[2::5][20:1500], np.resize(2.0 * PATTERN - 1, 1500)[20:], atol=2e-3)
    assert_right(measure(netlist), norm.sf(1 / 0.4), 0.05)


def test_bits_are_resampled_as_bits():
    played = play(np.array([0, 0, 0, 1, 1, 0, 0, 0, 1, 1]), 12, samples_per_symbol=2.5)
    assert played[1::3].tolist() == [0, 1, 0, 1]


def test_a_waveform_played_at_another_rate_is_untrusted():
    netlist = link_from(capture(5), {"type": "sampler"}, SLICER, samples_per_symbol=5)
    netlist["blocks"]["bits"]["rate"] = "10.3125 GHz"
    assert not experiment(netlist).plan.warnings(["waveform"])
    netlist["blocks"]["bits"]["rate"] = "10 GHz"
    result = measure(netlist)
    assert not result.trusted
    assert "sampled at 51.5625 GHz, but the wiring plays it at 50 GHz" in " ".join(result.warnings)


def test_times_with_no_unit_may_be_nanoseconds():
    netlist = link_from("t,v\n" + rows("{t:.1f},{v}", 1e-9), SLICER, samples_per_symbol=1)
    netlist["blocks"]["bits"]["rate"] = RATE
    assert not experiment(netlist).plan.warnings(["waveform"])


def test_interference_keeps_its_frequency_in_a_diagram_of_another_rate():
    np.savez("hum.npz", fs=3e9, hum=np.sin(2 * np.pi * 1e8 * np.arange(3000) / 3e9))
    blocks = {"bits": {"type": "bit_source", "rate": 1e9}, "nrz": {"type": "nrz_mapper"}, "sum": {"type": "adder"}}
    blocks["hum"] = {"type": "file_source", "file": "hum.npz"}
    netlist = {"blocks": blocks, "connections": ["bits -> nrz -> sum.a", "hum -> sum.b"]}
    samples = berflow.probe(netlist, "hum", words=900).samples
    np.testing.assert_allclose(samples[50:], np.sin(2 * np.pi * 0.1 * np.arange(50, 900)), atol=1e-3)


def test_volts_are_refused_beside_values_that_a_heading_gives_in_millivolts():
    noise = {"type": "gaussian_noise", "sigma": "100 mV"}
    with pytest.raises(BerflowError, match="Give it in plain numbers of mV"):
        measure(link_from("U (mV)\n" + rows("{v}", unit=1e-3), noise, SLICER, samples_per_symbol=1))


def test_both_halves_of_sigmf_are_files_of_the_diagram():
    Path("a.sigmf-meta").write_text(sigmf_meta("rf64_le"))
    VOLTS.tofile("a.sigmf-data")
    np.save("bits.npy", PATTERN)
    diagram = experiment(recorded_link(SLICER, file="a.sigmf-meta", samples_per_symbol=1)).plan.diagram
    assert {path.name for path in files_of(diagram)} == {"bits.npy", "a.sigmf-meta", "a.sigmf-data"}


def test_check_shows_what_was_read_even_with_no_counter():
    Path("scope.csv").write_text(EXPORTS["PicoScope"][0])
    Path("a.yaml").write_text("blocks: {rx: {type: file_source, file: scope.csv, column: Channel B, symbol_rate: 1e9}}")
    assert invoke("check", "a.yaml").stdout.strip().splitlines() == [
        "rx  file       scope.csv: text with commas between cells",
        "    read       column 3 ('Channel B'), lines 4 to 13",
        "    values     10 real, from -0.75 to 0.75 V, starting 0.5, -0.25, 0.125",
        "    rate       2.5 GHz, from column 'Time', in ns",
        "    resampled  to 3 GHz, from 2.5 to 3 samples a symbol",
    ]


def test_probe_passes_on_a_doubt():
    Path("a.csv").write_text("time,out\n0,0.0\n1e-9,1.0\n4e-9,0.0\n")
    Path("a.yaml").write_text("blocks: {wave: {type: file_source, file: a.csv, rate: 1 GHz}}")
    assert "uneven" in invoke("probe", "a.yaml", "wave", "--words", 3, "--out", "o.csv").stderr
