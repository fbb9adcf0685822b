import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from berflow.engine.base.errors import BerflowError
from berflow.estimators.core.estimate import Estimate
from berflow.results import Results
from berflow.studies import json_file
from berflow.studies.csv_file import csv_text
from berflow.studies.result import result_of
from berflow.studies.result_file import read_results, write_results
from support.mutations import mutated_bytes, mutated_json
from support.rows import HEADER, row, untrusted, upper_bound

DIAGNOSTICS = {"average_weight": 1e-12, "reason": "It is rare.", "tail_shape": None, "path": [{"shift": 2.5}]}
ROWS = [row(diagnostics=DIAGNOSTICS), untrusted(), upper_bound()]
DOCUMENT = json.loads(Results(HEADER, ROWS).to_json())
fuzz = settings(derandomize=True, deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("name", ["r.json", "r.csv", "R.CSV"])
def test_rows_come_back_exactly(tmp_path, name):
    header = replace(HEADER, version="1.0", swept=("power", "order"), biases=("order",))
    write_results(tmp_path / name, header, ROWS)
    assert read_results(tmp_path / name) == (header, ROWS)


@pytest.mark.parametrize(
    "value",
    ["12", "true", "TRUE", "null", "NaN", "", '"a"', "[1]", "[" * 5000, "a\r\nb", [0.125] * 30_000],
    ids=range(11),
)
def test_a_value_in_csv_keeps_its_type(tmp_path, value):
    rows = [row(parameters={"word": value}, diagnostics={"word": value})]
    write_results(tmp_path / "r.csv", HEADER, rows)
    assert read_results(tmp_path / "r.csv")[1] == rows


def test_keys_that_a_later_version_adds_are_passed_over(tmp_path):
    rows = [saved | {"energy": [1]} for saved in DOCUMENT["results"]]
    (tmp_path / "r.json").write_text(json.dumps(DOCUMENT | {"host": {}, "results": rows, "jobs": 3, "resume": 4}))
    assert read_results(tmp_path / "r.json") == (HEADER, ROWS)


def test_added_columns_are_not_parameters_and_a_swept_one_may_move(tmp_path):
    records = list(csv.DictReader(io.StringIO(csv_text(HEADER, ROWS))))
    with (tmp_path / "r.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, [*(name for name in records[0] if name != "power"), "power", "energy"], restval=3)
        writer.writeheader()
        writer.writerows(records)
    assert read_results(tmp_path / "r.csv") == (HEADER, ROWS)


def test_the_rows_of_two_runs_in_one_file_are_told_apart(tmp_path):
    write_results(tmp_path / "r.csv", HEADER, [*ROWS, row(parameters=ROWS[0].parameters | {"order": 4})])
    assert read_results(tmp_path / "r.csv")[0].swept == ("power", "order")


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "r.json").write_text('{"format": 2}')
    (tmp_path / "r.csv").write_text("rate,format\n0.1,2\n")
    for name in ("r.json", "r.csv"):
        with pytest.raises(BerflowError, match=rf"(?s){name}: this file has format 2, .* upgrade"):
            read_results(tmp_path / name)


def test_json_has_the_documented_keys():
    assert {"format": 1, "netlist": "link", "seed": 7}.items() <= DOCUMENT.items()
    assert list(DOCUMENT["results"][0]) == [
        *("parameters", "counter", "method", "ber", "interval", "relative_error", "word_error_rate", "bits"),
        *("errors", "trials", "trusted", "warnings", "stopped", "seconds", "diagnostics"),
    ]


def test_numpy_values_and_infinities_become_strict_json():
    diagnostics = {"ratio": math.inf, "path": [np.float32("nan"), np.int64(3)], "weights": np.array([1.0, -math.inf])}
    estimate = Estimate("mc", np.float64(0.5), (0.4, 0.6), 0.5, np.int64(8), 4, 8, diagnostics=diagnostics)
    text = Results(HEADER, [result_of(estimate, {}, "errors", 0.1)]).to_json()
    [saved] = json.loads(text, parse_constant=pytest.fail)["results"]
    assert saved["diagnostics"] == {"ratio": None, "path": [None, 3], "weights": [1.0, None]}
    assert saved["stopped"] == "interrupted"


@pytest.mark.parametrize("text", ["=HYPERLINK(1)", "+1+1", "-2+3", "@SUM(A1)", "\t=1", " =1", "'quoted"])
def test_text_in_csv_is_not_a_formula(tmp_path, text):
    hostile = row(parameters={"word": text, "offset": -3.5}, counter=text, warnings=(text,))
    write_results(tmp_path / "r.csv", replace(HEADER, netlist=text), [hostile])
    with (tmp_path / "r.csv").open(newline="") as file:
        [cells] = csv.DictReader(file)
    assert {cells[name] for name in ("word", "counter", "warnings", "netlist")} == {f"'{text}"}
    assert cells["offset"] == "-3.5"
    assert read_results(tmp_path / "r.csv")[1] == [hostile]


def test_a_parameter_may_share_a_name_with_a_column(tmp_path):
    clashing = row(parameters={"bits": 3, "seed": 4, "taps": [1, 0.5]})
    write_results(tmp_path / "r.csv", HEADER, [clashing])
    assert read_results(tmp_path / "r.csv")[1] == [clashing]


def test_a_csv_that_a_spreadsheet_saved_again_reads_the_same(tmp_path):
    path = tmp_path / "r.csv"
    write_results(path, HEADER, ROWS)
    path.write_text(path.read_text().replace("true", "TRUE").replace("e-1", "E-1") + ",,\n", encoding="utf-8-sig")
    assert read_results(path)[1] == ROWS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "Expecting value"),
        ("[]", "'format' is missing"),
        ('{"format": 0}', "'format' cannot be 0"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps(DOCUMENT).replace("40960", '"many"', 1), "in row 1, 'bits' cannot be 'many'"),
        (json.dumps(DOCUMENT).replace("4.9e-13", "NaN", 1), "'ber' cannot be nan"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, cause):
    (tmp_path / "r.json").write_text(content)
    with pytest.raises(BerflowError, match=f"r.json: not a berflow result file: .*{cause}"):
        read_results(tmp_path / "r.json")


