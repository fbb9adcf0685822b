"""`berflow.run`, `optimize`, `solve` and `load`."""

import os
import signal
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from berflow.engine.base.errors import BerflowError, Location, suggest
from berflow.engine.netlist import Override
from berflow.overlay import Overlay
from berflow.results import Results
from berflow.studies.ignored_keys import ignored_keys
from berflow.studies.result import Header, Result
from berflow.studies.result_file import read_results
from berflow.studies.search.question import Question
from berflow.studies.settings import RUN_KEYS
from berflow.studies.sources import NetlistSource
from berflow.studies.study import Study
from berflow.studies.sweep import run_sweep
from berflow.table import shown_header
from berflow.text import printable


def run(
    netlist: NetlistSource,
    parameters: Mapping[str, Any] | None = None,
    *,
    sweep: Mapping[str, Any] | None = None,
    method: str | None = None,
    accuracy: float | str | None = None,
    bits: float | str | None = None,
    max_time: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    g_method: bool | None = None,
    rate_factor: float | None = None,
    fast: Mapping[str, Any] | None = None,
    max_rejection: float | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    cluster: str | None = None,
) -> Results:
    """Estimate the bit error rate of a netlist, as `berflow run` does.

    `netlist` is the name of a shipped netlist, a path, or a dict. `parameters` maps the name of a netlist parameter, or
    "block.parameter", to a number in SI units or to text such as "11.8 pW". `sweep` maps such names to lists of values,
    or to "FIRST:LAST:COUNT"; `fast` is like `parameters`. The other arguments are the flags of the same names; one left
    at None takes its value from the netlist's `run:` section, or else the default.

    Bad input raises `BerflowError`. Ctrl-C raises `KeyboardInterrupt` as usual, once `out` has been saved.
    """
    study = open_study(
        netlist,
        parameters,
        sweep,
        method=method,
        accuracy=accuracy,
        bits=bits,
        max_time=max_time,
        seed=seed,
        workers=workers,
        g_method=g_method,
        rate_factor=rate_factor,
        fast=fast,
        max_rejection=max_rejection,
    )
    return _results(study, out, resume, cluster)


def optimize(
    netlist: NetlistSource, parameters: Mapping[str, Any] | None = None, *, vary: Mapping[str, Any], **options: Any
) -> Results:
    """Find the value of a parameter that gives the least BER, as `berflow optimize` does.

    `vary` maps one name to its range: (low, high), or "LOW:HIGH". The options are those of `run`. Each row has the
    value in `parameters`, and its 95% interval in `diagnostics`, as "value_low" and "value_high".
    """
    return _search(netlist, parameters, Question.read(read_overrides("vary", vary)), options)


def solve(
    netlist: NetlistSource,
    parameters: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Any],
    ber: float | str,
    **options: Any,
) -> Results:
    """Find the value of a parameter that gives the bit error rate `ber`, as `berflow solve` does. See `optimize`."""
    if ber is None:
        raise BerflowError("there is no BER to solve for", "Give one, or call optimize.", Location("argument ber"))
    question = Question.read(read_overrides("vary", vary), Override(ber, Location("argument ber")))
    return _search(netlist, parameters, question, options)


def load(path: str | os.PathLike[str]) -> Results:
    """Read a .json or .csv result file."""
    return Results(*read_results(Path(os.path.expanduser(path))))


def open_study(
    netlist: NetlistSource,
    parameters: Mapping[str, Any] | None,
    sweep: Mapping[str, Any] | None,
    question: Question | None = None,
    **run_keys: Any,
) -> Study:
    given = {key: Override(value, Location(f"argument {key}")) for key, value in run_keys.items() if value is not None}
    study = Study.open(
        netlist, read_overrides("parameters", parameters), read_overrides("sweep", sweep), given, question
    )
    for warning in ignored_keys(study, given):
        QuietWatcher().notify(f"warning: {warning}")
    return study


class QuietWatcher:
    def progress(self, header: Header, finished: Sequence[Result], current: Result | None, total: int) -> None:
        """A library shows no progress."""

    def notify(self, message: str) -> None:
        print(printable(message), file=sys.stderr)


def _search(
    netlist: NetlistSource, parameters: Mapping[str, Any] | None, question: Question, options: Mapping[str, Any]
) -> Results:
    known = [*RUN_KEYS, "sweep", "out", "resume", "cluster"]
    if name := next((name for name in options if name not in known), None):
        raise BerflowError(f"a search has no argument '{name}'", suggest(name, known))
    study = open_study(
        netlist, parameters, options.get("sweep"), question, **{key: options.get(key) for key in RUN_KEYS}
    )
    return _results(study, options.get("out"), options.get("resume", False), options.get("cluster"))


def _results(study: Study, out: str | os.PathLike[str] | None, resume: bool, cluster: str | None) -> Results:
    overlay = Overlay.of(study, evaluate=False)
    outcome = run_sweep(study, QuietWatcher(), out=out, resume=resume, cluster=cluster)
    if outcome.failure:
        raise outcome.failure
    if outcome.signal_number:
        signal.raise_signal(outcome.signal_number)
    return Results(outcome.header, outcome.rows, overlay, shown_header(outcome.header, study))


def read_overrides(argument: str, values: Mapping[str, Any] | None) -> dict[str, Override]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise BerflowError(f"{argument} must be a dict with names as its keys", "Write {'name': value, ...}.")
    return {name: Override(value, Location(f"{argument}[{name!r}]")) for name, value in values.items()}
