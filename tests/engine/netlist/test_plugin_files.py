import pickle

import pytest

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.netlist import load_netlist
from berflow.engine.plugins.loading import installed_blocks, load_plugin
from support.netlist_blocks import LIBRARY, load, refusal, write

PLUGIN = """
from berflow.engine.model.block import Block
from berflow.engine.model.parameters import parameter

class Lamp(Block):
    colour = parameter(1.0)
"""
USE = "blocks: {lamp: {type: lamp, colour: 2}}\n"


def test_a_plugin_shadows_a_built_in_block_and_leaves_no_litter(tmp_path):
    plugin = write(tmp_path, PLUGIN, "parts/mine.py")
    write(tmp_path, "plugins: mine.py", "parts/parts.yaml")
    netlist = load(tmp_path, USE + "include: parts/parts.yaml\nplugins: [parts/mine.py]")
    diagram = pickle.loads(pickle.dumps(netlist.resolve()))
    assert diagram.nodes["lamp"].block_type is netlist.library["lamp"] is not LIBRARY["lamp"]
    assert diagram.plugins == (plugin,) == netlist.files[2:]
    assert sorted(path.name for path in plugin.parent.iterdir()) == ["mine.py", "parts.yaml"]


def test_a_plugin_runs_again_only_when_it_changes(tmp_path):
    path = write(tmp_path, PLUGIN, "mine.py")
    first = load_plugin(path)["lamp"]
    assert load_plugin(path)["lamp"] is first
    assert load_plugin(write(tmp_path, PLUGIN, "other/mine.py"))["lamp"] is not first
    assert load_plugin(write(tmp_path, PLUGIN.replace("1.0", "2.0"), "mine.py"))["lamp"].colour.default == 2


@pytest.mark.parametrize("line", ["plugins: ../mine.py", "plugins: link.py", "include: ../parts.yaml"])
def test_a_plugin_outside_the_folder_is_refused_before_it_runs(tmp_path, line):
    plugin = write(tmp_path, "open(__file__ + '.ran', 'w').close()", "mine.py")
    write(tmp_path, "plugins: mine.py", "parts.yaml")
    (tmp_path / "links").mkdir()
    (tmp_path / "links/link.py").symlink_to(plugin)
    assert "outside the netlist's folder" in str(refusal(load, tmp_path / "links", USE + line))
    assert not (tmp_path / "mine.py.ran").exists()


def test_a_dict_takes_plugins_from_the_current_folder(tmp_path, monkeypatch):
    write(tmp_path, PLUGIN, "mine.py")
    monkeypatch.chdir(tmp_path)
    assert (
        "colour"
        in load_netlist({"plugins": ["mine.py"], "blocks": {"a": {"type": "lamp"}}}, {}).library["lamp"].parameters
    )


@pytest.mark.parametrize(
    ("source", "line", "words"),
    [
        ("import json\ndef f():\n    json.loads('')\nf()", 3, "JSONDecodeError"),
        ("x = 1\nclass A(:\n", 2, "SyntaxError"),
        ("import sys\nsys.exit(3)", 2, "SystemExit"),
        ("x = 1", None, "defines no block"),
    ],
)
def test_a_failure_names_the_plugins_line_every_time(tmp_path, source, line, words):
    path = write(tmp_path, source, "mine.py")
    for _ in range(2):
        error = refusal(load_plugin, path)
        assert words in error.cause
        assert error.location == Location(str(path), line)


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install_entry_point(target):
        write(tmp_path, PLUGIN.replace("Lamp", "Torch"), "berflow_test_torch.py")
        write(tmp_path, "Name: torch-blocks\nVersion: 1", "torch_blocks-1.dist-info/METADATA")
        write(tmp_path, f"[berflow.blocks]\ntorch = {target}", "torch_blocks-1.dist-info/entry_points.txt")
        monkeypatch.syspath_prepend(tmp_path)
        installed_blocks.cache_clear()

    yield install_entry_point
    installed_blocks.cache_clear()


@pytest.mark.parametrize("target", ["berflow_test_torch", "berflow_test_torch:Torch"])
def test_installed_blocks_are_found(tmp_path, install, target):
    install(target)
    assert load(tmp_path, "blocks: {a: {type: torch, colour: 2}}").resolve().nodes["a"].values == {"colour": 2}


def test_a_broken_package_matters_only_when_a_type_is_unknown(tmp_path, install):
    install("berflow_test_torch:Absent")
    assert list(load(tmp_path, "blocks: {a: {type: box}}").resolve().nodes) == ["a"]
    with pytest.raises(BerflowError, match="berflow_test_torch:Absent"):
        load(tmp_path, "blocks: {a: {type: torch}}")
