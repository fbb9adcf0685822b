"""Imports go one way. Late imports, typing imports and Cython's count too, which is why this reads the files itself."""

import itertools
import re
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "studies": {"studies", "estimators", "engine", "blocks", "netlists"},
    "estimators": {"estimators", "engine"},
    "blocks": {"blocks", "engine", "theory"},
    "engine": {"engine"},
    "theory": {"theory"},
}
# Each sub-package imports only from those before it. The loose files come last.
LAYERS = {
    "engine": "base kernels model plugins netlist planning running analysis trials contract",
    "estimators": "core weighted counting proposals audit general written tilt splitting",
}
MOST_LOOSE_FILES = 8
SUFFIXES = (".py", ".pyi", ".pyx", ".pxd")
IMPORT = re.compile(r"^\s*(?:from (berflow[\w.]*) c?import (\([^)]*\)|.*)|c?import (berflow[\w.]*))", re.MULTILINE)


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("berflow", *(part for part in parts if part not in ("frontend", "__init__"))))


def imported_by(text, modules):
    for package, names, whole in IMPORT.findall(text):
        inner = (f"{package}.{name}" for name in re.findall(r"\w+", names))
        yield from [whole] if whole else (name if name in modules else package for name in inner)


@pytest.fixture(scope="module")
def graph():
    files = [path for folder in ("frontend", "netlists", *MAY_IMPORT) for path in (ROOT / folder).rglob("*")]
    files = [path for path in files if path.suffix in SUFFIXES]
    modules = set(map(module_of, files))
    edges = ((module_of(path), target) for path in files for target in imported_by(path.read_text("utf-8"), modules))
    return nx.DiGraph(edge for edge in edges if edge[0] != edge[1])


def test_every_form_of_import_is_seen():
    text = "if T:\n    from berflow.a import (\n  b,\n  C)\nfrom berflow.d cimport e\ndef f():\n    import berflow.g\n"
    assert set(imported_by(text, {"berflow.a.b"})) == {"berflow.a.b", "berflow.a", "berflow.d", "berflow.g"}


def test_there_is_no_import_circle(graph):
    assert len(graph) > 200
    assert [sorted(circle) for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_from_those_below_it(graph, folder):
    edges = [edge for edge in graph.edges if edge[0].startswith(f"berflow.{folder}")]
    assert edges
    assert [edge for edge in edges if f"{edge[1]}.".split(".")[1] not in MAY_IMPORT[folder]] == []


@pytest.mark.parametrize("folder", LAYERS)
def test_a_layer_imports_only_from_those_below_it(graph, folder):
    layers = LAYERS[folder].split()
    assert {path.parent.name for path in (ROOT / folder).glob("*/__init__.py")} == set(layers)
    assert len(list((ROOT / folder).glob("*.py"))) <= MOST_LOOSE_FILES

    def height(module):
        name = f"{module}.".split(".")[2]
        return layers.index(name) if name in layers else len(layers)

    inside = (edge for edge in graph.edges if all(map(str.startswith, edge, itertools.repeat(f"berflow.{folder}"))))
    assert [(importer, imported) for importer, imported in inside if height(importer) < height(imported)] == []
