"""Shows the outcome of a run as its flags ask."""

import os
import shutil
import sys

from berflow.cli import exit_after_signal
from berflow.cli.flags import RunFlags
from berflow.cli.terminal import tell
from berflow.engine.errors import BerflowError
from berflow.overlay import Overlay
from berflow.results import Results
from berflow.studies.files import PICTURE_SUFFIXES
from berflow.studies.study import Study
from berflow.studies.sweep import Outcome
from berflow.table import point_label, results_table
from berflow.text import one_line


class Output:
    """Make it before the run, so that a plot that cannot be written is refused while that costs nothing."""

    def __init__(self, flags: RunFlags, study: Study) -> None:
        self._flags, self._study = flags, study
        wanted = {None: flags.plot, "path": flags.plot_path}
        self._plots = {
            kind: study.output_path(name, PICTURE_SUFFIXES) for kind, name in wanted.items() if name is not None
        }
        if flags.plot_path and study.settings.method not in ("adaptive", "auto"):
            raise BerflowError(f"the method {study.settings.method} has no path to plot", "Use --method adaptive.")
        self._overlay = Overlay.of(study, evaluate=flags.plot is not None)

    def show(self, outcome: Outcome) -> None:
        """Print and plot. Ends the program if the run was cut short."""
        results = Results(outcome.header, outcome.rows, self._overlay)
        if outcome.failure and not results:
            raise outcome.failure
        if self._flags.as_json:
            _print(results.to_json())
        elif results:
            table = results_table(outcome.header, outcome.rows)
            _print((table.fitted(shutil.get_terminal_size().columns) if sys.stdout.isatty() else table).text() + "\n")
        if self._flags.as_json or not (sys.stdout.isatty() and sys.stderr.isatty()):  # else the table has said it all
            _warn(outcome)
        if outcome.failure:
            raise outcome.failure
        if outcome.signal_number:
            hint = " To carry on, run the same command with --resume." if self._flags.out else ""
            tell(f"Interrupted.{hint}")
            exit_after_signal(outcome.signal_number)
        for kind, path in self._plots.items():
            results.plot(path, kind=kind)
        if self._flags.profile:
            from berflow.cli.profile import profile_lines

            tell("\n".join(profile_lines(self._study)))


def _print(text: str) -> None:
    try:
        print(text, end="", flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would fail on it again at exit
        if not isinstance(error, BrokenPipeError):
            raise BerflowError(f"cannot print the results: {error.strerror}", "Send them elsewhere.") from None


def _warn(outcome: Outcome) -> None:
    several_counters = len({row.counter for row in outcome.rows}) > 1
    for row in outcome.rows:
        parts = (point_label(outcome.header, row, outcome.header.swept), row.counter if several_counters else "")
        place = ", ".join(filter(None, parts))
        for warning in row.warnings:
            tell(one_line(": ".join(filter(None, ("warning", place, "" if row.trusted else "untrusted", warning)))))
