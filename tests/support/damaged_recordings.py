"""Seeded damage to sound files of every kind, to see that each is read or refused."""

import random
import re

import numpy as np

from berflow.blocks.recordings import read_recording
from berflow.engine.base.errors import BerflowError
from support.recordings import BINARIES, EXPORTS, WAV

SOUND = [(content.encode(), ".csv", column) for content, column in EXPORTS.values()]
SOUND += [*BINARIES.values(), (WAV, ".wav", None), (bytes(range(64)), ".cf32", None)]
SOUND += [(text, ".txt", None) for text in (b"0110\n1001", b"[1, 2.5, 3+1j]", b"V\n1,5\n2,5", b"1 2 3 " * 20)]
SCRAPS = [*(bytes([byte]) for byte in b'\0\xff\n\r\t ,;.#"-+e019([%'), b"1e308", b"nan", b"1e-320", b"1j", b"0:00:01"]


def damaged(content, generator):
    for _ in range(generator.choice([1, 1, 2, 5])):
        start = generator.randrange(len(content) + 1)
        end = start + generator.choice([0, 1, 1, 4, 30])
        scrap = generator.choice([*SCRAPS, b"", generator.randbytes(end - start), content[start:end] * 2])
        match generator.randrange(12):
            case 0:
                content = content[:start]
            case 1:
                content = content.replace(content[start : start + 1] or b",", scrap)
            case 2:
                cells = list(re.finditer(rb"[^\s,;]+", content))
                start, end = generator.choice(cells).span() if cells else (0, 0)
                content = content[:start] + scrap + content[end:]
            case 3 | 4 | 5:
                content = content[:start] + scrap + content[start + len(scrap) :]
            case _:
                content = content[:start] + scrap + content[end:]
    return content


def is_read(seed, folder):
    """False if it is refused."""
    generator = random.Random(seed)
    content, suffix, column = generator.choice(SOUND)
    path = folder / f"{seed}{suffix}"
    path.write_bytes(damaged(content, generator))
    try:
        recording = read_recording(path, generator.choice([column, column, "2"]), as_complex=generator.random() < 0.2)
    except BerflowError as error:
        assert path.name in error.cause
        return False
    finally:
        path.unlink()
    assert len(recording.values) and np.isfinite(recording.values).all()
    assert recording.rate is None or 0 < recording.rate < np.inf
    return True
