"""Saves a run's progress to its output file, without ever costing the user a file that was there before.

Progress goes to the output file itself if that is JSON and belongs to this run. Otherwise it goes to a side file, and
the output is replaced only once the run is over.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, Location
from berflow.studies.files import keep_copy
from berflow.studies.locks import discard
from berflow.studies.result_file import is_csv, update_csv, write_results, write_text
from berflow.studies.resume import State, read_state, resumed_state, state_lines
from berflow.studies.study import Study

SHORTEST_PAUSE = 0.2  # seconds between saves as a run starts
LONGEST_PAUSE = 10.0  # and after some minutes
SAVING_SHARE = 0.03  # of the time at most, however large the file grows


class _Candidate(NamedTuple):
    """A saved run that could be carried on."""

    swept_points: int  # of the new run, that it has too
    state: State
    output_holds_other_run: bool


class Checkpoint:
    def __init__(self, path: Path, resume: bool, notify: Callable[[str], None]) -> None:
        self._path = path
        self._side = path.with_name(f"{path.name}.progress")
        self._resume = resume
        self._notify = notify
        self._holds_other_run = path.exists()
        self._warned = False
        self._started = time.monotonic()
        self._due = self._started + SHORTEST_PAUSE

    def starting_state(self, study: Study, fresh: State) -> State:
        if not self._resume:
            return fresh
        if not (sources := [source for source in (self._side, self._path) if source.exists()]):
            self._notify(f"{self._path} does not exist yet, so the run starts from the beginning.")
            return fresh
        # The two may hold different runs. The one that is meant fits the netlist, and has more of the sweep's points.
        candidates, refusals = [], []
        for source in sources:
            try:
                candidates.append(self._candidate(source, study, fresh))
            except BerflowError as error:
                refusals.append(error)
        if not candidates:
            raise refusals[0]
        _, state, self._holds_other_run = max(candidates, key=lambda candidate: candidate.swept_points)
        return state

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, state: State) -> None:
        """A save that fails does not end the run, since a later one may find room."""
        began = time.monotonic()
        try:
            self._save(state)
        except BerflowError as error:
            if not self._warned:
                self._notify(f"{error.location}: {error.cause}. The run goes on, and will try again.")
            self._warned = True
        now = time.monotonic()
        pause = min(max((now - self._started) / 50, SHORTEST_PAUSE), LONGEST_PAUSE)
        self._due = now + max(pause, (now - began) / SAVING_SHARE)

    def finish(self, state: State, interrupted: bool) -> None:
        if interrupted and self._holds_other_run:
            if not any(row.bits for row in state.rows()):  # nothing yet to put in the earlier file's place
                self._save(state)
                return
            with suppress(FileNotFoundError):
                self._notify(f"The earlier {self._path.name} is kept as {keep_copy(self._path).name}.")
        self._holds_other_run = False
        unfinished = interrupted or any(row.stopped == "time" for row in state.rows())
        if not is_csv(self._path):
            write_text(self._path, state_lines(state))
        elif self._resume or unfinished:
            self._save(state)
            return
        else:
            write_results(self._path, state.header, state.rows())
        discard(self._side)

    def _candidate(self, source: Path, study: Study, fresh: State) -> _Candidate:
        if is_csv(source):
            cause = "cannot resume: the state of a finished run is kept only in a .json file"
            cure = "Start again without --resume; write to a .json file if you may want to go further."
            raise BerflowError(cause, cure, Location(str(source)))
        saved, notes = read_state(source)
        shared = {job.digest for job in saved.jobs} & {job.digest for job in fresh.jobs if study.sweep}
        is_apart = self._holds_other_run and source == self._side and bool(notes.get("output_holds_other_run"))
        return _Candidate(len(shared), resumed_state(study, fresh, saved, source), is_apart)

    def _save(self, state: State) -> None:
        if self._holds_other_run or is_csv(self._path) or self._side.exists():
            write_text(self._side, state_lines(state, output_holds_other_run=self._holds_other_run))
        else:
            write_text(self._path, state_lines(state))
        if is_csv(self._path) and not self._holds_other_run and state.rows():
            if not self._resume:
                write_results(self._path, state.header, state.rows())
            elif copy := update_csv(self._path, state.header, state.rows()):
                self._notify(
                    f"Not all that was added to {self._path.name} fits its rows, so it is kept as {copy.name}."
                )
