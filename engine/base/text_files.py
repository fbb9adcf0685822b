"""Bytes to text, in whichever encoding an editor, a spreadsheet or an instrument saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

from berflow.engine.base.errors import BerflowError, Location

# UTF-32 first: its little-endian mark begins like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that are not UTF-8. The Windows code pages agree on µ, ° and ², the only such letters that carry meaning.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
PIECE_BYTES = 1 << 18  # the slowest reader is through this much in a quarter of a second


def decode_text(data: bytes, file: str) -> str:
    """The text with no byte-order mark, and with \\n for every kind of line end. `file` is for the message."""
    return "".join(text_pieces(io.BytesIO(data), file))


def decode_source(data: bytes, file: str) -> str:
    """The text of a netlist or a plugin, with plain spaces."""
    text = re.sub("[\x0c\x85\xa0\u2007\u2009\u2028\u2029\u202f]", " ", decode_text(data, file))
    if control := _CONTROL.search(text):
        location = Location(file, text.count("\n", 0, control.start()) + 1)
        raise BerflowError(f"{control[0]!r} is not text", "Save the netlist as plain UTF-8 text.", location)
    return text


def text_pieces(stream: BinaryIO, file: str) -> Iterator[str]:
    """`decode_text` a piece at a time, for a file that may be large. A piece may end within a line."""
    data = stream.read(PIECE_BYTES)
    encoding = _wide_encoding(data)
    letters = codecs.getincrementaldecoder(encoding or "utf-8")("strict" if encoding else "surrogateescape")
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    while data:
        following = stream.read(PIECE_BYTES)
        try:
            text = decoder.decode(data, final=not following)
        except UnicodeError:
            raise BerflowError("this is not a text file", "Save it as UTF-8.", Location(file)) from None
        yield text if text.isascii() else text.translate(_LEGACY).replace("\ufeff", "")
        data = following


def _wide_encoding(start: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if marked is None and 0 in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return marked
