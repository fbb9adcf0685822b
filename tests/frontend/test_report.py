import base64
import sys

import pytest

import berflow
from berflow.engine.planning.plan import Plan
from berflow.report.wires import telling_wires
from support.command_line import invoke
from support.pages import Page
from support.systems import chain, diagram

QUICK = ("--method=mc", "--bits=20000", "--workers=1", "--out=page.html")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(folder, *arguments):
    done = invoke("report", *arguments)
    assert done.returncode == 0, done.stderr
    return Page((folder / "page.html").read_text("utf-8"))


def test_the_page_holds_the_run_and_needs_nothing_else(tmp_path):
    page = report(tmp_path, "bpsk_awgn", "--sweep=ebn0_db=3,20", "--results=rows.json", *QUICK)
    measured, bound = berflow.load("rows.json")
    assert {f"{measured.errors:,}", "Binary phase-shift keying in white Gaussian noise"} <= set(page.texts)
    assert {bound.warnings[0], "word_error_rate", "samples_per_bit", "nrz_mapper"} <= set(page.texts)
    assert len(page.all("svg")) == 1
    assert [image["alt"] for image in page.all("img")][1:] == [
        "The histogram of integrator",
        "The waveform of integrator",
    ]
    links = [value for _, attributes in page.tags for key, value in attributes.items() if key.endswith(("src", "href"))]
    assert all(base64.b64decode(link.removeprefix("data:image/png;base64,"))[1:4] == b"PNG" for link in links)
    assert "http:" not in (tmp_path / "page.html").read_text("utf-8")


def test_without_the_extra_the_blocks_and_wires_are_listed(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    page = report(tmp_path, "ppm_apd", "--probe=apd:spectrum", "--probe=errors.sent", *QUICK)
    assert not page.all("svg")
    assert not page.all("details")
    assert {"ppm_encoder", "errors.received", "20 kHz"} <= set(page.texts)
    assert [image["alt"] for image in page.all("img")][1:] == ["The spectrum of apd", "The waveform of errors.sent"]


def test_an_untrusted_result_is_flagged_at_the_top(tmp_path):
    arguments = ("--set=signal_power=12.5pW", "--set=shift=65000", "--bits=10000", "--probe=bits", "--out=page.html")
    assert any(text.startswith("Untrusted: 1 of 1") for text in report(tmp_path, "ppm_shift_up", *arguments).texts)


def test_the_usual_wires_are_the_deciders_input_and_the_waveform_before_it():
    assert telling_wires(Plan(diagram("ppm_apd"))) == [
        ("integrator", None),
        *(("thermal", kind) for kind in ("eye", "waveform", "spectrum")),
    ]
    assert telling_wires(Plan(diagram(chain()))) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out=page.html --probe=adp", "Did you mean 'apd'"),
        ("--out=page.html --probe=apd:eyes", "Did you mean 'eye'"),
        ("--out=page.html --sweep=order=2,3", "power of two"),
        ("--out=page.json", ".html"),
        ("--out=missing/page.html", "no folder"),
    ],
)
def test_bad_input_is_refused_before_the_run_and_loses_nothing(arguments, message, tmp_path):
    (tmp_path / "page.html").write_text("earlier")
    done = invoke("report", "ppm_apd", "--probe=bits", "--results=rows.json", *arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("page.html", "earlier")]


def test_resuming_needs_the_file_of_results():
    assert "with --results" in invoke("report", "ppm_apd", "--resume", "--out=page.html").stderr
