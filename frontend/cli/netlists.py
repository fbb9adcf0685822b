"""`berflow netlists`."""

import sys
from typing import Annotated

from berflow.cli.parser import Argument
from berflow.engine.errors import BerflowError, suggest
from berflow.studies.sources import open_netlist, shipped_netlists
from berflow.text import aligned


def command(name: Annotated[str | None, Argument(metavar="[NAME]", help="The netlist to print.")] = None) -> None:
    """List the shipped netlists, or print one to start your own from.

    \b
    berflow netlists ppm_apd > receiver.yaml
    """
    shipped = shipped_netlists()
    if name is None:
        rows = [(name, open_netlist(path).description) for name, path in shipped.items()]
        print(*aligned(rows), "", "`berflow run NAME` runs one, and `berflow netlists NAME` prints it.", sep="\n")
    elif name in shipped:
        sys.stdout.buffer.write(shipped[name].read_bytes())  # so that a copy is UTF-8 whatever the locale
    else:
        raise BerflowError(f"there is no shipped netlist '{name}'", suggest(name, shipped))
