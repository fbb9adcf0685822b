import contextlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from berflow.blocks.codes.ldpc.blocks import LdpcEncoder
from berflow.blocks.codes.ldpc.files import read_code
from berflow.engine.base.errors import BerflowError
from berflow.testing import run_block

ALIST = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"
ROWS_FIRST = "3 7\n4 3\n4 4 4\n2 2 2 3 1 1 1\n1 2 4 5\n1 3 4 6\n2 3 4 7\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n"
HAMMING = [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]]
MATRIX = "1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n"
BASE = "0+1 -1 0 -1\n2 1 -1 0\n"
LIFTED = [[0, 1, 6], [1, 2, 7], [0, 2, 8], [2, 4, 9], [0, 5, 10], [1, 3, 11]]


@pytest.fixture
def read(tmp_path):
    def read(text, lifting=None, encoding="utf-8"):
        path = tmp_path / f"h{len(list(tmp_path.iterdir()))}.txt"
        path.write_text(text, encoding)
        return read_code(path, lifting)

    return read


@pytest.mark.parametrize(
    "text",
    [
        ALIST,
        ALIST.replace(" 0", ""),
        "# Hamming\n" + ALIST.replace(" ", "\t").replace("\n", " \r\n\r\n"),
        ROWS_FIRST,
        MATRIX,
        MATRIX.replace(" ", ","),
        MATRIX.replace("1", "1.000e+00"),
        "3 7\n0 1 3 4\n0 2 3 5\n1 2 3 6\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_whole_matrix(read, text, encoding):
    code = read(text, encoding=encoding)
    assert (code.checks, code.n, code.k) == (HAMMING, 7, 4)


@pytest.mark.parametrize(
    ("text", "lifting"),
    [
        (BASE, 3),
        (BASE.replace("-1", "-"), 3),
        (BASE.replace("-1", "NaN").replace("2", "2.0e+00"), 3),
        ("[0+1, −1, 0, −1;\n 2, 1, −1, 0]", 3),
        ("sep=;\n" + BASE.replace(" ", ";") + ";;;\n", 3),
        ("2 4 3\n" + BASE, None),
        ("4 2 3\n\n" + BASE, 3),
    ],
)
def test_a_base_matrix(read, text, lifting):
    code = read(text, lifting)
    assert (code.checks, code.n, code.k, code.lifting) == (LIFTED, 12, 6, 3)


def test_a_last_line_of_flags_punctures_blocks(read):
    code = read(f"4 2 3\n{BASE}\n0 1 1 1\n")
    assert (code.checks, code.sent.tolist()) == (LIFTED, list(range(3, 12)))


@pytest.mark.parametrize(
    ("text", "lifting", "complaint"),
    [
        ("# nothing", None, "holds no numbers"),
        (ALIST[:-8], None, "line 13 .* ends the file too early"),
        (ALIST + "5\n", None, "line 15 .* past the end"),
        (ALIST.replace("2 3 4 7", "2 3 4 8"), None, "line 14 .* index 8"),
        (ALIST.replace("2 3 4 7", "2 3 3 7"), None, "line 14 .* index twice"),
        (ALIST.replace("2 3 4 7", "1 3 4 7"), None, "line 14 .* line 5 .* disagree on row 3, column 1"),
        (ALIST.replace("4 4 4", "4 4 x"), None, "line 4 .* 'x' where a whole number"),
        (ALIST.replace("4 4 4", "4 4 -4"), None, "line 4 .* weight of -4"),
        (ALIST, 4, "has no 'lifting'"),
        ("0 3\n", None, "size of 0 by 3"),
        ("99999999999 3\n", None, "more columns than the limit"),
        (BASE, None, "give the size of its blocks as 'lifting'"),
        (BASE, 2, "line 2 .* shift '2' in blocks of 2"),
        (BASE, 100_000, "more columns than the limit"),
        (BASE.replace("0+1", "1+1"), 3, "different shifts"),
        (BASE + "1 2\n", 3, "line 3 .* 2 entries"),
        ("2 4 3\n" + BASE, 5, "blocks of 3, but 'lifting' is 5"),
        ("2 5 3\n" + BASE, None, "2 by 5 blocks, but 2 rows of 4"),
        (f"2 4 3\n{BASE}0 0 0 1\n", None, "only 3 bits are sent"),
        ("0,1,,2\n1,,2,0\n", 3, "line 1 .* empty cell"),
        ("#N/A,1,0,2\n1,0,2,0\n", 3, "line 1 .* '#N/A' where a whole number"),
        ("My code\n" + BASE, 3, "line 1 .* 'My' where a whole number"),
        pytest.param("1\n" * 300_000, None, "limit of 262144 lines", id="long"),
        ("0 0 0\n0 0 0\n", None, "has no ones"),
        ("1 0 0\n0 1 0\n0 0 1\n", None, "no information bits"),
    ],
)
def test_a_bad_file(read, text, lifting, complaint):
    with pytest.raises(BerflowError, match=complaint):
        read(text, lifting)


@settings(max_examples=80, derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([ALIST, MATRIX, "2 4 3\n" + BASE]),
    st.integers(0, 90),
    st.integers(0, 9),
    st.text("0139-+e.\n x", max_size=4),
)
def test_a_damaged_file_gives_a_code_or_a_complaint(read, text, place, cut, patch):
    place %= len(text)
    with contextlib.suppress(BerflowError):
        code = read(text[:place] + patch + text[place + cut :])
        assert not code.syndromes(code.words(np.ones((1, code.k)))).any()


def test_the_encoder_reads_a_file_beside_the_netlist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.alist").write_text(ALIST)
    assert run_block(LdpcEncoder, [1, 0, 1, 1], {"file": "h.alist"}).tolist() == [1, 0, 1, 1, 0, 1, 0]
    for parameters in ({}, {"file": "h.alist", "standard": "ccsds_128_64"}):
        with pytest.raises(BerflowError, match="needs one code"):
            run_block(LdpcEncoder, [1], parameters)