def test_missing_and_oversized_files_are_refused(tmp_path):
    with pytest.raises(BerflowError, match="No such file"):
        read_results(tmp_path / "r.json")
    with (tmp_path / "r.json").open("wb") as file:
        file.truncate(json_file.MAX_BYTES + 1)
    with pytest.raises(BerflowError, match="larger than the limit"):
        read_results(tmp_path / "r.json")


def loads_or_refuses(path):
    try:
        results = Results(*read_results(path))
    except BerflowError as error:
        assert path.name in str(error)
        return
    assert "\x1b" not in repr(results)
    assert "<script" not in results._repr_html_()
    assert len(json.loads(results.to_json(), parse_constant=pytest.fail)["results"]) == len(results)
    results.save(path.with_name("again.csv"))
    assert not results or len(read_results(path.with_name("again.csv"))[1]) == len(results)


@fuzz
@given(mutated_json(DOCUMENT))
def test_fuzzed_json_loads_or_is_refused(tmp_path, document):
    (tmp_path / "r.json").write_text(json.dumps(document))
    loads_or_refuses(tmp_path / "r.json")


@fuzz
@given(st.sampled_from(["r.json", "r.csv"]), st.data())
def test_fuzzed_bytes_load_or_are_refused(tmp_path, name, data):
    write_results(tmp_path / name, HEADER, ROWS)
    (tmp_path / name).write_bytes(data.draw(mutated_bytes((tmp_path / name).read_bytes())))
    loads_or_refuses(tmp_path / name)
