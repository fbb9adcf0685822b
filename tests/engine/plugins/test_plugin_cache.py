"""A build is used again only while everything that went into it is the same."""

import os
import subprocess
import time
from pathlib import Path

import pytest

import berflow
from berflow.engine.plugins.cython import loading
from berflow.testing import load_plugin, run_block
from support.netlist_blocks import write

PLUGIN = """
    from berflow import Block
    cimport offsets
    cdef extern from "gain.h":
        double GAIN
    class Scale(Block):
        pass
    cdef double scale(double x):
        return GAIN * x + offsets.OFFSET
"""
GAIN = """
    #define NAMED(file) #file
    #include NAMED(computed.inc)
    #if __has_include("optional.h")
    #include "optional.h"
    #endif
    #ifndef GAIN
    #define GAIN 2
    #endif
"""
LINK = """
    plugins: [scale.pyx]
    blocks: {bits: {type: bit_source}, map: {type: nrz_mapper}, scale: {type: scale}, cut: {type: slicer},
             errors: {type: error_counter}}
    connections: [bits -> map -> scale -> cut -> errors, bits -> errors.sent]
"""
FAR = "far $ #1"  # with all that the compiler escapes in its list of files
FILES = {
    "link/scale.pyx": PLUGIN,
    "link/link.yaml": LINK,
    f"{FAR}/gain.h": GAIN,
    f"{FAR}/computed.inc": "",
    "python/offsets.pxd": "cdef enum:\n    OFFSET = 0",
    "flags.txt": "-w",
}


class BuiltAgain(BaseException):
    """Stands in for a build, which takes seconds."""


def value(folder):
    return run_block(load_plugin(folder / "link/scale.pyx")["scale"], [1.0])[0]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """One real build. Its compiler is a script that turns optimisation off, to be quick."""
    folder = tmp_path_factory.mktemp("built")
    for name, text in FILES.items():
        write(folder, text, name)
    write(folder, '#!/bin/sh\nexec cc "$@" -O0\n', "bin/compile").chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("CC", "compile @flags.txt")
        patch.setenv("CPATH", f"near{os.pathsep}{FAR}")
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        patch.setenv("PATH", str(folder / "bin"), prepend=os.pathsep)
        patch.setenv("PYTHONPATH", str(folder / "python"), prepend=os.pathsep)
        assert value(folder) == 2
        yield folder


@pytest.fixture
def folder(built):
    """Puts every file back afterwards."""
    before = {file: (file.read_bytes(), file.stat()) for file in built.rglob("*") if file.is_file()}
    yield built
    for file in built.rglob("*"):
        if file.is_file() and file not in before:
            file.unlink()
    for file, (content, status) in before.items():
        if not file.exists() or file.read_bytes() != content:
            replace(file, content, status.st_mode)
            os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))


def replace(file, content, mode=0o644):
    """As a new file, since this process may have the old one mapped."""
    file.unlink(missing_ok=True)
    file.write_bytes(content)
    file.chmod(mode)


@pytest.fixture
def no_builds(request, built, monkeypatch):
    """As in a new process, unless a test asks for the same one."""

    def refuse(*_, **__):
        raise BuiltAgain

    monkeypatch.setattr(subprocess, "run", refuse)
    if getattr(request, "param", None) != "the same process":
        monkeypatch.setattr(loading, "_imported", {})


@pytest.mark.parametrize("no_builds", ["a new process", "the same process"], indirect=True)
def test_nothing_is_built_for_a_copy_or_for_a_change_that_does_not_matter(folder, no_builds, monkeypatch, tmp_path):
    write(folder, "", f"{FAR}/unrelated.h")
    os.utime(folder / FAR / "gain.h")
    write(tmp_path, PLUGIN, "link/scale.pyx")
    assert value(folder) == value(tmp_path) == 2
    monkeypatch.setenv("PATH", "")  # no compiler
    assert value(folder) == 2


@pytest.mark.parametrize(
    "name",
    [
        f"{FAR}/gain.h",
        f"{FAR}/computed.inc",
        f"{FAR}/optional.h",
        "near/gain.h",
        "near/math.h",
        "link/optional.h",
        "python/offsets.pxd",
        "bin/compile",
        "flags.txt",
    ],
)
def test_a_file_that_changes_or_appears_is_noticed(folder, no_builds, name):
    (folder / name).parent.mkdir(exist_ok=True)
    with (folder / name).open("a") as file:
        file.write("\n")
    with pytest.raises(BuiltAgain):
        value(folder)


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("CC", "cc"),
        ("CC", "compile @flags.txt -DGAIN=3"),
        ("CPATH", FAR),
        ("C_INCLUDE_PATH", "x"),
        ("LIBRARY_PATH", "x"),
    ],
)
def test_a_variable_that_changes_is_noticed(folder, no_builds, monkeypatch, name, setting):
    monkeypatch.setenv(name, setting)
    with pytest.raises(BuiltAgain):
        value(folder)


def test_relative_paths_are_followed_from_the_current_folder(folder, no_builds, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BuiltAgain):
        value(folder)


@pytest.mark.parametrize("suffix", [".so", ".json"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-1], lambda old: bytes(len(old)), lambda _: b"[]"])
def test_a_damaged_file_is_never_used(folder, no_builds, suffix, damage):
    [file] = folder.glob(f"cache/berflow/*{suffix}")
    replace(file, damage(file.read_bytes()))
    with pytest.raises(BuiltAgain):
        value(folder)


def test_a_header_that_is_saved_during_a_build_keeps_that_build_out_of_the_cache(folder, monkeypatch):
    def compile_while_the_user_saves(command, cwd=None, **_):
        if cwd:
            Path(cwd, "module.c").touch()
        elif "-MF" in command:
            Path(command[command.index("-MF") + 1]).write_text("module: edited.h")
            Path("edited.h").touch()
            os.utime("edited.h", (time.time(), time.time()))  # a file system's own clock is coarser
        return subprocess.CompletedProcess(command, 0, b"", b"")

    monkeypatch.setattr(subprocess, "run", compile_while_the_user_saves)
    monkeypatch.setenv("CC", "cc")
    with pytest.raises(berflow.BerflowError, match=r"edited\.h changed while the plugin compiled"):
        value(folder)
    assert len(os.listdir("cache/berflow")) == 2


def test_a_changed_header_changes_the_rate_and_stops_a_resume(folder, tmp_path):
    options = {"method": "mc", "bits": 1000}
    assert berflow.run("link/link.yaml", out=tmp_path / "r.json", **options).ber == 0
    write(folder, "#define GAIN -2", f"{FAR}/optional.h")
    assert berflow.run("link/link.yaml", **options).ber == 1
    with pytest.raises(berflow.BerflowError, match=r"CPATH or PYTHONPATH add to scale\.pyx has changed"):
        berflow.run("link/link.yaml", out=tmp_path / "r.json", resume=True, **options)
    (folder / FAR / "optional.h").unlink()
    assert berflow.run("link/link.yaml", out=tmp_path / "r.json", resume=True, **options).ber == 0
