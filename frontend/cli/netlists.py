"""`berflow netlists`."""

from typing import Annotated

from berflow.cli.parser import Argument
from berflow.cli.streams import say, terminal_width, write_out
from berflow.engine.base.errors import BerflowError, suggest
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
        say(*aligned(rows, width=terminal_width()))
        say("", "`berflow run NAME` runs one, and `berflow netlists NAME` prints it.")
    elif name in shipped:
        write_out(shipped[name].read_bytes())  # so that a copy is UTF-8 whatever the locale
    else:
        raise BerflowError(f"there is no shipped netlist '{name}'", suggest(name, shipped))
