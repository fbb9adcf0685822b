import gzip
import io
import re
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from berflow.blocks.recordings import read_numbers, table, text
from berflow.engine.base import text_files
from berflow.engine.base.cancel import Cancelled, cancellable
from berflow.engine.base.errors import BerflowError
from support.recordings import EXPORTS, RATE, VOLTS, european, read, rows, saved

SEEDED = settings(derandomize=True, max_examples=80, deadline=None, suppress_health_check=list(HealthCheck))
NOISE = np.random.default_rng(1).normal(size=40)


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_signal_and_rate(name):
    content, column = EXPORTS[name]
    recording = read(content, column)
    np.testing.assert_allclose(recording.values, VOLTS, rtol=1e-12)
    assert (recording.rate, recording.doubts) == (RATE, ())


def through_a_spreadsheet(content):
    """Which pads every line to one width, and writes numbers its own way."""
    lines = [line.split(",") for line in content.replace("\r", "").splitlines()]
    width = max(map(len, lines))
    content = "".join(",".join(cells + [""] * (width - len(cells))) + "\r\n" for cells in lines)
    return re.sub(r"(?<![^,\n]) *[-+]?\d+\.\d+([eE][-+]\d+)?(?=[,\r])", lambda cell: f"{float(cell[0]):G}", content)


RESAVES = {
    "padded": through_a_spreadsheet,
    "European": lambda content: european(through_a_spreadsheet(content)).encode("cp1252"),
    "Unicode text": lambda content: through_a_spreadsheet(content).replace(",", "\t").encode("utf-16"),
    "double spaced": lambda content: content.replace("\r", "").replace("\n", "\r\r\n"),
    "compressed": lambda content: gzip.compress(content.encode()),
}


@pytest.mark.parametrize("resave", RESAVES)
def test_exports_survive_being_saved_again(resave):
    for name, (content, column) in EXPORTS.items():
        if "," in content.splitlines()[-2] and not re.search("[;\t]", content):
            recording = read(RESAVES[resave](content), column)
            assert (recording.values.tolist(), recording.rate) == (pytest.approx(VOLTS), RATE), name


@pytest.mark.parametrize("name", EXPORTS)
def test_a_damaged_sample_is_named_wherever_it_is(name):
    content, column = EXPORTS[name]
    lines = content.replace("\r", "").split("\n")
    first = int(re.search(r"lines (\d+)", read(content, column).source)[1])
    for row, damage in [(0, "#N/A"), (0, "NaN"), (4, "oops"), (5, "∞"), (9, "#WERT!")]:
        line = lines[first + row - 1]
        cells = re.finditer(
            r"[-+]?\d[\d.,]*(?:[eE][-+]\d+)?" if re.search("[;\t]", line) else r"[-+\d][-+.\deE]*", line
        )
        size = {abs(VOLTS[row]), abs(VOLTS[row]) * 1000}
        start, end = [cell.span() for cell in cells if abs(float(cell[0].replace(",", "."))) in size][-1]
        damaged = [*lines[: first + row - 1], line[:start] + damage + line[end:], *lines[first + row :]]
        with pytest.raises(BerflowError, match=f"line {first + row} of .* '{damage}'"):
            read("\n".join(damaged), column)


@pytest.mark.parametrize(
    "save",
    [
        lambda file: pd.Series(NOISE).to_csv(file),
        lambda file: pd.Series(NOISE).to_csv(file, index=False),
        lambda file: pd.Series(NOISE).to_csv(file, header=False),
        lambda file: pd.Series(NOISE, name="rx").to_csv(file, index=False, decimal=","),
        lambda file: pd.Series(NOISE).to_csv(file, index=False, sep=";", decimal=","),
        lambda file: pd.DataFrame({"rx": NOISE}).to_csv(file, sep="\t"),
        lambda file: pd.DataFrame({"rx": NOISE}).reset_index().to_csv(file, sep=";", decimal=","),
        lambda file: pd.DataFrame({"Unnamed: 0": range(40), "rx": NOISE}).to_csv(file, quoting=1),
        lambda file: pd.DataFrame({"rx": NOISE, "label": "a, b"}).to_csv(file, index_label=False),
        lambda file: pd.DataFrame(np.column_stack([np.arange(40) * 1e-9, NOISE])).to_csv(file, index=False),
        lambda file: pd.DataFrame(NOISE[None]).to_csv(file, index=False),
        lambda file: pd.Series(NOISE, pd.date_range("2025-03-03 23:59:59.99", periods=40, freq="ms")).to_csv(file),
        lambda file: pd.Series(NOISE, pd.to_timedelta(np.arange(40), "ns")).to_csv(file),
        lambda file: file.write(pd.DataFrame({"rx": NOISE}).to_string(float_format=repr).replace("np.float64", "")),
        lambda file: np.savetxt(file, [np.arange(40) * 1e-9, NOISE]),
        lambda file: pd.DataFrame({"time": np.arange(40) / 8, "rx": NOISE}).T.to_csv(file, header=False),
        lambda file: pd.DataFrame({"time": np.arange(40) / 8, "rx": NOISE}).T.to_csv(file),
        lambda file: np.savetxt(file, NOISE, header="two\nlines", footer="the end"),
        lambda file: file.write(f"rx = {NOISE.tolist()};"),
        lambda file: file.write("# name: x\n# type: matrix\n# rows: 1\n# columns: 40\n " + " ".join(map(str, NOISE))),
    ],
)
def test_what_programs_write(save):
    file = io.StringIO()
    save(file)
    recording = read(file.getvalue().replace("(", "").replace(")", ""))
    assert (recording.values.tolist(), recording.doubts) == (NOISE.tolist(), ())


