"""Result files that a spreadsheet or an editor saved again."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

import pandas
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import berflow
from berflow import BerflowError
from berflow.studies.csv_file import csv_text
from berflow.studies.result_file import read_results, write_results
from support.rows import HEADER, row, untrusted, upper_bound

DATA = Path(__file__).parents[1] / "data"
ROWS = [row(diagnostics={"flag": False, "weights": [1.5, 2.5], "ratio": 1.125}), untrusted(), upper_bound()]
# The delimiter, the decimal mark, the mark of thousands, the truths and the code page.
LOCALES = {
    "english": (",", ".", ",", ("TRUE", "FALSE"), "cp1252"),
    "german": (";", ",", ".", ("WAHR", "FALSCH"), "cp1252"),
    "french": (";", ",", "\xa0", ("VRAI", "FAUX"), "cp1252"),
    "swiss": (";", ".", "’", ("WAHR", "FALSCH"), "cp1252"),
    "polish": (";", ",", " ", ("PRAWDA", "FAŁSZ"), "cp1250"),
    "russian": (";", ",", "\xa0", ("ИСТИНА", "ЛОЖЬ"), "cp1251"),
    "turkish": ("\t", ",", ".", ("DOĞRU", "YANLIŞ"), "cp1254"),
    "finnish, with quotes": (",", ",", " ", ("TOSI", "EPÄTOSI"), "cp1252"),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved_again(lines, locale, encoding=None, grouped=False, line_end="\r\n"):
    delimiter, decimal, thousands, truths, page = LOCALES[locale]

    def cell(text):
        if not re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", text):
            return dict(zip(("true", "false"), truths, strict=True)).get(text, text)
        number = float(text)
        text = format(int(number) if number.is_integer() else number, "," if grouped else "").upper()
        return text.translate({ord("."): decimal, ord(","): thousands})

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(map(cell, line) for line in lines)
    return text.getvalue().encode(encoding or page)


def cells(text, delimiter=","):
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def loaded(content, name="r.csv"):
    Path(name).write_bytes(content)
    return read_results(Path(name))


@settings(derandomize=True, deadline=None, max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(list(LOCALES)),
    st.sampled_from([None, "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    st.booleans(),
    st.sampled_from(["\r\n", "\n", "\r"]),
    st.floats(1e-30, 0.5),
    st.integers(0, 10**15),
    st.integers(-(10**8), 10**8).map(lambda thousandths: thousandths / 1000) | st.sampled_from([1.234, 1234, -12.5]),
)
def test_values_stay_intact_in_any_locale(locale, encoding, grouped, line_end, ber, bits, value):
    rows = [*ROWS, row(value, ber, bits=bits)]
    assert loaded(saved_again(cells(csv_text(HEADER, rows)), locale, encoding, grouped, line_end)) == (HEADER, rows)


def test_a_file_from_a_european_excel_loads():
    rows = berflow.load(DATA / "european_excel.csv")
    assert [(each.parameters["ebn0_db"], each.ber) for each in rows] == [
        (0, 0.0792630880121396),
        (4, 0.012500818040737556),
    ]
    assert rows[0].diagnostics["variance_bounds"] == [1.7303786724895538e-06, 1.7303786724895536e-06]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: f"sep=,\nBER of the link; second try\n\n{text}\n,,,\nmean,,,,3e-13\n",
        lambda text: re.sub(r"(?m),+\r$", "", text),
        lambda text: text.replace("40960", "4.096E+04").replace(",0.04,", ",4.00%,").replace("20411", "20411.0"),
        lambda text: text.replace(",true,", ", 1 ,").replace(",mc,", ", mc ,").replace(",ber,", ", ber ,"),
        lambda text: text.replace("\r\n2,1.3e-11", f"\r\n\ufeff{text.splitlines()[0]}\r\n2,1.3e-11"),
        lambda text: text.replace(",ber,", ",BER,").replace("40960", "４０９６０"),
        lambda text: text.replace(text.splitlines()[0], text.splitlines()[0].upper()),
        lambda text: saved_again([line[::-1] for line in cells(text)], "english").decode(),
    ],
    ids=["titles and totals", "short rows", "number formats", "padding", "two files", "BER", "capitals", "reversed"],
)
def test_the_layout_may_change(edit):
    text = csv_text(HEADER, ROWS)
    assert edit(text) != text
    assert loaded(edit(text).encode()) == (HEADER, ROWS)


def test_a_name_in_a_code_page_is_read_right_or_refused():
    rows = [row(counter="ошибки")]
    assert loaded(saved_again(cells(csv_text(HEADER, rows)), "russian")) == (HEADER, rows)
    with pytest.raises(BerflowError, match="Save it as CSV UTF-8"):
        loaded(csv_text(HEADER, [row(counter="误码率")]).encode("gbk"))


def test_pandas_may_save_it_with_its_index():
    write_results(Path("r.csv"), HEADER, ROWS)
    pandas.read_csv("r.csv").to_csv("r.txt", sep=";", decimal=",")
    header, rows = read_results(Path("r.txt"))
    assert header == HEADER
    for found, saved in zip(rows, ROWS, strict=True):  # pandas may change a number's last digit
        assert found.interval == pytest.approx(saved.interval, rel=1e-14, abs=0)
        assert replace(found, interval=saved.interval) == saved


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_may_be_saved_by_an_editor(encoding):
    header = replace(HEADER, netlist="café")
    write_results(Path("r.json"), header, ROWS)
    text = Path("r.json").read_text().replace("\\u00e9", "é").replace("40960", "4.096e4")
    found = loaded(text.encode(encoding), "r.json")
    assert (found, type(found[1][0].bits)) == ((header, ROWS), int)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("importance,4.9e-13", "importance,0.00", "r.csv:2: the BER or its interval has been rounded to 0"),
        ("importance,4.9e-13", "importance,4.9E-12", "r.csv:2: a BER of 4.9e-12 with the interval"),
        ("importance,4.9e-13", "importance,792.630.880", "r.csv:2: a BER of 7.93e+08"),
        ("1.18e-11,errors,importance,4.9e-13", '1.180,errors,importance,"4,9e-13"', "r.csv:2: '1.180' could be"),
        ("1.18e-11,errors", "01. Mai,errors", "r.csv:2: 'power' is '01. Mai'"),
        ("1.18e-11,errors", "#VALUE!,errors", "r.csv:2: 'power' is '#VALUE!'"),
        (",0.03,", ",2.170.994,", "r.csv:2: 'seconds' is '2.170.994', which is no number"),
        ("diagnostics.flag", "ber", "two columns are headed 'ber'"),
        ("order", "PK\x03\x04", "Save its sheet as CSV"),
    ],
)
def test_harm_to_the_numbers_is_refused(old, new, words):
    with pytest.raises(BerflowError, match=re.escape(words)):
        loaded(csv_text(HEADER, ROWS).replace(old, new, 1).encode())


def resume(values):
    return berflow.run("bpsk_awgn", sweep={"ebn0_db": values}, method="mc", bits=1000, out="r.csv", resume=True)


@pytest.mark.parametrize(("locale", "encoding"), [("english", "utf-8"), ("russian", "cp1251"), ("german", "utf-16")])
def test_a_resume_keeps_the_columns_that_were_added(locale, encoding):
    resume([1 / 3, 2])
    headings, first, second = cells(Path("r.csv").read_text())
    first[headings.index("ebn0_db")] = "0.333333"
    edited = [["lab book"], ["заметка", *headings, "measured"], ["да; нет", *second, "0.5"], ["=A1", *first, "0.25"]]
    Path("r.csv").write_bytes(saved_again(edited, locale, encoding))
    results = resume([0, 1 / 3, 2])
    delimiter, decimal = LOCALES[locale][:2]
    title, *lines = cells(Path("r.csv").read_text(encoding.replace("16", "8-sig")), delimiter)
    kept = [["заметка", "measured"], ["", ""], ["=A1", f"0{decimal}25"], ["да; нет", f"0{decimal}5"]]
    assert (title, [line[-2:] for line in lines]) == (["lab book"], kept)
    assert berflow.load("r.csv") == results
    assert not Path("r.old.csv").exists()


@pytest.mark.parametrize(
    "edit", [lambda text: text + "my total,3\n", lambda text: text.replace("ber,", "rate,", 1)[:9]]
)
def test_a_resume_copies_a_file_that_it_cannot_keep_whole(edit, capsys):
    resume([0])
    Path("r.csv").write_text(edited := edit(Path("r.csv").read_text()))
    assert resume([0, 1]) == berflow.load("r.csv")
    assert Path("r.old.csv").read_text() == edited
    assert capsys.readouterr().err.count("kept as r.old") == 1
