"""`berflow report`."""

from dataclasses import dataclass
from typing import Annotated

from berflow.cli.flags import RunFlags, with_flags
from berflow.cli.output import Output
from berflow.cli.parser import Option
from berflow.cli.terminal import LiveTable
from berflow.engine.base.errors import BerflowError
from berflow.overlay import Overlay
from berflow.results import Results
from berflow.studies.files import replacing
from berflow.studies.sweep import run_sweep
from berflow.table import shown_header


@dataclass(frozen=True, kw_only=True)
class ReportFlags(RunFlags):
    """Here --out names the page, so the file of results takes another flag."""

    out: Annotated[
        str | None, Option("--results", metavar="FILE", help="Also save to a .json or .csv file as the run goes.")
    ] = None
    resume: Annotated[bool, Option("--resume", help="Carry on from the file that --results names.")] = False


@with_flags
def command(
    flags: ReportFlags,
    page: Annotated[str, Option("--out", metavar="FILE", help="The .html file to write.")],
    probes: Annotated[
        list[str] | None,
        Option("--probe", metavar="WIRE[:KIND]", help="Show this wire. Repeatable.  [default: those at the decider]"),
    ] = None,
) -> None:
    """Run a netlist, and write one self-contained HTML page about it.

    It holds the results, the diagram, the parameters, pictures of signals and the diagnostics.

    \b
    berflow report ppm_apd --sweep signal_power=11pW:13pW:5 --probe apd:eye --out report.html
    """
    from berflow.report import Report

    study = flags.study()
    path = study.output_path(page, (".html", ".htm"))
    if flags.resume and flags.out is None:
        raise BerflowError("there is no file to resume from", "Name the file of the earlier run with --results.")
    output, overlay, report = Output(flags, study), Overlay.of(study), Report(study, probes or ())
    with LiveTable(study) as table:
        outcome = run_sweep(study, table, out=flags.out, resume=flags.resume, cluster=flags.cluster)
    output.show(outcome)
    shown = shown_header(outcome.header, study)
    text = report.html(shown, Results(shown, outcome.rows, overlay))
    with replacing(path) as file:
        file.write(text.encode())
