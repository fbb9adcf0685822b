import dataclasses
import pickle
import sys
from dataclasses import replace

import pytest

from berflow import BerflowError
from berflow.results import Results
from berflow.table import results_table
from support.rows import HEADER, row, untrusted, upper_bound

RESULTS = Results(HEADER, [row(), untrusted(), upper_bound()])


def test_a_row_is_frozen_and_reads_like_its_json():
    first = RESULTS[0]
    assert first["ber"] == first.ber == 4.9e-13
    assert dict(first)["warnings"] == []
    with pytest.raises(KeyError):
        first["keys"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.ber = 0


def test_only_a_single_row_lends_its_attributes():
    assert RESULTS[1:2].trusted is False
    with pytest.raises(AttributeError, match="3 rows"):
        _ = RESULTS.ber


def test_results_can_be_pickled():
    assert pickle.loads(pickle.dumps(RESULTS)) == RESULTS != RESULTS[:2]


def test_the_table_shows_units_bounds_and_doubts():
    title, _, good, doubted, bound, _, footnote = repr(RESULTS).splitlines()
    assert title == "link, seed 7"
    assert good.split()[:3] == ["11.8", "pW", "4.90e-13"]
    assert "UNTRUSTED" not in good + bound
    assert doubted.endswith("UNTRUSTED [1]")
    assert footnote == "[1] The weights are too uneven. Lower the shift."
    assert "< 3.7e-9" in bound


def test_a_narrow_terminal_loses_counts_but_no_doubts():
    table = results_table(HEADER, [row(), untrusted(warning="Far too uneven. " * 9)])
    assert table.fitted(200).lines() == table.lines()
    narrow = table.fitted(80).text()
    assert max(map(len, narrow.splitlines())) <= 80
    assert "errors" not in narrow
    assert "4.90e-13" in narrow
    assert "UNTRUSTED [1]" in narrow


def test_the_table_names_counters_and_says_why_auto_chose():
    text = repr(Results(HEADER, [row(diagnostics={"reason": "Errors are rare."}), row(counter="other")]))
    assert "other" in text
    assert "Why importance: Errors are rare." in text


def test_markup_and_control_codes_stay_text():
    hostile = "<script>\x1b[2J[red]"
    rows = [untrusted(warning=hostile), row(power=hostile, counter=hostile, method=hostile)]
    results = Results(replace(HEADER, netlist=hostile), rows)
    assert "\x1b" not in repr(results)
    assert repr(results).count(r"<script>\x1b[2J[red]") == 5
    assert "<script" not in results._repr_html_()
    assert results._repr_html_().count("&lt;script&gt;") == 5


def test_a_data_frame_has_a_column_for_each_value():
    frame = RESULTS.to_pandas()
    assert list(frame["power"]) == [11.8e-12, 12.5e-12, 13e-12]
    assert list(frame["trusted"]) == [True, False, True]
    assert frame["interval_high"].iloc[2] == 3.7e-9


def test_a_data_frame_keeps_its_columns_with_no_rows_or_no_errors():
    assert RESULTS[:0].to_pandas()[["ber", "interval_low", "seed"]].empty
    assert RESULTS[2:].to_pandas()["relative_error"].dtype == float


def test_a_data_frame_without_pandas_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(BerflowError, match="pip install pandas"):
        RESULTS.to_pandas()
