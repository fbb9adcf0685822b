"""Runs the examples of each page in order, in an empty folder.

A block whose first line is `# NAME.ext` is saved as that file. Otherwise Python is run, with one namespace for the
page; so are console lines that start with `$ `; and YAML that is a whole netlist is run briefly.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest
import yaml

import berflow
from support.command_line import invoke

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(\w+)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# ([\w./-]+\.\w+)\n")
NEEDS_MORE_THAN_BERFLOW = re.compile(r"(^|[;&|] *)(make|git|dask|sbatch)\b|\b(pip|pipx|uv|apt|apt-get)\b.* install\b")
NEEDS_A_SHELL = re.compile(r"[<>|;&$*]|--cluster")


def run_console(text):
    lines = (line[2:] for line in text.replace("\\\n", "").splitlines() if line.startswith("$ "))
    for command in (line for line in lines if not NEEDS_MORE_THAN_BERFLOW.search(line)):
        if command.startswith("berflow ") and not NEEDS_A_SHELL.search(command):
            done = invoke(*shlex.split(command, comments=True)[1:])
        else:
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            shell = ["bash", "-e", "-o", "pipefail", "-c", command]
            done = subprocess.run(shell, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        assert done.returncode == 0, command + done.stdout + done.stderr


def run_yaml(text):
    if {"blocks", "connections"} <= set(yaml.safe_load(text)):
        Path("unnamed.yaml").write_text(text, encoding="utf-8")
        run_console("$ berflow check unnamed.yaml")
        assert all(result.bits for result in berflow.run("unnamed.yaml", method="mc", bits=100))


def run_page(page, namespace):
    text = page.read_text(encoding="utf-8")
    for fence in FENCE.finditer(text):
        indent, language, body = fence.groups()
        body = re.sub(rf"(?m)^{indent}", "", body)
        if named := FILE_NAME.match(body):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile("\n" * text.count("\n", 0, fence.start(3)) + body, str(page), "exec"), namespace)
        elif language == "console":
            run_console(body)
        elif language == "yaml":
            run_yaml(body)


@pytest.fixture
def namespace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setitem(sys.modules, "example", ModuleType("example"))
    return vars(sys.modules["example"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_work(page, namespace):
    run_page(page, namespace)


@pytest.mark.parametrize(
    "example",
    ["python\nassert 1 == 2", "console\n$ false\n$ true", "yaml\nblocks: {a: {type: nonesuch}}\nconnections: []"],
)
def test_a_broken_example_fails(example, namespace, tmp_path):
    (tmp_path / "page.md").write_text(f"Text.\n\n```{example}\n```\n")
    with pytest.raises(AssertionError):
        run_page(tmp_path / "page.md", namespace)


def test_the_block_reference_is_current():
    writer = runpy.run_path(ROOT / "docs/write_blocks_page.py")
    is_current = writer["PAGE"].read_text(encoding="utf-8") == writer["page"]()
    assert is_current, "run `python docs/write_blocks_page.py`"
