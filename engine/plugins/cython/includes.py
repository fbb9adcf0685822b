"""The user's own files that a .pyx plugin includes, directly or through one another."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from berflow.engine.plugins.cython import toolchain

_NAMED = re.compile(r"""\b(?:include|extern\s+from)\s*["'<]+([^"'<>\n]+)|"([^"\n]+\.h)\"""")
_CIMPORT = re.compile(r"(?m)^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?cimport[ \t]+(\([^)]*|(?:.*\\\n)*.*)")


def included_files(plugin: Path, folders: Sequence[Path] = ()) -> list[Path]:
    """A name counts if there is such a file beside the plugin, beside the file that names it, or in `folders`."""
    found = [plugin]
    for file in found:
        for name in _names(file.read_bytes().replace(b"\0", b"").decode(errors="replace")):
            for folder in (file.parent, plugin.parent, *folders):
                path = Path(os.path.normpath(folder / name))
                if path not in found and os.path.isfile(path) and os.access(path, os.R_OK):
                    found.append(path)
    return found[1:]


def python_path() -> list[Path]:
    """Where Cython looks for what is cimported, after the plugin's folder."""
    return [*_added_python_path(), *map(Path, filter(os.path.isabs, sys.path))]


def surroundings(plugin: Path) -> str:
    """A digest of what the user's environment adds to a plugin's code, or "". Machines that agree on it build alike."""
    if plugin.suffix != ".pyx":
        return ""
    own = included_files(plugin)
    found = included_files(plugin, [*toolchain.header_folders(), *_added_python_path()])
    # By content alone, since a folder may be mounted anywhere. Python's modules are not watched.
    added = [*dict.fromkeys(file_digest(file) for file in found if file not in own and file.suffix != ".py")]
    added += toolchain.macros()
    return hashlib.sha256(ascii(added).encode()).hexdigest() if added else ""


def file_digest(path: str | Path) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.sha256(file.read()).hexdigest()[:32]
    except OSError:
        return None


def _added_python_path() -> list[Path]:
    return list(map(Path, filter(os.path.isabs, os.environ.get("PYTHONPATH", "").split(os.pathsep))))


def _names(text: str) -> Iterator[str]:
    for written, header in _NAMED.findall(text):
        yield written or header
    for package, imported in _CIMPORT.findall(text):
        for member in re.findall(r"\w[\w.]*|\*", imported):
            parts = [part for part in f"{package}.{member}".split(".") if part]
            for module in ("/".join(parts[:length]) for length in range(1, len(parts) + 1)):
                yield from (f"{module}.pxd", f"{module}/__init__.pxd", f"{module}/__init__.py")
