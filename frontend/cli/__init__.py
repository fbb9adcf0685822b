"""The command line. Each command is the function `command` in the module of its name."""

import gc
import importlib
import os
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from berflow import __version__
from berflow.cli.parser import run_command
from berflow.cli.streams import prepare_streams, say, tell
from berflow.engine.base.errors import BerflowError, suggest

COMMANDS = ("run", "optimize", "solve", "check", "plot", "probe", "draw", "report", "blocks", "netlists", "new")
BAD_INPUT = 2
HELP = """\
usage: berflow COMMAND [options]

Bit error rates of communication links, from block diagrams.

commands:
{commands}

`berflow COMMAND --help` describes one, and `berflow --version` gives the version. To begin, try:

  berflow run ppm_apd --sweep signal_power=11pW:13pW:5 --plot ber.png"""


def main() -> None:
    # berflow spreads its batches over the cores itself. These count only before NumPy is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    prepare_streams()
    try:
        _dispatch(sys.argv[1:])
    except BerflowError as error:
        tell(f"error: {error}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        tell(f"error: {_system_failure(error)}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        exit_after_signal(signal.SIGINT)


def program() -> None:
    """`main` as a whole process, which ends even if --max-time has left a user's block running."""
    code = 0
    try:
        main()
    except SystemExit as leaving:
        code = int(leaving.code or 0)
    if (time_limit := sys.modules.get("berflow.studies.time_limit")) and time_limit.work_is_stuck():
        _exit_now(code)
    sys.exit(code)


def exit_after_signal(number: int) -> NoReturn:
    """Leave with the shell's code for a signal."""
    _exit_now(128 + number)


def _exit_now(code: int) -> NoReturn:
    """Without waiting for work that does not see that it is cancelled."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(code)


def _system_failure(error: OSError) -> BerflowError:
    try:
        os.getcwd()
    except FileNotFoundError:
        return BerflowError("the current folder no longer exists", "Change to one that does.")
    return BerflowError(f"the system refused: {error}", "Check the permissions, the free space and the limits.")


def _dispatch(arguments: list[str]) -> None:
    name = arguments[0] if arguments else "--help"
    if name in COMMANDS:
        run_command(name, _command(name), arguments[1:])
    elif name == "help" and arguments[1:] and arguments[1] in COMMANDS:
        _dispatch([arguments[1], "--help"])
    elif name == "--version":
        say(f"berflow {__version__}")
    elif name in ("-h", "--help", "help"):
        summaries = (f"  {name:10}{(_command(name).__doc__ or '').splitlines()[0]}" for name in COMMANDS)
        say(HELP.format(commands="\n".join(summaries)))
    else:
        raise BerflowError(f"there is no command '{name}'", suggest(name, COMMANDS))


def _command(name: str) -> Callable[..., None]:
    """Only the command that is asked for is imported, to start sooner."""
    # Imports make many objects and no garbage, so searching them for it, now or at exit, is wasted time.
    gc.disable()
    try:
        return importlib.import_module(f"berflow.cli.{name}").command
    finally:
        gc.freeze()
        gc.enable()
