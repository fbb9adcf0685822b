"""`berflow probe`."""

from dataclasses import dataclass
from typing import Annotated

from berflow.cli.flags import NetlistFlags, Seed, with_flags
from berflow.cli.parser import Argument, Option
from berflow.cli.streams import tell
from berflow.cli.terminal import tell_if_swept
from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.netlist import Override
from berflow.probes import KINDS, check_kind, record_probes
from berflow.probes.dump import DUMP_SUFFIXES, write_dump
from berflow.studies.files import PICTURE_SUFFIXES
from berflow.text import one_line


@dataclass(frozen=True, kw_only=True)
class ProbeFlags(NetlistFlags):
    seed: Seed = None


@with_flags
def command(
    flags: ProbeFlags,
    wires: Annotated[list[str], Argument(metavar="WIRE...", help="BLOCK for its main output, or BLOCK.PORT.")],
    out: Annotated[
        str, Option(metavar="FILE", help="A picture (.png, .svg, .pdf), or the samples themselves (.npy, .csv).")
    ],
    kind: Annotated[
        str | None, Option(metavar="NAME", help=f"One of {', '.join(KINDS)}.  [default: what suits the signal]")
    ] = None,
    words: Annotated[str | None, Option(metavar="N", help="How many words to record.  [default: up to 10,000]")] = None,
) -> None:
    """Look at the signals on wires, with every bias off.

    \b
    berflow probe ppm_apd laser apd integrator --kind waveform --out waves.png
    berflow probe ppm_apd decoder.in --words 1000 --out slots.csv
    """
    check_kind(kind)
    study, names = flags.study(), list(dict.fromkeys(wires))
    path = study.output_path(out, (*PICTURE_SUFFIXES, *DUMP_SUFFIXES))
    length = None if words is None else Override(words, Location("--words"))
    plan = study.first_plan()
    if path.suffix.lower() in DUMP_SUFFIXES:
        if kind not in (None, "waveform"):
            cure = f"Leave --kind out, or name a picture: {' or '.join(PICTURE_SUFFIXES)}."
            raise BerflowError(f"a {path.suffix} file holds the samples themselves", cure, Location("--kind"))
        write_dump(path, record_probes(study, plan, names, length))
    else:
        from berflow.plots.signals import check_count, plot_probes

        check_count(len(names))
        plot_probes(record_probes(study, plan, names, length), path, kind)
    for warning in plan.warnings(plan.blocks):
        tell(one_line(f"warning: {warning}"))
    tell_if_swept(study, plan)
