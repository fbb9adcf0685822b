"""Reads samples as radios and sound cards save them: raw I/Q and WAV. Whole numbers are scaled to ±1."""

import re
import warnings
from pathlib import Path

import numpy as np

from berflow.blocks.recordings.arrays import reading
from berflow.blocks.recordings.table import Column, Table, check_size, refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.netlist.tree import quoted

# SigMF's names: complex or real, the type of one number, and the byte order.
_FORMAT = re.compile(r"([cr])(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?")
# What GNU Radio, UHD, rtl_433 and inspectrum call them.
_OTHER_NAMES = {"cfile": "cf32", "fc32": "cf32", "fc64": "cf64", "cs8": "ci8", "sc8": "ci8", "cs16": "ci16"}
_OTHER_NAMES |= {"sc16": "ci16", "cs32": "ci32", "f32": "rf32", "f64": "rf64", "s16": "ri16", "s8": "ri8"}
FORMAT_CURE = "Use c for I/Q or r for real, then u8, i8, i16, i32, f32 or f64, and _be for big-endian: cu8, ci16_be."


def is_format(word: str) -> bool:
    return bool(_parts(word))


def read_raw(path: Path, sample_format: str) -> Table:
    if not is_format(sample_format):
        raise BlockError(f"there is no format {quoted(sample_format)}", FORMAT_CURE, "format")
    (values,) = decode_samples(path.name, path.read_bytes(), sample_format)
    return Table(f"raw {sample_format} samples", [Column(values)])


def decode_samples(name: str, data: bytes, sample_format: str, channels: int = 1) -> Array:
    """[channel, sample]"""
    parts = _parts(sample_format)
    assert parts
    dtype = np.dtype(f"{'>' if parts[3] == 'b' else '<'}{parts[2][0]}{int(parts[2][1:]) // 8}")
    size = dtype.itemsize * channels * (2 if parts[1] == "c" else 1)
    if len(data) % size:
        cause = f"'{name}' has {len(data)} bytes, which is no whole number of {sample_format} samples of {size} bytes"
        raise refusal(cause, "Check its format, and that it was copied whole.")
    check_size(name, len(data) // dtype.itemsize)
    values = _scaled(np.frombuffer(data, dtype), half_step=0.5)  # an RTL-SDR's zero lies between 127 and 128
    return (values.view(complex) if parts[1] == "c" else values).reshape(-1, channels).T


def read_wav(path: Path) -> Table:
    from scipy.io import wavfile

    with reading(path.name, "Save it as PCM or floating-point WAV."), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(path)
    check_size(path.name, samples.size)
    doubts = []
    if any("EOF" in str(warning.message) for warning in caught):
        doubts.append(refusal(f"'{path.name}' is shorter than its header says", "Copy it again, or save it afresh."))
    channels = np.atleast_2d(_scaled(samples).T)
    names = [("left",), ("right",)] if len(channels) == 2 else [()] * len(channels)
    columns = [Column(values, name, rate=rate or None) for values, name in zip(channels, names, strict=True)]
    return Table("a WAV file", columns, doubts)


def _parts(word: str) -> re.Match[str] | None:
    return _FORMAT.fullmatch(_OTHER_NAMES.get(word.lower(), word.lower()))


@np.errstate(invalid="ignore")  # a NaN is refused later, with its place
def _scaled(numbers: Array, half_step: float = 0) -> Array:
    values = numbers.astype(float)
    check_cancelled()
    full_scale = 2.0 ** (8 * numbers.itemsize - 1)
    if numbers.dtype.kind == "u":
        full_scale -= half_step
        values -= full_scale
    if numbers.dtype.kind != "f":
        values /= full_scale
    return values
