"""What goes to stderr: messages, and on a terminal the live table."""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from berflow.cli.streams import tell
from berflow.engine.planning.plan import Plan
from berflow.studies.result import Header, Result
from berflow.studies.study import Study
from berflow.table import first_point_label, results_table, shown_header
from berflow.text import one_line

if TYPE_CHECKING:
    from rich.live import Live

QUIET_SECONDS = 0.3  # a short run needs no table, nor the time that importing rich takes
REFRESH_SECONDS = 0.1
SPARE_LINES = 5


def tell_if_swept(study: Study, plan: Plan) -> None:
    if place := first_point_label(study, plan):
        tell(f"This shows the sweep's first point, {place}. Choose another with --set.")


class LiveTable:
    """Follows a run on stderr, and leaves no trace of the table when it ends."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._live: Live | None = None
        self._started = time.monotonic()
        self._due = self._started + QUIET_SECONDS if sys.stderr.isatty() else float("inf")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def progress(self, header: Header, finished: Sequence[Result], current: Result | None, total: int) -> None:
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + REFRESH_SECONDS
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            self._live = Live(console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False)
            self._live.start()
        rows = [*finished[-max(self._live.console.height - SPARE_LINES, 1) :]]
        rows += [replace(current, stopped="running", trusted=True, warnings=())] if current else []
        status = f"{header.netlist}: {len(finished):,} of {total:,} done in {now - self._started:.0f} s. Ctrl-C stops."
        table = results_table(shown_header(header, self._study), rows).fitted(self._live.console.width)
        lines = [*(table.lines() if rows else []), one_line(status)]
        self._live.update(Text("\n".join(lines), no_wrap=True, overflow="crop"), refresh=True)

    def notify(self, message: str) -> None:
        tell(message)
