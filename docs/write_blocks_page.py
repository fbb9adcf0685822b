"""Writes blocks.md from the blocks' declarations. Run it after changing one: `python docs/write_blocks_page.py`."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from berflow import catalogue
from berflow.blocks import library
from berflow.engine.model.block import Block

PAGE = Path(__file__).with_name("blocks.md")
INTRODUCTION = """# Blocks

Every built-in block, as `berflow blocks TYPE` describes it. A block's first input and first output are its main ones,
which a bare name in a connection means. A parameter that is not required may be left out. To add a block,
see [Custom blocks](custom-blocks.md). This page is written by `python docs/write_blocks_page.py`."""


def page() -> str:
    ordered = sorted(library().values(), key=lambda block: (catalogue.family(block), block.type_name))
    families = [(_title(name), list(blocks)) for name, blocks in itertools.groupby(ordered, catalogue.family)]
    index = [(title, ", ".join(map(_link, blocks))) for title, blocks in families]
    parts = [INTRODUCTION, _table(("family", "blocks"), index)]
    for title, blocks in families:
        parts += [f"## {title}", *(part for block in blocks for part in _section(block))]
    return "\n\n".join(parts) + "\n"


def _title(family: str) -> str:
    return family.replace("_", " ").capitalize()


def _link(block: type[Block]) -> str:
    return f"[`{block.type_name}`](#{block.type_name})"


def _section(block: type[Block]) -> Iterator[str]:
    yield f"### {block.type_name}"
    yield _escaped(catalogue.description(block))
    parameters = list(catalogue.parameter_rows(block.parameters))
    for headings, rows in (
        (catalogue.PORT_HEADINGS, catalogue.port_rows(block)),
        (catalogue.PARAMETER_HEADINGS, parameters),
    ):
        if rows:
            yield _table(headings, ((f"`{name}`", *map(_escaped, rest)) for name, *rest in rows))


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|" + "---|" * len(headings), *lines[1:]])


def _escaped(text: str) -> str:
    """Formulas hold signs that Markdown would act on. Code spans stay as they are."""
    return re.sub(r"(`[^`]*`)|[|*<]|\](?=\()|^[-+](?= )", lambda found: found[1] or f"\\{found[0]}", text, flags=re.M)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