@pytest.mark.parametrize(
    ("content", "columns", "expected"),
    [
        ("Volt\n1,45\n-1,45\n2", ["Volt"], [1.45, -1.45, 2]),
        ("1,45\n-0,5\n2", [], [1.45, -0.5, 2]),
        ("1,05\n7,5\n3,25", ["1"], [1.05, 7.5, 3.25]),
        ("0,5 1,5 -2,25", [], [0.5, 1.5, -2.25]),
        ("v;w\n1,450;1\n-2,450;1", ["v"], [1.45, -2.45]),
        ("v;w\n1.234,5;1\n-12 345,5;1\n1.234.567;1", ["v"], [1234.5, -12345.5, 1234567]),
        ('v\n"1,234.5"\n0.5', [], [1234.5, 0.5]),
        ("I,Q\n1,45\n7,3", [], [1 + 45j, 7 + 3j]),
        ("out.imag,out.real\n1,45\n7,3", [], [45 + 1j, 3 + 7j]),
        ("1,45\n7,3", ["1", "2"], [1 + 45j, 7 + 3j]),
        ("my first capture\n0,5\n1,7\n2,3", [], [5, 7, 3]),
        ("10 GHz capture\n0 0.5\n1 0.7\n2 0.3", [], [0.5, 0.7, 0.3]),
        ("3\nt,v\n0,0.5\n1,0.7\n2,0.3", [], [0.5, 0.7, 0.3]),
        ("x-axis,1\n#second,Volt\n0e-9,1.0\n1e-9,-1.0", ["2"], [1, -1]),
        ("t,s\n0,0.5\n1,0.7\n2,0.3", ["s"], [0.5, 0.7, 0.3]),
        ("x,y\n0.5,1\n-0.5,2\n0.1,0", ["x"], [0.5, -0.5, 0.1]),
        ("0\n0.5\n1.0\n0.5", [], [0, 0.5, 1, 0.5]),
        (" (1,2)\n (0.5,-1)", [], [1 + 2j, 0.5 - 1j]),
        ("1+2i,0.5-1i,3", [], [1 + 2j, 0.5 - 1j, 3]),
        ("1.0D-01\n2.5D+00\n\x1a", [], [0.1, 2.5]),
        ("PRBS3\n0010\n111", [], [0, 0, 1, 0, 1, 1, 1]),
        ("０．５\n1.5", [], [0.5, 1.5]),
        ("Time,A,Notes\n(ns),(mV),good\n0,500,\n1,250,odd", [], [0.5, 0.25]),
        ("A title,,,,\nRecord Length,2,,0,0.5\n,,,1e-9,0.25", [], [0.5, 0.25]),
        ("1\xa0234,5\n−0,5", [], [1234.5, -0.5]),
        ("0.5\xa01.5\xa02.5", [], [0.5, 1.5, 2.5]),
        ("Čas,U\n0,0.5\n1e-9,0.1\n2e-9,0.3", [], [0.5, 0.1, 0.3]),
        ("time (UI),U\n0,0.5\n0.25,0.1", [], [0.5, 0.1]),
        (rows("{v},{t}"), [], VOLTS.tolist()),
        ("I,Q\n0,1\n1,5\n2,3", [], [1j, 1 + 5j, 2 + 3j]),
        ("h = [1 -0.5\n]", [], [1, -0.5]),
        ("# pre main post\n-0.1 1 -0.2", [], [-0.1, 1, -0.2]),
        ("sec,sample\n0.5,0.1\n-0.5,0.3", ["sec", "sample"], [0.5 + 0.1j, -0.5 + 0.3j]),
        ("X,CH1\n22,0.5\n23,0.1\n24,0.3", [], [0.5, 0.1, 0.3]),
        ("WAHR\nFALSCH", [], [1, 0]),
    ],
)
def test_what_is_clear_is_read(content, columns, expected):
    assert read(content, *columns).values.tolist() == expected


