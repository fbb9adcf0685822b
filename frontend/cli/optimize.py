"""`berflow optimize`."""

from berflow.cli.flags import RunFlags, Vary, named_values, with_flags
from berflow.cli.run import run_and_show
from berflow.studies.search.question import Question


@with_flags
def command(flags: RunFlags, vary: Vary) -> None:
    """Find the value of a parameter that gives the least BER.

    The value comes with a 95% interval, and with the BER there. --max-time limits the whole search at each point.

    \b
    berflow optimize ook_noncoherent --vary threshold=0.1:0.9
    berflow optimize wdm_crosstalk --vary threshold=0.1:0.9 --sweep xsr_db=-35:-20:4 --plot best.png
    """
    run_and_show(flags, flags.study(Question.read(named_values("--vary", vary, "LOW:HIGH"))))
