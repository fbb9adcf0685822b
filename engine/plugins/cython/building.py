"""Compiles a plugin, and notes what the compiler read."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.kernels.compiler_options import C_FLAGS, DIRECTIVES
from berflow.engine.plugins.cython import toolchain
from berflow.engine.plugins.cython.cache import Build, Inputs
from berflow.engine.plugins.cython.includes import included_files, python_path

KERNELS = Path(__file__).parents[2] / "kernels"
TRANSLATOR = Path(__file__).with_name("translate.py")
INTERFACE = ("_kernel.pxd", "_per_sample.pxd", "simd.h")
# A plugin's classes are ordinary Python, in which x[-1] must work. Pointers are never checked anyway.
PLUGIN_DIRECTIVES = DIRECTIVES | {
    "boundscheck": True,
    "wraparound": True,
    "cdivision": False,
    "binding": True,
    "annotation_typing": False,
}
COMPILER_CURE = (
    "Install one (on Debian, gcc and python3-dev), name it in the variable CC, or write the block in Python."
)


def fingerprint(source: str, path: Path) -> str:
    """Changes with the plugin's own files and the tools' versions. Pickles name it, so it is alike on every machine."""
    from Cython import __version__ as cython_version

    files = [file.read_bytes() for file in (*(KERNELS / name for name in INTERFACE), TRANSLATOR)]
    included = {os.path.relpath(file, path.parent): file.read_bytes() for file in included_files(path)}
    tools = (sysconfig.get_config_var("EXT_SUFFIX"), cython_version, np.__version__, PLUGIN_DIRECTIVES, C_FLAGS)
    return hashlib.sha256(repr((source, path.name, files, included, tools)).encode()).hexdigest()[:24]


class Builder:
    """Builds in the empty folder `workshop`. `own_lines` is how many lines of the source the user wrote."""

    def __init__(self, workshop: Path, path: Path, own_lines: int) -> None:
        self.workshop = workshop
        self.path = path
        self.own_lines = own_lines

    def run(self, name: str, source: str) -> Build:
        compiler, includes, started = self._compiler(), self._includes(), time.time()
        # Cython finds a .pxd by its import path, which an editable install does not follow.
        staged = self.workshop / "berflow" / "engine" / "kernels"
        staged.mkdir(parents=True)
        for package in (staged, *staged.parents[:2]):
            (package / "__init__.py").touch()
        for file in INTERFACE:
            shutil.copy(KERNELS / file, staged)
        (self.workshop / self.path.name).write_text(source, encoding="utf-8")
        directives = ",".join(f"{key}={value}" for key, value in PLUGIN_DIRECTIVES.items())
        cython = [sys.executable, "-P", str(TRANSLATOR), "--fast-fail", "--line-directives", "--module-name", name]
        cython += ["-X", directives, "-I.", f"-I{self.path.parent}", "-o", "module.c", f"./{self.path.name}"]
        self._call(cython, self.workshop)
        generated, library, rule = (self.workshop / f"module.{suffix}" for suffix in ("c", "so", "d"))
        flags = [*C_FLAGS, "-fPIC", "-funroll-loops", "-Werror=implicit-function-declaration", f"-I{staged}", *includes]
        outputs = ["-MD", "-MT", "module", "-MF", str(rule), "-o", str(library)]
        # In the user's own folder, from which relative paths in CC and CPATH are meant.
        self._call([*compiler, *toolchain.linker_flags(), *flags, *outputs, str(generated), "-lm"], None)
        read = [file for file in _prerequisites(rule) if not Path(file).is_relative_to(self.workshop)]
        folders = toolchain.search_path([*compiler, *includes])
        inputs = Inputs.of(self.path, generated.read_bytes(), read, folders)
        for used in (*map(Path, read), *included_files(self.path, python_path())):
            if used.exists() and started < used.stat().st_mtime <= time.time():  # the record would not fit the code
                raise BerflowError(f"{used} changed while the plugin compiled", "Run again.", Location(str(self.path)))
        return Build(library, inputs)

    def _compiler(self) -> list[str]:
        if command := toolchain.compiler():
            return command
        cause = f"a Cython plugin needs a C compiler, and there is no '{toolchain.commands()[0][0]}'"
        raise BerflowError(cause, COMPILER_CURE, Location(str(self.path)))

    def _includes(self) -> list[str]:
        headers = Path(sysconfig.get_path("include"))
        if not (headers / "Python.h").exists():
            cause = f"a Cython plugin needs Python's headers, and there is no Python.h in {headers}"
            raise BerflowError(cause, "Install them (on Debian, python3-dev).", Location(str(self.path)))
        return [f"-I{folder}" for folder in (headers, np.get_include(), self.path.parent)]

    def _call(self, command: list[str], folder: Path | None) -> None:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode:
            raise self._failure(done.stderr + done.stdout)

    def _failure(self, output: str) -> BerflowError:
        cure = "Mend the plugin, or take it out of 'plugins'."
        complaints = re.findall(
            r"(?m)^(?!warning:|note:|performance hint:)(.+?):(\d+):\d+: (?!warning|note)(.+)", output
        )
        if not complaints:
            last = "\n  ".join(output.strip().splitlines()[-5:])
            return BerflowError(f"the plugin does not compile:\n  {last}", cure, Location(str(self.path)))
        file, line, message = complaints[0]
        location = Location(str(self.path))
        if Path(file).name == self.path.name and int(line) <= self.own_lines:
            location = Location(str(self.path), int(line))
        elif included := [each for each in included_files(self.path) if each.name == Path(file).name]:
            location = Location(str(included[0]), int(line))
        if re.search(r"\bgil\b", message, re.IGNORECASE):
            cure = "A per-sample function is plain C: check each name, and take maths from libc.math, not NumPy."
        return BerflowError(f"the plugin does not compile: {message}", cure, location)


def _prerequisites(rule: Path) -> list[str]:
    """The files in a rule that the compiler wrote for make."""
    words = re.findall(r"(?:\\[ #]|\S)+", os.fsdecode(rule.read_bytes()).replace("\\\n", " ").partition(":")[2])
    return [re.sub(r"\\([ #])|\$(\$)", r"\1\2", word) for word in words]
