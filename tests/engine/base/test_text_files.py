import pytest

from berflow.engine.base import text_files
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.text_files import decode_text

TEXT = "t;µV at 25 °C\n0;1,5\n\n1;2\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved_and_wherever_a_piece_ends(encoding, line_end, monkeypatch):
    for size in (4, 5, 7, 1000):
        monkeypatch.setattr(text_files, "PIECE_BYTES", size)
        assert decode_text(TEXT.replace("\n", line_end).encode(encoding), "a.csv") == TEXT


def test_broken_utf16_is_refused():
    with pytest.raises(BerflowError, match=r"a\.csv: this is not a text file"):
        decode_text(TEXT.encode("utf-16")[:-1], "a.csv")
