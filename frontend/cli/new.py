"""`berflow new`."""

import os
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from berflow.cli.parser import Argument
from berflow.cli.streams import say
from berflow.engine.base.errors import BerflowError
from berflow.text import aligned, printable

TEMPLATES = {
    "link.yaml": "a netlist",
    "my_blocks.py": "a block in Python, which it uses",
    "test_my_blocks.py": "their tests, for pytest",
}


def command(
    folder: Annotated[str, Argument(metavar="[FOLDER]", help="Made if need be.  [default: this one]")] = ".",
) -> None:
    """Write a working netlist with a plugin and its test. Nothing is overwritten."""
    paths = {name: Path(os.path.expanduser(folder), name) for name in TEMPLATES}
    if taken := [path for path in paths.values() if os.path.lexists(path)]:
        raise BerflowError(f"'{taken[0]}' exists, so nothing was written", "Name a new folder: berflow new FOLDER.")
    written: list[Path] = []
    try:
        for name, path in paths.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write((files("berflow") / "templates" / f"{name}.txt").read_bytes())
    except OSError as error:
        for path in written:
            path.unlink()
        raise BerflowError(f"cannot write to '{folder}': {error.strerror}", "Name another folder.") from None
    say(*aligned((str(paths[name]), purpose) for name, purpose in TEMPLATES.items()), "")
    say(printable(f"Next: berflow run {shlex.quote(str(paths['link.yaml']))}"))
