"""Adaptive importance sampling (Remondo et al., 2000): tunes the biases, and then samples with them held still."""

from collections.abc import Callable
from dataclasses import replace

from berflow.engine.experiment import Experiment
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.counting.monte_carlo import monte_carlo
from berflow.estimators.weighted.sampling import require_trials
from berflow.estimators.written.importance import sample_biased
from berflow.estimators.written.tuning import tune


def adaptive(experiment: Experiment, driver: Driver, give_up: Callable[[Estimate], bool] | None = None) -> Estimate:
    require_trials(experiment, "adaptive")
    sampler, trials, path = tune(experiment, driver)
    if not sampler.biases and not sampler.g_method:
        return monte_carlo(experiment, driver).noting("No block can take a bias, so this is plain Monte Carlo.")
    if driver.halted:
        warning = (
            "The run ended while the biases were being tuned, so nothing is known. Give it more time (--max-time)."
        )
        return replace(
            nothing_yet("adaptive", trials),
            doubts=(Doubt(Cause.TOO_SHORT, warning),),
            stopped=driver.halted,
            diagnostics={"path": path},
        )
    stage = f"adaptive {driver.settings.g_method} {driver.settings.rate_factor}"
    return sample_biased(experiment, driver, "adaptive", stage, sampler, trials, give_up=give_up, path=path)
