"""Compiles a plugin into the user's cache, once for each content, Python and berflow."""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.kernels.compiler_options import C_FLAGS, DIRECTIVES
from berflow.engine.plugins.cython.includes import included_files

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
    """Changes with everything that the compiled module depends on."""
    from Cython import __version__ as cython_version

    files = [file.read_bytes() for file in (*(KERNELS / name for name in INTERFACE), TRANSLATOR)]
    included = {os.path.relpath(file, path.parent): file.read_bytes() for file in included_files(path)}
    tools = (sysconfig.get_config_var("EXT_SUFFIX"), cython_version, np.__version__, PLUGIN_DIRECTIVES, C_FLAGS)
    return hashlib.sha256(repr((source, path.name, files, included, tools)).encode()).hexdigest()[:24]


def built_module(name: str, source: str, path: Path, own_lines: int) -> Path:
    """The compiled file. `own_lines` is how many lines of `source` the user wrote."""
    folder = _cache_folder()
    target = folder / (name + sysconfig.get_config_var("EXT_SUFFIX"))
    if target.exists():
        return target
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="building-", dir=folder) as workshop:
            # Processes that race each build their own, and the rename lets none see half a file.
            os.replace(_Build(Path(workshop), path, own_lines).run(name, source), target)
    except OSError as error:
        cause = f"cannot keep the compiled plugin in {folder}: {error.strerror}"
        raise BerflowError(
            cause, "Set XDG_CACHE_HOME to a folder that you can write to.", Location(str(path))
        ) from None
    return target


def _cache_folder() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else Path(os.path.expanduser("~/.cache"))) / "berflow"


class _Build:
    def __init__(self, workshop: Path, path: Path, own_lines: int) -> None:
        self.workshop = workshop
        self.path = path
        self.own_lines = own_lines

    def run(self, name: str, source: str) -> Path:
        compiler, includes = self._compiler(), self._includes()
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
        self._call([*cython, "-X", directives, "-I.", f"-I{self.path.parent}", "-o", "module.c", f"./{self.path.name}"])
        flags = [*C_FLAGS, "-fPIC", "-funroll-loops", "-Werror=implicit-function-declaration"]
        self._call([*compiler, *flags, f"-I{staged}", *includes, "module.c", "-o", "module.so", "-lm"])
        return self.workshop / "module.so"

    def _compiler(self) -> list[str]:
        """The command that compiles and links a module for this Python."""
        default, linker = (shlex.split(sysconfig.get_config_var(name) or "") for name in ("CC", "LDSHARED"))
        chosen = shlex.split(os.environ.get("CC", ""))
        candidates = [chosen] if chosen else [default or ["cc"], ["cc"]]
        for command in candidates:
            if shutil.which(command[0]):
                return [*command, *(linker[len(default) :] or ["-shared"])]
        cause = f"a Cython plugin needs a C compiler, and there is no '{candidates[0][0]}'"
        raise BerflowError(cause, COMPILER_CURE, Location(str(self.path)))

    def _includes(self) -> list[str]:
        headers = Path(sysconfig.get_path("include"))
        if not (headers / "Python.h").exists():
            cause = f"a Cython plugin needs Python's headers, and there is no Python.h in {headers}"
            raise BerflowError(cause, "Install them (on Debian, python3-dev).", Location(str(self.path)))
        return [f"-I{folder}" for folder in (headers, np.get_include(), self.path.parent)]

    def _call(self, command: list[str]) -> None:
        done = subprocess.run(command, cwd=self.workshop, capture_output=True, text=True, errors="replace", check=False)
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