@pytest.mark.parametrize(
    ("content", "columns", "words"),
    [
        ("Volt\n0.1\n#N/A\n0.3\n0.4", [], "line 3 .* '#N/A'"),
        ("#DIV/0!\n0.1\n0.3", [], "line 1 .* '#DIV/0!'"),
        ("0.1\n1.#INF\n0.3", [], "line 2 .* '1.#INF'"),
        ("0.1\n0.2\n\n0.3", [], "line 3 .* empty"),
        ('v\n0.1\n""\n0.3', [], "line 3 .* empty"),
        ("a,b\n0.1,1\n0.5,3\n,\n0.3,2", ["a"], "line 4 .* empty"),
        ("t,v\n0,\n1,0.2\n2,0.3", [], "line 2 .* empty cell"),
        ("t,v\n,0.1\n1,0.2\n2,0.3", [], "line 2 .* empty cell"),
        ("t,v\noops,0.1\n1,0.2\n2,0.3", [], "line 2 .* 'oops'"),
        ("t,v\n0,oops\n1,0.2\n2,0.3", [], "line 2 .* 'oops'"),
        ("t v\n0\n1 0.2\n2 0.3", [], "line 2 .* 1 value"),
        ('v\n""\n0.1\n0.3', [], "line 2 .* empty"),
        ("about 0.5\n0.2\n0.3", [], "line 1 "),
        ("time,v\n0,\n1e-9,\n2e-9,", [], "no signal"),
        ("0.1\n-9.9E+37\n0.3", [], "(?s)line 2 .* out of range"),
        ("0.5 mV\n0.3 V", [], "its own unit"),
        ("0xFF\n12", [], "line 1 "),
        ("1\n2\n3\n4\nu,v\n0.5,1\n0.2,2", ["1"], "line 5 "),
        ("Volt\n0,5\n1,5\n2,5", [], "line 2 .* comma may mark decimals"),
        ("# Volt\n1,45\n-1,45", ["Volt"], "line 2 .* comma may mark decimals"),
        ("counts\n625\n1,250", [], "line 3 .* thousands"),
        ("0,0.5\n1e-9,0.1\n4e-9,0.3", ["2"], "uneven.* line 3"),
        ("0.5x\n0.2\n0.3", [], "line 1 .* '0.5x'"),
        ("   1.0e-03 *\n0.2\n0.3", [], "line 1 "),
        ("0.5,,0.3", [], "line 1 .* empty cell"),
        ("v\n0.1\n0.2\nv\n0.3", [], "line 4 .* 'v'"),
        ("0110\n01x0", [], "line 2 "),
        ("1_000\n2\n3_0", [], "line . "),
        ("1,45\n-1,45\n1,45", [], "line 1 .* comma may mark decimals"),
        ("1,45\n-1,45\n1,45", ["1"], "line 1 .* comma may mark decimals"),
        ("1\n-1,45\n1,45", [], "line 2 .* comma may mark decimals"),
        ("t,v\n0,1,45\n1,-1,45\n2,1,45", ["v"], "line 2 .* comma may mark decimals"),
        ("t,v\n0,1\n1,-1,45\n2,1", ["v"], "line 3 .* 3 values"),
        ("0,5, 1,5, 2,5", [], "line 1 .* comma may mark decimals"),
        ('v\n"1,450"\n"2,450"', [], "line 2 .* decimals or for thousands"),
        ("v;w\n0,5;1\n1.450;1", ["v"], "line 3 .* decimals or for thousands"),
        ("time,v\n0,1.5\n1,2.5", ["time"], "is a time or an index"),
        (rows("{t},{v}"), ["1"], "is a time or an index"),
        (rows("{n},{v}"), ["1", "2"], "is a time or an index"),
        ("Time (s)\n0\n1e-9", [], "no signal"),
        (EXPORTS["Rigol's converter"][0], ["Voltage (V)"], "(?s)2 columns called.*CH 1, CH 2"),
        (EXPORTS["Rigol DS1000Z"][0], [], "(?s)2 columns.*CH1, CH2"),
        (("1.5," * 300 + "\n") * 20, [], "limit of 256 columns"),
        (b"\x7f\x82x\x8c\x7fn\x87}", [], "(?s)neither text.*'format'"),
    ],
)
def test_what_is_missing_or_ambiguous_is_refused(content, columns, words):
    with pytest.raises(BerflowError, match=words):
        read(content, *columns)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sample Rate,1.25GSa/s", 1.25e9),
        ("Sampling Rate (MHz),250", 250e6),
        ("Sample Interval,4,ns", 250e6),
        ("XInc:;6,06061E-12", 165e9),
        ("Bit rate,1e9", None),
        ("Sample time,10:15:02", None),
        ("Y Increment,1e-3", None),
        ("ts,1700000000", None),
    ],
)
def test_a_setting_states_the_rate(line, rate):
    assert read(f"{line}\nv\n1\n2", "v").rate == rate


