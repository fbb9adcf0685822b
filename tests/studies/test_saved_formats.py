"""The files in tests/data were written by the first release. Every later one must open them, whole."""

import csv
import json
from pathlib import Path

import pytest

import berflow

DATA = Path(__file__).parents[1] / "data"
NAMES = ("format_1", "format_1_bias", "format_1_search")


def promised(name):
    """Read without berflow. A run's state is not promised, since each version keeps its own."""
    document = json.loads((DATA / f"{name}.json").read_text())
    return {key: value for key, value in document.items() if key not in ("jobs", "resume")}


def within(now, then):
    """`now` without the keys that have been added since `then`."""
    if isinstance(then, dict):
        return {key: within(now[key], value) for key, value in then.items()}
    return [within(*pair) for pair in zip(now, then, strict=True)] if isinstance(then, list) else now


@pytest.mark.parametrize("suffix", [".json", ".csv"])
@pytest.mark.parametrize("name", NAMES)
def test_every_value_of_format_1_loads(name, suffix):
    loaded, then = berflow.load(DATA / f"{name}{suffix}"), promised(name)
    assert within(json.loads(loaded.to_json()), then) == then
    assert [row.parameters for row in loaded] == [row["parameters"] for row in then["results"]]


@pytest.mark.parametrize("name", NAMES)
def test_every_column_of_format_1_is_still_written(name, tmp_path):
    berflow.load(DATA / f"{name}.json").save(tmp_path / "now.csv")
    now, then = (
        list(csv.DictReader(path.read_text().splitlines())) for path in (tmp_path / "now.csv", DATA / f"{name}.csv")
    )
    assert within(now, then) == then


def test_a_run_still_writes_every_key_of_format_1(tmp_path):
    berflow.run(DATA / "format_1.yaml", out=tmp_path / "now.json")
    now, then = json.loads((tmp_path / "now.json").read_text()), promised("format_1")
    header = {key: value for key, value in then.items() if key not in ("version", "results")}
    assert within(now, header) == header
    for row, saved in zip(now["results"], then["results"], strict=True):
        assert within(row, saved)["parameters"] == saved["parameters"]


def test_a_run_of_the_first_release_resumes_with_its_finished_rows(tmp_path, capsys):
    document = json.loads((DATA / "format_1.json").read_text())
    document["results"][1]["stopped"], document["jobs"][1]["accuracy_met"] = "time", None
    del document["resume"]["run"]["max_rejection"]  # as if that setting had come later
    (tmp_path / "r.json").write_text(json.dumps(document))
    kept, again = berflow.run(DATA / "format_1.yaml", out=tmp_path / "r.json", resume=True)
    assert dict(kept) == dict(berflow.load(DATA / "format_1.json")[0])
    assert again == berflow.run(DATA / "format_1.yaml", {"signal_power": "11 pW"})[0]
    assert "saved by berflow 0.1.0" in capsys.readouterr().err
    assert berflow.load(tmp_path / "r.json").version == berflow.__version__


def test_a_run_of_the_first_release_is_not_resumed_with_other_values(tmp_path):
    (tmp_path / "r.json").write_bytes((DATA / "format_1.json").read_bytes())
    with pytest.raises(berflow.BerflowError, match="seed has changed"):
        berflow.run(DATA / "format_1.yaml", out=tmp_path / "r.json", resume=True, seed=1)
