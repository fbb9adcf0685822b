"""`berflow blocks`."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from berflow import catalogue
from berflow.blocks import library
from berflow.cli.parser import Argument, Option
from berflow.engine.block import Block
from berflow.engine.errors import BerflowError, suggest
from berflow.engine.plugins import installed_blocks
from berflow.studies.sources import open_netlist
from berflow.text import aligned, printable


def command(
    type_name: Annotated[str | None, Argument(metavar="[TYPE]", help="The block to describe.")] = None,
    netlist: Annotated[str | None, Option(metavar="FILE", help="Include the blocks of this netlist's plugins.")] = None,
) -> None:
    """List the types of block, or describe one's ports and parameters."""
    known = installed_blocks() | dict(open_netlist(netlist).library if netlist else library())
    if type_name is None:
        print(*_listing(known), "", "`berflow blocks TYPE` describes one.", sep="\n")
    elif type_name in known:
        print(*_page(known[type_name]), sep="\n")
    else:
        raise BerflowError(f"there is no block type '{type_name}'", suggest(type_name, known))


def _listing(known: Mapping[str, type[Block]]) -> Iterator[str]:
    blocks = sorted(known.values(), key=lambda block: (catalogue.family(block), block.type_name))
    lines = aligned((block.type_name, catalogue.summary(block)) for block in blocks)
    for index, (block, line) in enumerate(zip(blocks, lines, strict=True)):
        if not index or catalogue.family(block) != catalogue.family(blocks[index - 1]):
            yield ("\n" if index else "") + catalogue.family(block)
        yield f"  {line}"


def _page(block: type[Block]) -> Iterator[str]:
    yield printable(f"{block.type_name}: {catalogue.description(block)}")
    yield ""
    yield from aligned([catalogue.PORT_HEADINGS, *catalogue.port_rows(block)])
    if block.parameters:
        yield ""
        yield from aligned([catalogue.PARAMETER_HEADINGS, *catalogue.parameter_rows(block.parameters)])
