"""Runs the method that the settings name."""

import math
from dataclasses import replace
from statistics import NormalDist

from berflow.engine.experiment import Experiment
from berflow.engine.running.blas import one_blas_thread
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.table import module_of

MOSTLY_WRONG = (
    "More bits are wrong than right. Look for an inverted signal, or for an APD with less than one primary in a "
    "symbol, where its law no longer describes the device."
)
TRY_AUTO = "Or use method auto, which needs no bias."


def estimate(experiment: Experiment, driver: Driver) -> Estimate:
    if driver.settings.method != "mc" and experiment.words_per_period == 1 and not experiment.why_no_trials:
        experiment.count_errors(("overflow",), experiment.chunk_periods, 1)  # a stream is checked, and trials are not
    with one_blas_thread():
        found = _advised(_run(experiment, driver), driver.settings.method)
    doubts = (*experiment.plan.warnings(experiment.schedule.firings), *experiment.findings.doubts)
    notes = (MOSTLY_WRONG,) if found.interval[0] > 0.51 else ()
    return replace(
        found,
        doubts=(*(Doubt(Cause.MODEL, text) for text in doubts), *found.doubts),
        notes=(*found.notes, *notes, *experiment.findings.notes),
        diagnostics=found.diagnostics | {"q_factor_db": q_factor_db(found.ber)},
    )


def _run(experiment: Experiment, driver: Driver) -> Estimate:
    method = driver.settings.method
    # One search of a whole relay can overlook a hop, and the mixture knows no more than its search.
    if method == "mixture" and (hops := module_of("_relay").separable_hops(experiment)):
        found: Estimate = module_of("_relay").add_hops(experiment, hops, driver, method)
    else:
        found = module_of(method).run(experiment, driver)
    return found


def _advised(found: Estimate, method: str) -> Estimate:
    """Points those who chose a method themselves to auto, where it would do better."""
    lacks_errors = method in ("mc", "stratified") and not found.ber
    badly_biased = method in ("importance", "adaptive") and not found.trusted and found.stopped != "stalled"
    if not (found.bits and found.warnings and (lacks_errors or badly_biased)):
        return found
    if not found.doubts:
        return replace(found, notes=(f"{found.notes[0]} {TRY_AUTO}", *found.notes[1:]))
    first, *others = found.doubts
    return replace(found, doubts=(first._replace(cure=f"{first.cure} {TRY_AUTO}".lstrip()), *others))


def q_factor_db(ber: float) -> float | None:
    """20 log₁₀ Q, where a unit Gaussian passes Q with probability `ber`."""
    return 20 * math.log10(-NormalDist().inv_cdf(ber)) if 0 < ber < 0.5 else None
