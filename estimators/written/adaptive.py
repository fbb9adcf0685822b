"""Adaptive importance sampling (Remondo et al., 2000): tunes the biases, and then samples with them held still."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.estimators.core.bids import Bid, GiveUp, Obstacle, priced
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.counting.monte_carlo import run as monte_carlo
from berflow.estimators.weighted.sampling import require_trials
from berflow.estimators.written.importance import sample_biased, underflows, written_biases
from berflow.estimators.written.tuning import TunedSampler, tune

SET_UP_TRIALS, VARIANCE = 100_000, 4  # typical of the shipped netlists


def run(experiment: Experiment, driver: Driver, give_up: GiveUp = underflows) -> Estimate:
    require_trials(experiment, "adaptive")
    sampler, trials, path = tune(experiment, driver)
    if not sampler.biases and not sampler.g_method:
        return monte_carlo(experiment, driver).noting("No block can take a bias, so this is plain Monte Carlo.")
    if driver.halted:
        text = "The run ended while the biases were being tuned, so nothing is known. Give it more time (--max-time)."
        unknown = replace(nothing_yet("adaptive", trials), doubts=(Doubt(Cause.TOO_SHORT, text),))
        return replace(unknown, stopped=driver.halted, diagnostics={"path": path})
    stage = f"adaptive {driver.settings.g_method} {driver.settings.rate_factor}"
    return sample_biased(experiment, driver, "adaptive", stage, sampler, give_up, trials, path=path)


def retune(experiment: Experiment, driver: Driver, earlier: object) -> tuple[TunedSampler, int]:
    """For a search along a threshold, to which the rarer error matters as much as the other."""
    sampler, trials, _ = tune(experiment, driver, earlier.values if isinstance(earlier, TunedSampler) else None)
    return sampler.sharing(np.ones(sampler.symbols)), trials


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid | Obstacle]:
    if not experiment.why_no_trials and written_biases(experiment):
        ways = partial(run, experiment, driver), partial(retune, experiment, driver)
        reason = (
            "The netlist writes biases, which are tuned. Any Gaussian noise without one is integrated (the g-method)."
        )
        yield priced(experiment, driver, "the netlist's biases", SET_UP_TRIALS, VARIANCE, reason, *ways)
