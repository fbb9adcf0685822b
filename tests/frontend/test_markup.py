"""Whatever a user writes stays text, wherever it is shown."""

from xml.etree import ElementTree

import matplotlib
import pytest
import yaml

import berflow
from support.command_line import invoke
from support.pages import Page
from support.showcase import MARKUP

NAME = '[red]<img src=x> $y^$ "\\G'
WORD = '<b>$z^$\\E"&lt;'
PLUGIN = f"""
from berflow import Block, parameter

class Marked(Block):
    type_name = {WORD!r}
    note = parameter("", kind="word")

    def configure(self):
        self.emit(unit={WORD!r})

    def process(self, x):
        return x
"""


@pytest.fixture
def netlist(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "marked.py").write_text(PLUGIN)
    blocks = {
        "node": {"type": "bit_source"},  # these names are keywords of DOT
        "edge": {"type": "nrz_mapper"},
        "graph": {"type": WORD, "note": "<i>\\N"},
        "slicer": {"type": "slicer"},
        "errors": {"type": "error_counter"},
    }
    connections = ["node -> edge -> graph -> slicer -> errors.received", "node -> errors.sent"]
    content = {
        "description": MARKUP + "\x1b[2J",
        "plugins": ["marked.py"],
        "blocks": blocks,
        "connections": connections,
    }
    (tmp_path / f"{NAME}.yaml").write_text(yaml.safe_dump(content))
    return f"{NAME}.yaml"


def svg_text(path):
    return " ".join(" ".join(ElementTree.parse(path).getroot().itertext()).split())


def test_in_the_drawing(netlist):
    assert invoke("draw", netlist, "--out=a.svg").returncode == 0
    text = svg_text("a.svg")
    assert f"{NAME}: {MARKUP}\\x1b[2J" in text
    assert f"graph {WORD} note = <i>\\N" in text
    assert f"real, {WORD}" in text
    assert "\x1b" not in invoke("draw", netlist).stdout


@pytest.mark.parametrize("kind", ["waveform", "spectrum"])
def test_in_a_probes_picture(netlist, kind):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert invoke("probe", netlist, "graph", "--kind", kind, "--words=50", "--out=a.svg").returncode == 0
    assert NAME in svg_text("a.svg")
    assert WORD in svg_text("a.svg")


def test_in_the_report_and_the_terminal(netlist, tmp_path):
    done = invoke("report", netlist, "--method=mc", "--bits=100", "--probe=graph", "--profile", "--out=a.html")
    page = Page((tmp_path / "a.html").read_text("utf-8"))
    assert {NAME, f"{MARKUP}\\x1b[2J", WORD, "note = <i>\\N"} <= set(page.texts)
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}
    assert len(page.all("img")) == 2
    assert NAME in done.stdout
    assert WORD in done.stderr


def test_in_a_notebook(netlist):
    results = berflow.run(netlist, method="mc", bits=100)
    page = Page(results._repr_html_())
    assert f"{NAME}, seed 0" in page.texts
    assert not page.all("img")
    assert results.plot()._repr_png_().startswith(b"\x89PNG")
