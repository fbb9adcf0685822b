"""Picks the reader for a file: by its first bytes where it marks itself, and else by its name."""

from pathlib import Path

from berflow.blocks.recordings import sigmf
from berflow.blocks.recordings.arrays import read_npy, read_npz
from berflow.blocks.recordings.matlab import read_mat, read_mat_4
from berflow.blocks.recordings.raw import is_format, read_raw, read_wav
from berflow.blocks.recordings.table import Table, refusal
from berflow.blocks.recordings.text import read_text
from berflow.engine.base.limits import MAX_RECORDING_BYTES

MAGIC = {
    b"\x93NUMPY": read_npy,
    b"PK\x03\x04": read_npz,
    b"MATLAB 5.0 MAT-file": read_mat,
    b"MATLAB 7.3 MAT-file": read_mat,
    **dict.fromkeys((b"RIFF", b"RIFX", b"RF64"), read_wav),
}


def read_table(path: Path, sample_format: str | None) -> Table:
    if path.stat().st_size > MAX_RECORDING_BYTES:
        raise refusal(f"'{path.name}' is larger than the limit of {MAX_RECORDING_BYTES >> 20} MiB", "Cut it shorter.")
    suffix = path.suffix.lower()
    if sample_format is None and (path.suffix in (sigmf.META, sigmf.DATA) or sigmf.ARCHIVE in path.suffixes[-2:]):
        return sigmf.read_sigmf(path)
    with path.open("rb") as file:
        start = file.read(32)
    if reader := next((reader for magic, reader in MAGIC.items() if start.startswith(magic)), None):
        if sample_format:
            raise refusal(f"'{path.name}' says itself how its samples are stored", "Leave 'format' out.")
        return reader(path)
    if sample_format or is_format(suffix[1:]):
        return read_raw(path, sample_format or suffix[1:])
    # Version 4 of MATLAB's format, which PicoScope writes, has no mark. Octave and save -ascii write text.
    return read_mat_4(path) if suffix == ".mat" and 0 in start[:4] else read_text(path)
