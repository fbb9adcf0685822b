"""The part of a result file that lets a run carry on, and the check that it is still the same run."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from berflow.engine.base.cancel import Cancelled
from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.version import __version__
from berflow.engine.model.roles import Counter
from berflow.engine.netlist.diagram import Diagram
from berflow.engine.planning.plan import Plan
from berflow.studies.fingerprint import SEARCH, Describer, digest, name_changes, parameter_key
from berflow.studies.job import Job, unpack_ledger
from berflow.studies.json_checks import is_count, is_mapping, is_number, is_text, list_of, take
from berflow.studies.json_file import json_document, json_lines, parse_results, reading
from berflow.studies.result import Header, Result
from berflow.studies.study import Study
from berflow.studies.time_limit import TimeLimit

# A quicker check is not charged, since the time allowed can sway the choice of a method, and so the result.
SLOW_CHECK_SECONDS = 0.3


@dataclass(frozen=True)
class State:
    """A run as far as it has come."""

    header: Header
    jobs: Sequence[Job]
    run: Mapping[str, Any]  # the seed, the method and its settings
    resolved: Mapping[str, Any]  # the netlist at the first point
    carried_over_from: str | None = None  # the earlier version of berflow that saved the run

    def rows(self) -> list[Result]:
        return [job.row for job in self.jobs if job.row]


def fresh_state(study: Study) -> State:
    """Check every point, so that a bad value at the end of a sweep does not show only hours into it."""
    describer, jobs = Describer(study), []
    resolved: dict[str, Any] = {}
    for point in study.points():
        started = time.monotonic()
        described = describer.point(diagram := study.diagram(point))
        seconds = _check(study, diagram, started)
        resolved = resolved or described
        values = {name: diagram.parameters[name] for name in study.sweep}
        counters = (path for path, node in diagram.nodes.items() if issubclass(node.block_type, Counter))
        jobs += [Job(point, values, counter, digest(described), checking_seconds=seconds) for counter in counters]
    return State(study.header(), jobs, describer.run(), resolved)


def _check(study: Study, diagram: Diagram, started: float) -> float:
    """Plans a point, and gives the time to take off its --max-time."""
    try:
        TimeLimit(study.settings.max_time - (time.monotonic() - started)).run(lambda: Plan(diagram))
    except BerflowError as error:
        raise study.at_point(error, diagram) from None
    except Cancelled:
        pass  # the point's row will say that the time ran out
    seconds = time.monotonic() - started
    return seconds if seconds > SLOW_CHECK_SECONDS else 0.0


def state_lines(state: State, **notes: Any) -> Iterator[str]:
    resume = {"run": state.run, "resolved": state.resolved} | notes
    return json_lines(state.header, state.rows(), {"resume": resume}, jobs=map(_saved_job, state.jobs))


def read_state(path: Path) -> tuple[State, Mapping[str, Any]]:
    """The state in a file, and the notes that were saved with it."""
    with reading(path) as content:
        document = json_document(content)
        header, rows = parse_results(document)
        if _release(header.version) > _release(__version__):
            raise _refusal(path, f"a later version of berflow saved it: {header.version:.60}")
        if "resume" not in document:
            raise _refusal(path, "it holds results but not the state of their run")
        resume = take(document, "resume", is_mapping)
        saved_jobs = take(document, "jobs", lambda jobs: list_of(is_mapping)(jobs) and bool(jobs))
        if sum(take(job, "has_row", lambda flag: isinstance(flag, bool)) for job in saved_jobs) != len(rows):
            raise ValueError("rows were added or removed")
        unclaimed = iter(rows)
        jobs = [_parse_job(job, next(unclaimed) if job["has_row"] else None) for job in saved_jobs]
        if header.version != __version__:  # each version keeps its sums in its own way
            jobs = [replace(job, ledger="", seconds=0.0) for job in jobs]
        return State(header, jobs, take(resume, "run", is_mapping), take(resume, "resolved", is_mapping)), resume


def resumed_state(study: Study, fresh: State, saved: State, path: Path) -> State:
    """The saved points that the study does not name, and then the study's own, each as far as it had come."""
    other_version = None if saved.header.version == __version__ else saved.header.version
    # A setting that only one of two versions knows cannot have been changed.
    unshared = (saved.run.keys() ^ fresh.run.keys()) - {SEARCH} if other_version else set()
    before, now = ({key: run[key] for key in run if key not in unshared} for run in (saved.run, fresh.run))
    if changes := name_changes(before, now):
        raise _refusal(path, changes)
    newly_swept = [name for name in study.sweep if name not in saved.header.swept]
    constants = {name: saved.resolved[key] for name in newly_swept if (key := parameter_key(name)) in saved.resolved}
    earlier = [replace(job, values=constants | dict(job.values)) for job in saved.jobs]
    describer = Describer(study)
    for job in earlier:
        try:
            job.point = study.point_at(job.values)
            diagram = study.diagram(job.point)
        except BerflowError as error:
            raise _refusal(path, f"a saved point no longer fits the netlist: {error.cause}") from None
        if digest(described := describer.point(diagram)) != job.digest or job.counter not in diagram.nodes:
            changes = name_changes(saved.resolved, described) if job is earlier[0] else ""
            raise _refusal(path, changes or f"the blocks get other values than they did at {dict(job.values)}")

    # Without the flags of the sweep, the user means to finish it, and not to add the netlist's default point.
    names_a_point = study.sweep or any(name in study.overrides for name in saved.header.swept)
    by_key = {(job.digest, job.counter): job for job in earlier}
    named = [
        replace(
            by_key.get((job.digest, job.counter), job),
            point=job.point,
            values=job.values,
            checking_seconds=job.checking_seconds,
        )
        for job in (fresh.jobs if names_a_point else ())
    ]
    named_keys = {(job.digest, job.counter) for job in named}
    jobs = [job for job in earlier if (job.digest, job.counter) not in named_keys] + named

    header = fresh.header
    if len(jobs) > len(named):
        swept = tuple(dict.fromkeys((*saved.header.swept, *header.swept)))
        biases = tuple(name for name in swept if name in saved.header.biases or name in header.biases)
        header = replace(header, swept=swept, biases=biases, units={**saved.header.units, **header.units})
    for job in jobs:
        if missing := [name for name in header.swept if name not in job.values]:
            parameters = study.diagram(job.point).parameters
            job.values = {name: parameters[name] for name in missing if name in parameters} | dict(job.values)
    return State(header, jobs, fresh.run, describer.point(study.diagram(jobs[0].point)), other_version)


def _release(version: str) -> tuple[float, ...]:
    return tuple(map(float, re.findall(r"[0-9]+", version)[:3]))


def _refusal(path: Path, cause: str) -> BerflowError:
    cure = "Run it as it was, write to another file, or start again without --resume."
    return BerflowError(f"cannot resume: {cause}", cure, Location(str(path)))


def _saved_job(job: Job) -> dict[str, Any]:
    kept = ("values", "counter", "digest", "accuracy_met", "bits_met", "seconds", "ledger")
    return {name: getattr(job, name) for name in kept} | {"has_row": job.row is not None}


def _parse_job(saved: Mapping[str, Any], row: Result | None) -> Job:
    job = Job(
        point={},
        values=take(saved, "values", is_mapping),
        counter=take(saved, "counter", is_text),
        digest=take(saved, "digest", is_text),
        row=row,
        accuracy_met=take(saved, "accuracy_met", lambda value: value is None or (bool(row) and is_number(value))),
        bits_met=take(saved, "bits_met", lambda value: value is None or (bool(row) and is_count(value))),
        seconds=take(saved, "seconds", is_number),
        ledger=take(saved, "ledger", is_text),
    )
    unpack_ledger(job.ledger)
    return job
