import json

import pytest

import berflow
from berflow.studies.search import explorer
from support.command_line import invoke
from support.searches import UNEVEN_LINK, value_interval

SOLVE = ("solve", "bpsk_awgn", "--vary", "ebn0_db=0:10", "--ber", "1e-2", "--method", "mc")
THRESHOLD = {"vary": {"threshold": (0, 1)}, "method": "mc", "accuracy": 0.2}


def test_the_row_is_that_of_a_plain_run_at_the_value_found():
    (row,) = json.loads(invoke(*SOLVE, "--json", "--seed", 3).stdout)["results"]
    plain = berflow.run("bpsk_awgn", {"ebn0_db": row["parameters"]["ebn0_db"]}, method="mc", seed=3)
    assert (row["ber"], row["bits"]) == (plain.ber, plain.bits)
    assert row["trials"] == row["diagnostics"]["search_path"][-1]["trials"] + plain.trials


def test_the_table_shows_the_value_and_its_interval():
    title, headings, cells = invoke(*SOLVE).stdout.splitlines()
    assert title.endswith("ebn0_db for a BER of 1e-2")
    assert headings.startswith("ebn0_db")
    value, low, high = (float(word) for word in cells.split()[:7] if word not in ("dB", ".."))
    assert low < value < high < low + 0.3
    assert value == pytest.approx(4.32, abs=0.15)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_sweep_is_saved_and_drawn_as_the_value_found(tmp_path, suffix):
    out = tmp_path / f"best.{suffix}"
    results = berflow.optimize(UNEVEN_LINK, sweep={"sigma": [0.25, 0.4]}, out=out, workers=3, **THRESHOLD)
    assert results[1] == berflow.optimize(UNEVEN_LINK, {"sigma": 0.4}, workers=1, **THRESHOLD)[0]
    loaded = berflow.load(out)
    assert list(map(value_interval, loaded)) == list(map(value_interval, results))
    (axes,) = loaded.plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("sigma", "threshold")
    assert list(axes.lines[0].get_ydata()) == [row.parameters["threshold"] for row in results]


@pytest.mark.parametrize("name", ["threshold", "gain"])
def test_an_interrupted_search_resumes_to_the_same_row(tmp_path, monkeypatch, name):
    def search(**options):
        return berflow.optimize(UNEVEN_LINK, {"sigma": 0.3}, **THRESHOLD | {"vary": {name: (0.3, 2)}} | options)

    def record_and_interrupt(self, *arguments):
        record(self, *arguments)
        self._runner.interrupt.set()

    out, record = tmp_path / "best.json", explorer.Explorer.record
    with monkeypatch.context() as patch:
        patch.setattr(explorer.Explorer, "record", record_and_interrupt)
        cut = search(out=out)
    assert (cut.stopped, cut.trusted) == ("interrupted", False)
    assert search(out=out, resume=True) == search()
    with pytest.raises(berflow.BerflowError, match="the search has changed"):
        search(out=out, resume=True, vary={name: (0.3, 3)})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("optimize bpsk_awgn", "--vary"),
        ("solve bpsk_awgn --vary ebn0_db=0:9", "--ber"),
        ("solve bpsk_awgn --vary ebn0_db=0:9 --ber 0.7", "0.5"),
        ("optimize bpsk_awgn --vary ebn0_db=0:9:3", "two ends"),
        ("optimize bpsk_awgn --vary ebn0_db=9:0", "below the second"),
        ("optimize bpsk_awgn --vary ebn0=0:9", "ebn0"),
        ("optimize bpsk_awgn --vary ebn0_db=0:9 --vary samples_per_bit=1:4", "exactly one"),
        ("optimize bpsk_awgn --vary ebn0_db=0:9 --sweep ebn0_db=1,2", "set or swept"),
        ("optimize ppm_apd --vary signal_power=11pW:1V", "same kind"),
        ("optimize ppm_apd --vary order=2:64", "--sweep"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    done = invoke(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_a_misspelt_argument_is_refused():
    with pytest.raises(berflow.BerflowError, match="accuracy"):
        berflow.optimize("bpsk_awgn", vary={"ebn0_db": (0, 9)}, acuracy=0.1)
