"""Whatever a release has promised must still exist. `public_surface.txt` lists it.

At a release, `python tests/test_public_surface.py` writes the list again. Its diff must show only additions.
"""

import inspect
import json
import re
from pathlib import Path

import pytest

import berflow
from berflow import catalogue, testing, theory
from berflow.blocks import library
from berflow.cli import COMMANDS
from berflow.engine.netlist.quantity import CONSTANTS, FUNCTIONS
from berflow.engine.netlist.structure import REPEAT, SUBSYSTEM_KEYS
from berflow.plots import KINDS as PLOT_KINDS
from berflow.probes import KINDS as PROBE_KINDS
from berflow.studies.csv_file import OWN_COLUMNS
from berflow.studies.settings import RUN_KEYS
from berflow.studies.sources import open_netlist, shipped_netlists
from berflow.theory.overlays import OVERLAYS
from support.command_line import invoke

LIST = Path(__file__).with_name("public_surface.txt")
BLOCK_MANUAL = Path(__file__).parents[1] / "docs/custom-blocks.md"
HEADING = """\
# What berflow has promised to keep. test_public_surface.py checks this file, and writes it when run as a script.
# A line may gain words, and never lose one. The words before a * must also keep their places.
"""
BLOCK_CLASSES = (berflow.Block, berflow.RandomBlock, berflow.Decider)
FOR_AUTHORS_OF_BLOCKS = (*BLOCK_CLASSES, berflow.Port, berflow.parameter)
MADE_BY_BERFLOW_ALONE = (*BLOCK_CLASSES, berflow.Results, berflow.Result, berflow.Probe)


def promised_by(owner, names):
    """What the manual for a block's author leaves out, or calls internal, is for the built-in blocks alone."""
    names = [name for name in dict.fromkeys(names) if not name.startswith("_") and name != "self"]
    if owner not in FOR_AUTHORS_OF_BLOCKS:
        return names
    manual = BLOCK_MANUAL.read_text(encoding="utf-8").partition("## Testing")[0]
    public = "".join(paragraph for paragraph in manual.split("\n\n") if "are internal" not in paragraph)
    quoted = " ".join(re.findall(r"`([^`\n]+)`", public))
    return [name for name in names if re.search(rf"\b{name}\b", quoted)]


def arguments(function, owner=None):
    declared = inspect.signature(function).parameters.values()
    placed, named = (
        promised_by(owner, [each.name for each in declared if each.kind is kind])
        for kind in (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    )
    return [*placed, "*", *named] if placed else named


def python_names():
    for module in (berflow, testing, theory):
        yield module.__name__, module.__all__
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value):
                yield from class_names(value, path)
            elif callable(value):
                yield f"{path}()", arguments(value, value)


def class_names(cls, path):
    if cls not in MADE_BY_BERFLOW_ALONE:
        yield f"{path}()", arguments(cls.__init__, cls)
    attributes = vars(cls("cause")) if issubclass(cls, Exception) else [*inspect.get_annotations(cls), *vars(cls)]
    yield path, (names := promised_by(cls, attributes))
    for name in names:
        if inspect.isfunction(method := getattr(cls, name, None)):
            yield f"{path}.{name}()", arguments(method)


def commands():
    for name in COMMANDS:
        flags = re.findall(r"(?m)^  (--[\w-]+)(?:, (--[\w-]+))?", invoke(name, "--help").stdout)
        yield f"command {name}", [flag for forms in flags for flag in forms if flag]
    yield "kinds of plot", PLOT_KINDS
    yield "kinds of probe", PROBE_KINDS


def file_formats():
    with pytest.raises(berflow.BerflowError, match="Choose from") as refusal:
        open_netlist({"xxxx": 1})
    yield "netlist keys", re.findall(r"\w+", refusal.value.cure.partition(":")[2])
    yield "subsystem keys", [*SUBSYSTEM_KEYS, REPEAT]
    yield "run keys", parameter_words(RUN_KEYS)
    yield "theory models", OVERLAYS
    yield "arithmetic", [*FUNCTIONS, *CONSTANTS]
    document = json.loads(berflow.run("bpsk_awgn", method="mc", bits=1).to_json())
    yield "JSON keys", document
    yield "JSON row keys", document["results"][0]
    yield "CSV columns", OWN_COLUMNS


def parameter_words(parameters):
    names = [name for name, *_ in catalogue.parameter_rows(parameters)]
    return [*names, *(f"{name}={choice}" for name, declared in parameters.items() for choice in declared.choices)]


def blocks():
    for name, block in sorted(library().items()):
        for side, ports in (("inputs", list(block.input_ports)), ("outputs", list(block.output_ports))):
            if ports:
                yield f"block {name}, {side}", [ports[0], "*", *ports[1:]]  # the first is the main one
        yield f"block {name}, parameters", parameter_words(block.parameters)


def netlists():
    for name, path in shipped_netlists().items():
        yield f"netlist {name}", open_netlist(path).resolve({}).parameters


SECTIONS = (python_names, commands, file_formats, blocks, netlists)


def surface_text():
    lines = (["", *(" ".join([f"{subject}:", *words]) for subject, words in section())] for section in SECTIONS)
    return HEADING + "".join(f"{line}\n" for section in lines for line in section)


def read(text):
    lines = (line.partition(":") for line in text.splitlines() if line and not line.startswith("#"))
    return {subject: words.split() for subject, _, words in lines}


def broken_promises(promised, present):
    lines = read(present)
    for subject, words in read(promised).items():
        now = lines.get(subject)
        placed = words[: words.index("*")] if "*" in words else []
        if now is None:
            yield f"{subject} is gone"
        elif lost := [word for word in words if word not in now]:
            yield f"{subject} has lost {' '.join(lost)}"
        elif placed and now[: now.index("*")][: len(placed)] != placed:
            yield f"{subject} no longer starts with {' '.join(placed)}"


def test_everything_that_was_released_still_exists():
    promised = LIST.read_text(encoding="utf-8")
    assert {"berflow.run()", "command run", "block apd, parameters", "netlist ppm_apd"} <= set(read(promised))
    assert list(broken_promises(promised, surface_text())) == []


@pytest.mark.parametrize(
    ("present", "complaints"),
    [
        ("f(): a b new * newer c\ng():", []),
        ("f(): a b c *", []),
        ("g(): a b * c", ["f() is gone"]),
        ("f(): a b * d", ["f() has lost c"]),
        ("f(): b a * c", ["f() no longer starts with a b"]),
        ("f(): a * b c", ["f() no longer starts with a b"]),
    ],
)
def test_only_additions_pass(present, complaints):
    assert list(broken_promises("f(): a b * c", present)) == complaints


if __name__ == "__main__":
    LIST.write_text(surface_text(), encoding="utf-8")
