import hashlib
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, matlab, savemat, wavfile

from berflow.blocks.recordings import companion_files, read_numbers, read_recording
from berflow.blocks.recordings.matlab import read_mat
from berflow.engine.base.errors import BerflowError
from support.recordings import BINARIES, COUNTS, RATE, VOLTS, WAV, read, saved, sigmf_meta, written

IQ = VOLTS[::2] + 1j * VOLTS[1::2]
SCIPY_FILES = Path(matlab.__file__).with_name("tests") / "data"


@pytest.mark.parametrize("name", BINARIES)
def test_a_file_gives_its_signal_and_rate(name):
    content, suffix, column = BINARIES[name]
    recording = read(content, column, suffix=suffix)
    assert (recording.values.tolist(), recording.rate, recording.doubts) == (VOLTS.tolist(), RATE, ())


def test_signals_may_lie_in_rows():
    assert read(np.arange(200.0).reshape(2, 100) % 7, "2").values.tolist() == [n % 7 for n in range(100, 200)]


@pytest.mark.parametrize(
    "path", sorted(SCIPY_FILES.glob("test[cdms][oat][mutr]*_[67].[145]*.mat")), ids=lambda path: path.stem
)
def test_files_that_matlab_wrote_read_as_scipy_reads_them(path):
    def vectors(value):
        if isinstance(value, dict | list):
            return [found for each in (value.values() if isinstance(value, dict) else value) for found in vectors(each)]
        is_signal = isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1
        return np.atleast_2d(value.T).tolist() if is_signal else []

    found = [column.values.tolist() for column in read_mat(path).columns]
    assert found == vectors(loadmat(path, simplify_cells=True))


def test_complex_variables_and_taps():
    assert read_numbers(saved(written(savemat, {"h": IQ, "order": 4, "z": 1j}), ".mat")).tolist() == IQ.tolist()
    assert read_numbers(saved(written(np.savez, re=IQ.real, im=IQ.imag), ".npz")).tolist() == IQ.tolist()


@pytest.mark.parametrize(
    ("samples", "suffix", "options", "expected"),
    [
        (np.array([255, 0, 127, 128], "u1"), ".cu8", {}, [1 - 1j, (-1 + 1j) / 255]),
        ((VOLTS * 128).astype("i1"), ".cs8", {}, IQ),
        (COUNTS, ".sc16", {}, IQ),
        (IQ.astype("c8"), ".cfile", {}, IQ),
        (IQ, ".CF64", {}, IQ),
        (VOLTS.astype("f4"), ".f32", {}, VOLTS),
        (COUNTS.astype(">i2"), ".bin", {"sample_format": "ci16_be"}, IQ),
    ],
)
def test_raw_samples(samples, suffix, options, expected):
    np.testing.assert_allclose(read(samples.tobytes(), suffix=suffix, **options).values, expected, rtol=1e-15)


def wav_of_24_bits():
    data = b"".join(int(value * 2**23).to_bytes(3, "little", signed=True) for value in VOLTS)
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, 48_000, 144_000, 3, 24)
    return (
        struct.pack("<4sI4s", b"RIFF", 36 + len(data), b"WAVE") + form + struct.pack("<4sI", b"data", len(data)) + data
    )


def test_wav():
    others = [written(wavfile.write, 48_000, samples) for samples in (VOLTS, (VOLTS * 128 + 128).astype("u1"))]
    for content in (WAV, wav_of_24_bits(), *others):
        recording = read(content, suffix=".wav")
        assert (recording.values.tolist(), recording.rate, recording.doubts) == (VOLTS.tolist(), 48_000, ())
    stereo = written(wavfile.write, 48_000, COUNTS.reshape(-1, 2))
    assert read(stereo, as_complex=True).values.tolist() == IQ.tolist()
    assert read(stereo, "right").values.tolist() == IQ.imag.tolist()
    assert "shorter" in read(WAV[:-4]).doubts[0].cause


def sigmf(meta, data, data_name="a.sigmf-data"):
    Path("a.sigmf-meta").write_text(meta)
    Path(data_name).write_bytes(data)
    return Path("a.sigmf-meta").absolute(), Path(data_name).absolute()


def test_sigmf_by_either_half():
    meta, data = sigmf(sigmf_meta("ci16_le", sha512=hashlib.sha512(COUNTS).hexdigest()), COUNTS.tobytes())
    for path, other in [(meta, data), (data, meta)]:
        assert (read_recording(path).values.tolist(), read_recording(path).rate) == (IQ.tolist(), RATE)
        assert companion_files(path) == [other]
    data.write_bytes(COUNTS[:8].tobytes())
    with pytest.raises(BerflowError, match="sha512"):
        read_recording(meta)


def test_sigmf_with_channels_in_a_file_of_another_kind():
    fields = {"dataset": "a.dat", "num_channels": 2, "trailing_bytes": 3}
    meta, _ = sigmf(
        sigmf_meta("rf64_le", [{"core:header_bytes": 5}], **fields), b"start" + bytes(VOLTS) + b"end", "a.dat"
    )
    assert read_recording(meta, "2").values.tolist() == IQ.imag.tolist()


def test_sigmf_with_lost_samples_is_doubted():
    captures = [{"core:sample_start": 0}, {"core:sample_start": 2, "core:global_index": 9}]
    assert "gap" in read_recording(sigmf(sigmf_meta("cf64_le", captures), IQ.tobytes())[0]).doubts[0].cause


@pytest.mark.parametrize(
    ("meta", "words"),
    [
        ("{", "cannot read"),
        ("[]", "no 'global'"),
        (sigmf_meta("cf16"), "core:datatype"),
        (sigmf_meta("cf64_le", num_channels=0), "core:num_channels"),
        (sigmf_meta("cf64_le", sample_rate="fast"), "core:sample_rate"),
        (sigmf_meta("cf64_le", dataset="../a.sigmf-data"), "beside it"),
        (sigmf_meta("cf64_le", [{}, {"core:header_bytes": 4}]), "headers between"),
    ],
)
def test_bad_sigmf(meta, words):
    with pytest.raises(BerflowError, match=words):
        read_recording(sigmf(meta, IQ.tobytes())[0])


@pytest.mark.parametrize(
    ("content", "suffix", "options", "words"),
    [
        (bytes(7), ".cs16", {}, "no whole number"),
        (bytes(8), ".bin", {"sample_format": "int16"}, "no format 'int16'"),
        (bytes(8), ".iq", {}, "give their 'format'"),
        (WAV, ".wav", {"sample_format": "ci16"}, "Leave 'format' out"),
        (np.array([1, np.nan], "f4").tobytes(), ".f32", {}, "value 2 .* NaN"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", ".mat", {}, "(?s)7.3.*-v7"),
        (written(savemat, {"a": VOLTS, "b": VOLTS}), ".mat", {}, "Choose from: a, b"),
        (written(savemat, {"a": "words"}), ".mat", {}, "no numbers"),
        (bytes(8), ".sigmf-data", {}, r"sigmf-meta' beside it"),
    ],
)
def test_bad_files(content, suffix, options, words):
    with pytest.raises(BerflowError, match=words):
        read(content, suffix=suffix, **options)
