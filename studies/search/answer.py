"""Runs the search at one point of a sweep, and gives its row."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from berflow.engine.base.errors import BerflowError
from berflow.engine.planning.plan import Plan
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.estimate import Estimate
from berflow.studies.result import Result, result_of
from berflow.studies.runner import Runner
from berflow.studies.search.crossing import Bracket, find_bracket, find_crossing
from berflow.studies.search.explorer import Explorer, Finding, HaltedError, Sample
from berflow.studies.search.minimum import find_minimum
from berflow.studies.search.recursion import Recursion, threshold_gain
from berflow.studies.study import Point, Study

RECURSION, COMMON_NUMBERS = "threshold recursion", "common random numbers"
MOST_DISAGREEMENT = 4  # standard deviations between the BER at the value found and what the search expects there


def answer(
    study: Study, point: Point, counter: str, runner: Runner, ledger: dict[str, Any], on_progress: Callable[[], None]
) -> Result:
    started = time.monotonic()
    explorer = Explorer(study, point, counter, runner, ledger, on_progress)
    try:
        way, found = _search(explorer)
    except HaltedError:
        way, found = "unfinished", _best_so_far(explorer)
    position = explorer.question.snapped(found.position)
    there = explorer.final(position, is_worth_it=found.trusted)
    objections = _objections(explorer, Sample(position, there)) if found.trusted else ()
    low, high = sorted(explorer.value(end) for end in (min(found.low, position), max(found.high, position)))
    diagnostics = {
        "varied": explorer.question.name,
        "value_low": low,
        "value_high": high,
        "target_ber": explorer.question.target,
        "search": way,
        "search_path": [{"trials": n, "value": explorer.value(at), "ber": ber} for at, ber, n in explorer.visits],
    }
    row = replace(
        there,
        trials=explorer.trials,
        doubts=(
            *(Doubt(Cause.SEARCH, text) for text in (objections if found.trusted else found.warnings)),
            *there.doubts,
        ),
        notes=(*(found.warnings if found.trusted else ()), *there.notes),
        stopped=there.stopped if there.stopped == "interrupted" else explorer.cut_short or there.stopped,
        diagnostics=diagnostics | there.diagnostics,
    )
    return result_of(row, explorer.diagram(position).parameters, counter, time.monotonic() - started)


def _search(explorer: Explorer) -> tuple[str, Finding]:
    asked, gain = explorer.question, None
    explorer.experiment(1)
    if _takes_only_whole_numbers(explorer):
        explorer.question = replace(asked, whole=True)
    elif explorer.settings.method not in ("splitting", "stratified"):
        explorer.question = replace(asked, logarithmic=False)
        if not (gain := threshold_gain(explorer)):
            explorer.question = asked
    if asked.target is None:
        if gain and (found := Recursion(explorer, gain).least()):
            return RECURSION, found
        return COMMON_NUMBERS, find_minimum(explorer)
    bracket = find_bracket(explorer, asked.target, ends_too=bool(gain))
    if not isinstance(bracket, Bracket):
        return COMMON_NUMBERS, bracket
    if gain and (found := Recursion(explorer, gain).reaching(asked.target, bracket)):
        return RECURSION, found
    return COMMON_NUMBERS, find_crossing(explorer, asked.target, bracket)


def _takes_only_whole_numbers(explorer: Explorer) -> bool:
    question = explorer.question
    if not (question.low.is_integer() and question.high.is_integer()):
        return False
    try:
        Plan(explorer.diagram(question.position(question.low + 1 / math.pi)))
    except BerflowError:
        return True
    return False


def _best_so_far(explorer: Explorer) -> Finding:
    level = math.log(explorer.question.target or 1e-300)
    best = min(explorer.visits, key=lambda visit: abs(math.log(visit.ber or 1e-300) - level), default=None)
    position = best.position if best else 0.5
    cure = "" if explorer.cut_short == "interrupted" else " Give it more time (--max-time), or use method auto."
    return Finding(position, 0, 1, (f"The search was cut short, so this is only the best value so far.{cure}",), False)


def _objections(explorer: Explorer, there: Sample) -> tuple[str, ...]:
    """The last run owes nothing to the search, so it can show that the search went wrong."""
    target, found = explorer.question.target, there.estimate
    if not _is_known(found):
        return () if not found.trusted else explorer.doubts([there])
    if target is None:
        better = (each for each in explorer.samples if _is_known(each.estimate) and each.log_ber < there.log_ber - 0.1)
        if rival := next((each for each in better if there.exceeds(each, MOST_DISAGREEMENT)), None):
            return (f"The BER is lower at {explorer.place(rival.position)}, so it is too uneven to search. Sweep it.",)
        return ()
    doubt = math.hypot(there.deviation, max(there.deviation, explorer.settings.accuracy / 2))
    if explorer.question.whole or abs(there.log_ber - math.log(target)) < MOST_DISAGREEMENT * doubt:
        return ()
    return (f"A fresh run at this value does not give {target:.3g}, so the BER is too uneven. Sweep it.",)


def _is_known(estimate: Estimate) -> bool:
    return estimate.trusted and estimate.ber > 0
