"""The final stage of every method: run batches until the result is good enough, and say why it stopped."""

from collections.abc import Callable
from dataclasses import replace

from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver, T
from berflow.estimators.core.estimate import Estimate


def run_to_goal(
    driver: Driver,
    stage: str,
    task: Callable[[int], T],
    empty: T,
    judge: Callable[[T], Estimate],
    batches: int | None,
    give_up: Callable[[Estimate], bool] | None = None,
) -> Estimate:
    """`batches` is how many make up the bits that were asked for, if any were. It is "stalled" after `give_up`."""
    settings = driver.settings

    def is_good_enough(estimate: Estimate) -> bool:
        return is_accurate(estimate, settings.accuracy) or driver.suffices(estimate)

    def finished(tally: T) -> bool:
        estimate = judge(tally)
        return is_good_enough(estimate) or bool(give_up and give_up(estimate))

    if batches is None:
        estimate = judge(driver.accumulate(stage, task, empty, until=finished, preview=judge))
        stopped = "accuracy" if is_good_enough(estimate) else driver.halted or "stalled"
    else:
        tally = driver.accumulate(f"{stage}, {settings.bits} bits", task, empty, batches=batches, preview=judge)
        estimate, stopped = judge(tally), driver.halted or "bits"
    return replace(estimate, stopped=stopped)


def is_accurate(estimate: Estimate, accuracy: float) -> bool:
    """A run never stops on an accuracy that it cannot trust."""
    return estimate.trusted and estimate.relative_error is not None and estimate.relative_error <= accuracy


def nothing_yet(method: str, trials: int = 0) -> Estimate:
    warning = "The run ended before its first batch did, so nothing is known. Let it run for longer."
    return Estimate(method, 0.0, (0.0, 1.0), 0.0, 0, 0, trials, (Doubt(Cause.TOO_SHORT, warning),))
