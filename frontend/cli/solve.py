"""`berflow solve`."""

from typing import Annotated

from berflow.cli.flags import RunFlags, Vary, named_values, with_flags
from berflow.cli.parser import Option
from berflow.cli.run import run_and_show
from berflow.engine.base.errors import Location
from berflow.engine.netlist import Override
from berflow.studies.search.question import Question


@with_flags
def command(flags: RunFlags, vary: Vary, ber: Annotated[str, Option(metavar="P", help="The BER to reach.")]) -> None:
    """Find the value of a parameter that gives a wanted BER.

    The value comes with a 95% interval, and with the BER there. --max-time limits the whole search at each point.

    \b
    berflow solve ppm_apd --vary signal_power=10.5pW:14pW --ber 1e-9
    berflow solve wdm_crosstalk --vary snr_db=18:30 --ber 1e-9 --sweep xsr_db=-40:-28:7 --plot penalty.png
    """
    question = Question.read(named_values("--vary", vary, "LOW:HIGH"), Override(ber, Location("--ber")))
    run_and_show(flags, flags.study(question))
