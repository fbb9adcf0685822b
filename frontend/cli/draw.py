"""`berflow draw`."""

from typing import Annotated

from berflow.cli.flags import NetlistFlags, with_flags
from berflow.cli.parser import Option
from berflow.cli.streams import write_out
from berflow.cli.terminal import tell_if_swept
from berflow.drawing import Outline, dot_text, render
from berflow.studies.files import replacing

SUFFIXES = (".svg", ".png", ".dot")


@with_flags
def command(
    flags: NetlistFlags,
    out: Annotated[
        str | None, Option(metavar="FILE", help="The .svg, .png or .dot file to write.  [default: print DOT]")
    ] = None,
    vertical: Annotated[bool, Option("--vertical", help="Lay the blocks out from top to bottom.")] = False,
) -> None:
    """Draw the block diagram, with its values and rates.

    SVG and PNG need the draw extra: pip install 'berflow[draw]'

    \b
    berflow draw ppm_apd --set order=4 --out diagram.svg
    """
    study = flags.study()
    path = None if out is None else study.output_path(out, SUFFIXES)
    plan = study.first_plan()
    title = ": ".join(filter(None, (study.netlist.name, study.netlist.description)))
    if path is None:
        write_out(dot_text(Outline(plan), title, vertical).encode())  # DOT is UTF-8 whatever the locale
    else:
        content = render(Outline(plan), title, path.suffix[1:].lower(), vertical)
        with replacing(path) as file:
            file.write(content)
    tell_if_swept(study, plan)
