"""The command line. Each command is the function `command` in the module of its name."""

import importlib
import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from berflow import __version__
from berflow.engine.errors import BerflowError

COMMANDS = ("run", "check", "plot", "probe", "draw", "report", "blocks", "netlists")
BAD_INPUT = 2


def main() -> None:
    # berflow spreads its batches over the cores itself. These count only before NumPy is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        _application(sys.argv[1:])(prog_name="berflow")
    except BerflowError as error:
        from berflow.cli.terminal import tell

        tell(f"error: {error}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        exit_after_signal(signal.SIGINT)


def exit_after_signal(number: int) -> NoReturn:
    """Leave with the shell's code for a signal, without waiting for a batch that does not see that it is cancelled."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(128 + number)


def _application(arguments: list[str]) -> typer.Typer:
    """Import only the command that is asked for, to start sooner."""
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(_berflow)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        application.command(name)(importlib.import_module(f"berflow.cli.{name}").command)
    return application


def _print_version(asked: bool) -> None:
    if asked:
        print(f"berflow {__version__}")
        raise typer.Exit


def _berflow(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Bit error rates of communication links, from block diagrams.

    \b
    To begin, try:
    berflow run ppm_apd --sweep signal_power=11pW:13pW:5 --plot ber.png
    """