def test_a_zero_that_may_be_a_heading_is_doubted():
    content = pd.Series(np.round(NOISE, 5)).to_csv(index=False)
    assert "line 1 " in read(content).doubts[0].cause
    assert read(pd.Series(NOISE).to_csv(index=False, float_format="%.4e")).doubts
    assert read(pd.Series(np.sign(NOISE).astype(int)).to_csv(index=False)).doubts
    with pytest.raises(BerflowError, match="heading"):
        read_numbers(saved(content))
    assert not read("0\n" + "\n".join(f"{value:.15g}" for value in NOISE)).doubts  # as MATLAB writes


@SEEDED
@given(
    st.lists(st.floats(-1e6, 1e6).filter(lambda value: not 0 <= abs(value) < 1e-300), min_size=3, max_size=40),
    st.sampled_from(
        [(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("  ", "."), ("|", ".")]
    ),
    st.sampled_from(["{!r}", "{:.17e}", "{:+.17E}", '"{!r}"']),
    st.sampled_from(["", "A title\n", "# a note\n\n", "Model,X1\nPoints,1200\nGain,0.5\n"]),
    st.sampled_from(["n", "t", "nt"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
    st.sampled_from([16, 100, 1 << 18]),
)
def test_any_table_reads_back(values, marks, form, preamble, axes, encoding, line_end, trailing, piece):
    delimiter, decimal = marks
    names = [{"n": "index", "t": "time (µs)"}[axis] for axis in axes]
    lines = [[f'"{name}"' for name in (*names, "rx")]]
    for row, value in enumerate(values):
        cells = [str(row) if axis == "n" else form.format(row / 8) for axis in axes]
        lines.append([cell.replace(".", decimal) for cell in (*cells, form.format(value))])
    content = preamble + "".join(delimiter.join(cells) + delimiter * trailing + "\n" for cells in lines)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_files, "PIECE_BYTES", piece)
        patch.setattr(text, "HEAD_LINES", 12)
        try:
            recording = read(content.replace("\n", line_end).encode(encoding))
        except BerflowError as error:
            assert decimal == "," and "thousands" in error.cause
            return
    assert (recording.values.tolist(), recording.rate) == (values, 8e6 if "t" in axes else None)


@pytest.mark.parametrize("form", ["{},{}", "{};{};", "a,{},{}", "{} {}"])
def test_far_down_a_long_file(form, monkeypatch):
    monkeypatch.setattr(text_files, "PIECE_BYTES", 2000)
    lines = [form.format("n", "v"), *(form.format(row, row % 7 / 4) for row in range(3000))]
    lines[1500] += " # a note"
    assert read("\n".join(lines)).values.tolist() == [row % 7 / 4 for row in range(3000)]
    for damaged, words in [(form.format(2554, "nan"), "'nan'"), (form.format(2554, form.format(1, 5)), "values")]:
        with pytest.raises(BerflowError, match=f"line 2556 .*{words}"):
            read("\n".join([*lines[:2555], damaged, *lines[2556:]]))


def test_a_line_longer_than_a_piece():
    values = np.random.default_rng(0).integers(-999, 999, 70_000) / 8
    assert read(", ".join(map(str, values))).values.tolist() == values.tolist()
    quoted = ",".join(f'"{value}"'.replace(".", ",") for value in values[:40_000] / 1000)
    assert read(quoted).values.tolist() == (values[:40_000] / 1000).tolist()
    assert read("01" * 200_000).values.tolist() == [0, 1] * 200_000


def test_too_many_numbers_are_refused(monkeypatch):
    monkeypatch.setattr(table, "MAX_RECORDED_NUMBERS", 10)
    with pytest.raises(BerflowError, match="limit of 10 numbers"):
        read(rows("{t},{v}"))


def test_reading_stops_at_the_next_piece_when_cancelled(monkeypatch):
    event, pieces = threading.Event(), []
    monkeypatch.setattr(text, "check_size", lambda name, count: (pieces.append(count), event.set()))
    with cancellable(event), pytest.raises(Cancelled):
        read("0.5\n" * 300_000)
    assert len(pieces) == 1
