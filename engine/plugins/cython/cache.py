"""Keeps compiled plugins, each with a record of what it was made from. A build is used only while all of that holds."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.plugins.cython import toolchain
from berflow.engine.plugins.cython.includes import file_digest, included_files, python_path

_HEADER = re.compile(rb"""include(?:_next)?[ \t(]*["<]([^"<>\s\0][^"<>\n\0]*)[">]""")
_PLUGINS_FOLDER = "<plugin>"  # copies of a plugin share their builds


@dataclass(frozen=True)
class Inputs:
    """The files that the compiler read, and the places where a new file would be read instead."""

    files: list[str]
    headers: list[str]  # the names that those files ask for
    folders: list[str]
    digest: str
    programs: list[str] | None

    @classmethod
    def of(cls, plugin: Path, generated: bytes, read: Sequence[str], folders: Iterable[str]) -> "Inputs":
        texts = (generated, *(Path(file).read_bytes() for file in read if os.path.isfile(file)))
        headers = sorted({os.fsdecode(name) for text in texts for name in _HEADER.findall(text)})
        home = os.path.join(plugin.parent, "")

        def portable(path: str) -> str:
            return os.path.join(_PLUGINS_FOLDER, path.removeprefix(home)) if path.startswith(home) else path

        files, searched = list(map(portable, read)), [portable(os.path.join(each, "")) for each in (home, *folders)]
        return cls(files, headers, searched, _digest(plugin, files, headers, searched), toolchain.programs())

    def still_hold(self, plugin: Path) -> bool:
        """A machine with no compiler, such as a cluster's node, can use what another built."""
        is_same_compiler = toolchain.programs() in (None, self.programs)
        return is_same_compiler and self.digest == _digest(plugin, self.files, self.headers, self.folders)


@dataclass(frozen=True)
class Build:
    library: Path  # named after its own content
    inputs: Inputs


class Shelf:
    """The builds of one plugin under the present settings."""

    def __init__(self, name: str, plugin: Path) -> None:
        from platformdirs import user_cache_path

        self._plugin = plugin
        cimported = list(map(file_digest, included_files(plugin, python_path())))
        self.key = _hash((name, toolchain.settings(), cimported))
        self._folder = user_cache_path("berflow", appauthor=False)
        if not self._folder.is_absolute():  # XDG's rule is to ignore a relative setting
            self._folder = Path(os.path.expanduser("~/.cache/berflow"))

    def find(self) -> Build | None:
        """Loading a library that was cut short would crash the process, so each is checked against its name."""
        with suppress(OSError):
            for record in sorted(self._folder.glob(f"{self.key}-*.json")):
                with suppress(OSError, ValueError, TypeError, KeyError):  # a damaged record
                    saved = json.loads(record.read_bytes())
                    build = Build(self._folder / saved["library"], Inputs(**saved["inputs"]))
                    if build.inputs.still_hold(self._plugin) and build.library == self._place_of(build.library):
                        return build
        return None

    @contextmanager
    def workshop(self) -> Iterator[Path]:
        """Processes that race each build in their own, and the renames in `keep` let none see half a file."""
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix="building-", dir=self._folder) as folder:
                yield Path(folder)
        except OSError as error:
            cause = f"cannot keep the compiled plugin in {self._folder}: {error.strerror}"
            cure = "Set XDG_CACHE_HOME to a folder that you can write to."
            raise BerflowError(cause, cure, Location(str(self._plugin))) from None

    def keep(self, built: Build) -> Build:
        library = built.library.replace(self._place_of(built.library))
        record = built.library.with_suffix(".json")
        record.write_text(json.dumps({"library": library.name, "inputs": asdict(built.inputs)}))
        record.replace(self._folder / f"{self.key}-{_hash((built.inputs.digest, built.inputs.programs))}.json")
        return Build(library, built.inputs)

    def _place_of(self, library: Path) -> Path:
        return self._folder / f"{file_digest(library)}{library.suffix}"


def _digest(plugin: Path, files: list[str], headers: list[str], folders: list[str]) -> str:
    def here(path: str) -> str:
        return path.replace(_PLUGINS_FOLDER, str(plugin.parent), 1)

    present = [[name for name in headers if os.access(folder + name, os.F_OK)] for folder in map(here, folders)]
    return _hash(([file_digest(here(file)) for file in files], present))


def _hash(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:24]
