"""`berflow run`."""

from berflow.cli.flags import RunFlags, with_flags
from berflow.cli.output import Output
from berflow.cli.terminal import LiveTable
from berflow.studies.study import Study
from berflow.studies.sweep import run_sweep


@with_flags
def command(flags: RunFlags) -> None:
    """Estimate the bit error rate of a netlist.

    Flags override the netlist's run: section. A result that cannot be believed is marked UNTRUSTED, with the reason.

    \b
    berflow run ppm_apd --set signal_power=12.5pW
    berflow run bpsk_awgn --sweep ebn0_db=0:14:8 --plot ber.png --out ber.json
    """
    run_and_show(flags, flags.study())


def run_and_show(flags: RunFlags, study: Study) -> None:
    output = Output(flags, study)
    with LiveTable(study) as table:
        outcome = run_sweep(study, table, out=flags.out, resume=flags.resume, cluster=flags.cluster)
    output.show(outcome)
