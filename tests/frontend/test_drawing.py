import sys
from xml.etree import ElementTree

import pygraphviz
import pytest
import yaml

from berflow.drawing import Outline, dot_text, render
from berflow.engine.base.errors import BerflowError
from berflow.engine.planning.plan import Plan
from support.command_line import invoke
from support.showcase import framed, nested
from support.systems import chain, diagram


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outline(netlist, **parameters):
    return Outline(Plan(diagram(netlist, **parameters), needs_counter=False))


def graph(netlist, **parameters):
    return pygraphviz.AGraph(string=dot_text(outline(netlist, **parameters), ""))


def test_dot_on_stdout_has_every_block_and_wire_with_values_and_rates():
    drawn = pygraphviz.AGraph(string=invoke("draw", "ppm_apd", "--set", "order=4").stdout)
    wires = diagram("ppm_apd").connections
    assert sorted(drawn.edges()) == sorted((wire.source.block, wire.target.block) for wire in wires)
    assert "on_power = 11.8 pW" in drawn.get_node("laser").attr["label"]
    assert "ppm_encoder" in drawn.get_node("encoder").attr["label"]
    assert all(word in drawn.get_edge("integrator", "decoder").attr["label"] for word in ("real, A", " 2 kHz"))
    assert "to sent" in drawn.get_edge("bits", "errors").attr["label"]


def test_feedback_and_control_wires_stand_out():
    roles = {(str(arrow.source), str(arrow.target)): arrow.role for arrow in outline(nested(1)).arrows}
    assert {ends: role for ends, role in roles.items() if role != "signal"} == {
        ("line.1.smooth.back.out", "line.1.smooth.sum.b"): "feedback",
        ("bits.out", "noise.control"): "control",
    }
    drawn = graph(nested(1))
    assert drawn.get_edge("bits", "noise").attr["style"] == "dashed"
    assert drawn.get_edge("line.1.smooth.sum", "line.1.smooth.back").attr["dir"] == "back"


def test_like_copies_are_drawn_once_inside_their_clusters():
    drawn = graph(nested(100))
    (span,) = drawn.subgraphs()
    (pole,) = span.subgraphs()
    assert "line.1–100: span, 100 in a chain" in span.graph_attr["label"]
    assert sorted(pole.nodes()) == [f"line.1.smooth.{name}" for name in ("back", "sum", "wait")]
    assert sorted(drawn.edges()) == sorted(graph(nested(1)).edges())


def test_a_copy_that_differs_is_drawn_by_itself():
    shown = outline(nested(12), line__3__loss=0.25)
    spans = [cluster.name for cluster in shown.clusters.values() if cluster.type_name == "span"]
    assert spans == ["line.1–2", "line.3", "line.4–12"]
    feeds = {arrow.target.block: arrow.source.block for arrow in shown.arrows if arrow.main}
    assert [feeds[block] for block in ("line.1.lose", "line.3.lose", "line.4.lose", "noise")] == [
        "mapper",
        *(f"line.{copy}.smooth.sum" for copy in (1, 3, 4)),
    ]


def test_repeats_within_repeats_fold_too():
    netlist = nested(5)
    netlist["subsystems"]["span"]["blocks"]["smooth"]["repeat"] = 4
    shown = outline(netlist)
    assert [(cluster.name, cluster.copies) for cluster in shown.clusters.values()] == [
        ("line.1–5", 5),
        ("smooth.1–4", 4),
    ]
    assert len(shown.arrows) == len(outline(nested(1)).arrows)


def test_a_wire_names_its_lanes():
    assert outline(framed()).arrows[0].kind == "bit"
    netlist = framed()
    netlist["blocks"]["gain"] = {"type": "gain", "gain": 2}
    netlist["connections"].append("field -> gain")
    assert outline(netlist).arrows[1].kind == "2 × complex, W^0.5"


def test_pictures_are_written_without_a_word(tmp_path, capfd):
    for name in ("a.svg", "a.png", "a.dot"):
        assert invoke("draw", "bpsk_awgn", "--out", name).returncode == 0
    assert "ebn0 = 6 dB" in ElementTree.parse("a.svg").getroot().itertext()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "a.dot").read_text() == invoke("draw", "bpsk_awgn").stdout
    assert capfd.readouterr().err == ""


def test_without_the_extra_only_dot_works_and_the_old_picture_stays(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    (tmp_path / "a.svg").write_text("earlier")
    done = invoke("draw", "ppm_apd", "--out", "a.svg")
    assert (done.returncode, (tmp_path / "a.svg").read_text()) == (2, "earlier")
    assert "berflow[draw]" in done.stderr
    assert invoke("draw", "ppm_apd", "--out", "a.dot").returncode == 0


def test_a_swept_netlist_says_which_point_is_drawn(tmp_path):
    (tmp_path / "swept.yaml").write_text(yaml.safe_dump(nested() | {"sweep": {"noise.sigma": [3, 4]}}))
    done = invoke("draw", "swept.yaml")
    assert "sigma = 3" in done.stdout
    assert "noise.sigma = 3" in done.stderr


def test_a_diagram_too_large_to_lay_out_is_refused():
    long = chain({"type": "nrz_mapper"}, *[{"type": "gain", "gain": 1}] * 500, {"type": "slicer"})
    with pytest.raises(BerflowError, match="504 blocks"):
        render(outline(long), "", "svg")
