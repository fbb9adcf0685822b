from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from berflow.blocks.basic.file_source import FileSource
from berflow.engine.base.errors import BerflowError
from berflow.testing import run_block
from support.systems import assert_right, measure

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
        ("1,2\n3\n", {}, "line 2 .* 1 values"),
        ("t,v\n0,1\n1,2", {}, "(?s)2 columns.*t, v"),
        ("t,volts\n0,1\n1,2", {"column": "volt"}, "Did you mean 'volts'"),
        ("1\nnan\n", {}, "value 2 .* NaN"),
        ("0\n1\n2\n", {"kind": "bit"}, "value 3 .* no bit"),
        (COMPLEX, {"kind": "real"}, "complex"),
        (REALS, {"delay": 2}, "no effect"),
        (np.zeros((2, 2, 2)), {}, "shape"),
        (np.array([{}]), {}, "numpy.save"),
        (b"\x93NUMPY\x01", {}, "cannot read"),
        (b"\x93NUMPY\x01\x00\x10\x00{'descr': (    \n", {}, "cannot read"),
        pytest.param(f'"{"1.5 " * 40_000}\n2', {}, "quotation marks", id="an open quotation mark"),
        (b"PK\x03\x04\0\0", {}, "neither text"),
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
