"""Shows the outcome of a run as its flags ask."""

import sys
from collections.abc import Sequence
from pathlib import Path

from berflow.cli import exit_after_signal
from berflow.cli.flags import RunFlags
from berflow.cli.streams import say, tell, terminal_width, write_out
from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.experiment import Experiment
from berflow.estimators.written.importance import written_biases
from berflow.overlay import Overlay
from berflow.results import Results
from berflow.studies.files import PICTURE_SUFFIXES
from berflow.studies.result import Header, Result
from berflow.studies.study import Study
from berflow.studies.sweep import Outcome
from berflow.table import results_table, row_labels, shown_header
from berflow.text import one_line


class Output:
    """Make it before the run, so that a plot that cannot be written is refused while that costs nothing."""

    def __init__(self, flags: RunFlags, study: Study) -> None:
        self._flags, self._study = flags, study
        self._plot, self._path_plot = (
            None if name is None else study.output_path(name, PICTURE_SUFFIXES)
            for name in (flags.plot, flags.plot_path)
        )
        if self._path_plot:
            _check_path_plot(study, self._path_plot, self._plot)
        self._overlay = Overlay.of(study, evaluate=flags.plot is not None)

    def show(self, outcome: Outcome) -> None:
        """Print and plot. Ends the program if the run was cut short."""
        shown, width = shown_header(outcome.header, self._study), terminal_width()
        results = Results(outcome.header, outcome.rows, self._overlay, shown)
        if outcome.failure and not results:
            raise outcome.failure
        if self._flags.as_json:
            write_out(results.to_json())
        elif results:
            table = results_table(shown, results)
            say((table.fitted(width) if width else table).text())
        if self._flags.as_json or not (width and sys.stderr.isatty()):  # else the table has said it all
            _warn(shown, results)
        if outcome.failure:
            raise outcome.failure
        if outcome.signal_number:
            hint = " To carry on, run the same command with --resume." if self._flags.out else ""
            tell(f"Interrupted.{hint}")
            exit_after_signal(outcome.signal_number)
        if self._plot:
            results.plot(self._plot)
        if self._path_plot:
            _plot_path(results, self._path_plot)
        if self._flags.profile:
            from berflow.cli.profile import profile_lines

            tell("\n".join(profile_lines(self._study)))


def _check_path_plot(study: Study, path: Path, other_plot: Path | None) -> None:
    method, flag = study.settings.method, Location("--plot-path")
    if other_plot and other_plot.resolve() == path.resolve():
        raise BerflowError("--plot names the same file", "Give each picture a file of its own.", flag)
    cure = "Add --method adaptive; or, for a picture of the BER, use --plot."
    if method not in ("adaptive", "auto"):
        raise BerflowError(f"method {method} tunes no bias, so it has no path to plot", cure, flag)
    experiments = (Experiment(plan, counter) for _, _, plan in study.plans() for counter in plan.counters)
    if method == "auto" and not any(map(written_biases, experiments)):
        raise BerflowError("the netlist has no bias for method auto to tune, so it has no path to plot", cure, flag)


def _plot_path(results: Results, path: Path) -> None:
    """Only the run shows whether a bias needed tuning, and its results stand either way."""
    from berflow.plots.path import has_path

    if has_path(results):
        results.plot(path, kind="path")
    else:
        tell(one_line(f"warning: the run tuned no bias, so {path} was not written."))


def _warn(header: Header, rows: Sequence[Result]) -> None:
    for row, place in zip(rows, row_labels(header, rows), strict=True):
        for warning in row.warnings:
            tell(one_line(": ".join(filter(None, ("warning", place, "" if row.trusted else "untrusted", warning)))))
