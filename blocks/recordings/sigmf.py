"""Reads SigMF: a .sigmf-meta file with its .sigmf-data, or both in a .sigmf archive."""

import hashlib
import json
import tarfile
from pathlib import Path
from typing import Any

from berflow.blocks.recordings.arrays import CancellableFile, reading
from berflow.blocks.recordings.raw import decode_samples, is_format
from berflow.blocks.recordings.table import Column, Table, check_size, refusal
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.limits import MAX_RECORDED_COLUMNS, MAX_RECORDING_BYTES
from berflow.engine.base.text_files import PIECE_BYTES, decode_text

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
CURE = "Check it against the SigMF specification."


def companion_files(path: Path) -> list[Path]:
    """The other half of a SigMF recording, which a netlist needs though it does not name it."""
    try:
        return [half for half in _halves(path) if half != path] if path.suffix in (META, DATA) else []
    except (BerflowError, OSError):  # reading it says why
        return []


def read_sigmf(path: Path) -> Table:
    if path.suffix in (META, DATA):
        meta, data = _halves(path)
        _check_bytes(data.name, data.stat().st_size)
        return _table(path.name, _metadata(meta.name, meta.read_bytes()), data.read_bytes())
    with reading(path.name, CURE), CancellableFile(path) as file, tarfile.open(fileobj=file) as archive:
        contents = {}
        for member in archive:
            _check_bytes(path.name, member.offset_data + member.size)
            if member.isfile() and member.name.endswith((META, DATA)) and (stream := archive.extractfile(member)):
                contents[member.name] = stream.read()
    stems = [name.removesuffix(META) for name in contents if name.endswith(META)]
    if len(stems) != 1 or stems[0] + DATA not in contents:
        raise refusal(f"'{path.name}' does not hold exactly one recording", "Unpack it, and name a .sigmf-meta file.")
    return _table(path.name, _metadata(path.name, contents[stems[0] + META]), contents[stems[0] + DATA])


def _check_bytes(name: str, size: int) -> None:
    if size > MAX_RECORDING_BYTES:
        check_size(name, size)


def _halves(path: Path) -> tuple[Path, Path]:
    meta = _beside(path, path.stem + META)
    if path.suffix == DATA:
        return meta, path
    named = _metadata(meta.name, meta.read_bytes())["global"].get("core:dataset")
    return meta, _beside(path, str(named or path.stem + DATA))


def _beside(path: Path, name: str) -> Path:
    """A link or a name with folders in it could lead out of the netlist's folder."""
    for other in path.parent.iterdir():
        if other.name == name and other.is_file() and not other.is_symlink():
            return other
    raise refusal(f"'{path.name}' needs the file {name[:80]!r} beside it", "Copy that file into the same folder.")


def _metadata(name: str, content: bytes) -> dict[str, Any]:
    with reading(name, CURE):
        metadata = json.loads(decode_text(content, name))
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise refusal(f"'{name}' has no 'global' section", CURE)
    return metadata


def _table(name: str, metadata: dict[str, Any], data: bytes) -> Table:
    def number(section: dict[str, Any], key: str, default: int, most: float = MAX_RECORDING_BYTES) -> Any:
        value = section.get(f"core:{key}", default)
        if type(value) not in ((int, float) if key == "sample_rate" else (int,)) or not default <= value <= most:
            raise refusal(f"'{name}' gives {value!r:.40} as its core:{key}", CURE)
        return value

    whole, captures = metadata["global"], metadata.get("captures") or [{}]
    sample_format = whole.get("core:datatype")
    if not isinstance(sample_format, str) or not is_format(sample_format):
        raise refusal(f"'{name}' gives {sample_format!r:.40} as its core:datatype", CURE)
    if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
        raise refusal(f"the captures of '{name}' are no list of sections", CURE)
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise refusal(f"'{name}' has headers between its captures", "Save one capture by itself.")
    if (stated := whole.get("core:sha512")) and str(stated).lower() != _digest(data):
        raise refusal(f"the samples of '{name}' do not match its core:sha512", "Copy the recording again.")
    start, end = number(captures[0], "header_bytes", 0), max(0, len(data) - number(whole, "trailing_bytes", 0))
    count = number(whole, "num_channels", 1, MAX_RECORDED_COLUMNS)
    channels = decode_samples(name, data[start:end], sample_format, count)
    rate = number(whole, "sample_rate", 0, 1e30) or None
    doubts = []
    if not all(_continues(captures[0], capture) for capture in captures[1:]):
        cause = f"'{name}' joins captures with a gap or a change of frequency between them"
        doubts.append(refusal(cause, "Save one capture by itself."))
    return Table(f"SigMF, {sample_format}", [Column(values, rate=rate) for values in channels], doubts)


def _digest(data: bytes) -> str:
    digest = hashlib.sha512()
    for start in range(0, len(data), PIECE_BYTES):
        check_cancelled()
        digest.update(data[start : start + PIECE_BYTES])
    return digest.hexdigest()


def _continues(first: dict[str, Any], later: dict[str, Any]) -> bool:
    def lost(capture: dict[str, Any]) -> Any:
        index, start = capture.get("core:global_index"), capture.get("core:sample_start")
        return index - start if isinstance(index, int) and isinstance(start, int) else 0

    frequency = first.get("core:frequency")
    return lost(first) == lost(later) and later.get("core:frequency", frequency) == frequency
