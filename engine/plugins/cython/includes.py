"""The user's own files that a .pyx plugin includes, directly or through one another."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

_NAMED = re.compile(r"""\b(?:include|extern\s+from)\s*["'<]+([^"'<>\n]+)|"([^"\n]+\.h)\"""")
_CIMPORT = re.compile(r"(?m)^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?cimport[ \t]+(\([^)]*|(?:.*\\\n)*.*)")


def included_files(plugin: Path) -> list[Path]:
    """A name counts if there is such a file beside the plugin or beside the file that names it."""
    found = [plugin]
    for file in found:
        for name in _names(file.read_bytes().replace(b"\0", b"").decode(errors="replace")):
            for folder in (file.parent, plugin.parent):
                path = Path(os.path.normpath(folder / name))
                if path not in found and os.path.isfile(path) and os.access(path, os.R_OK):
                    found.append(path)
    return found[1:]


def _names(text: str) -> Iterator[str]:
    for written, header in _NAMED.findall(text):
        yield written or header
    for package, imported in _CIMPORT.findall(text):
        for member in re.findall(r"\w[\w.]*|\*", imported):
            parts = [part for part in f"{package}.{member}".split(".") if part]
            for module in ("/".join(parts[:length]) for length in range(1, len(parts) + 1)):
                yield from (f"{module}.pxd", f"{module}/__init__.pxd", f"{module}/__init__.py")
