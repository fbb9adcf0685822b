"""`berflow blocks`."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Annotated

from berflow import catalogue
from berflow.blocks import library
from berflow.cli.parser import Argument, Option
from berflow.cli.streams import say, terminal_width
from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.model.block import Block
from berflow.engine.plugins.loading import installed_blocks
from berflow.studies.sources import open_netlist
from berflow.text import aligned, printable


def command(
    type_name: Annotated[str | None, Argument(metavar="[TYPE]", help="The block to describe.")] = None,
    netlist: Annotated[str | None, Option(metavar="FILE", help="Include the blocks of this netlist's plugins.")] = None,
) -> None:
    """List the types of block, or describe one's ports and parameters."""
    known = installed_blocks() | dict(open_netlist(netlist).library if netlist else library())
    if type_name is None:
        say(*_listing(known, terminal_width()), "", "`berflow blocks TYPE` describes one.")
    elif type_name in known:
        say(*_page(known[type_name], terminal_width()))
    else:
        raise BerflowError(f"there is no block type '{type_name}'", _cure(type_name, known))


def _cure(word: str, known: Mapping[str, type[Block]]) -> str:
    """People ask for a topic, such as "noise", as often as they misspell a name."""
    topic = word.casefold()
    related = [name for name, block in known.items() if topic in (*name.split("_"), catalogue.family(block))]
    if len(related) > 1:
        return f"Choose from: {', '.join(sorted(related))}."
    cure = suggest(word, known)
    return cure if cure.startswith("Did") else "`berflow blocks` lists them."


def _listing(known: Mapping[str, type[Block]], width: int | None) -> Iterator[str]:
    blocks = sorted(known.values(), key=lambda block: (catalogue.family(block), block.type_name))
    lines = aligned(((f"  {block.type_name}", catalogue.summary(block)) for block in blocks), width=width)
    for index, (block, line) in enumerate(zip(blocks, lines, strict=True)):
        if not index or catalogue.family(block) != catalogue.family(blocks[index - 1]):
            yield ("\n" if index else "") + catalogue.family(block)
        yield line


def _page(block: type[Block], width: int | None) -> Iterator[str]:
    text = printable(f"{block.type_name}: {catalogue.description(block)}")
    yield "\n\n".join(textwrap.fill(part, width) for part in text.split("\n\n")) if width else text
    yield ""
    yield from aligned([catalogue.PORT_HEADINGS, *catalogue.port_rows(block)], width=width)
    if block.parameters:
        # The many keys of a bias would bury the values that every netlist needs.
        parameters = dict(sorted(block.parameters.items(), key=lambda item: item[0] == "bias"))
        yield ""
        yield from aligned([catalogue.PARAMETER_HEADINGS, *catalogue.parameter_rows(parameters)], width=width)
