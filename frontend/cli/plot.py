"""`berflow plot`."""

from pathlib import Path
from typing import Annotated

from berflow.cli.parser import Argument, Option
from berflow.studies.files import PICTURE_SUFFIXES, writable_path
from berflow.studies.result_file import read_results


def command(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Result files, .json or .csv.")],
    out: Annotated[str, Option(metavar="FILE", help="The .png, .svg or .pdf file to write.")],
    kind: Annotated[
        str | None, Option(metavar="NAME", help="One of ber, bias, path, search.  [default: what suits the results]")
    ] = None,
) -> None:
    """Draw saved results, several files in one picture.

    \b
    berflow plot order2.json order4.json --out both.png
    """
    picture = writable_path(out, PICTURE_SUFFIXES)
    paths = [Path(file) for file in files]
    contents = [read_results(path) for path in paths]
    from berflow.plots import Dataset, plot

    stems = [path.stem for path in paths]
    names = [""] if len(files) == 1 else stems if len(set(stems)) == len(stems) else files
    plot([Dataset(header, rows, name) for (header, rows), name in zip(contents, names, strict=True)], picture, kind)
