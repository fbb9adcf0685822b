"""Tilts the noise that reaches the decider linearly, given everything else: data, fades, interferers, other noise.

Those conditions are drawn from a mixture, which is learnt on the saddlepoints' forecast and not on errors alone.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.roles import SlowProcess
from berflow.engine.response import Response, linear_response
from berflow.engine.trials.trials import Trials, as_reals
from berflow.engine.trials.variates import Variates
from berflow.estimators.audit.chances import Chances, PlainChances
from berflow.estimators.core.bids import Bid, GiveUp, Obstacle, priced
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.general.learning import learn
from berflow.estimators.general.mixture_method import MixtureSampler, measure
from berflow.estimators.tilt.sampler import TiltedChances
from berflow.estimators.weighted.g_method import find_g_method, write_mean
from berflow.estimators.weighted.sums import NOTHING
from berflow.estimators.weighted.trust import TOO_SMALL

# Typical of the shipped netlists. Learning takes longer where the conditions hold other noise than data and fades.
SET_UP_TRIALS, SET_UP_WITH_NOISE, VARIANCE = 8192, 110_000, 4


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid | Obstacle]:
    """A law with a heavy tail, such as an APD's in near darkness, defeats its tilt. So a second bid leaves such out."""
    if experiment.why_no_trials or experiment.boundaries is None:
        return
    blocks = {step.path: step for step in experiment.random_steps if getattr(step.block, "tiltable", False)}
    linear = {path: response for path, step in blocks.items() if (response := linear_response(experiment, step))}
    if linear and not is_truly_linear(experiment, linear):
        yield Obstacle("A block that is declared linear is not.")
        return
    gaussian = {path: each for path, each in linear.items() if getattr(blocks[path].block, "gaussian_sigma", None)}
    for responses in filter(None, [linear, gaussian][: 1 + (len(gaussian) < len(linear))]):
        g_method = find_g_method(experiment) if driver.settings.g_method else None
        integrated, variates = g_method.paths if g_method else (), Variates(experiment, leave=responses)
        drawn = {path: each for path, each in responses.items() if path not in integrated}
        chances: Chances = (
            TiltedChances(experiment, variates, g_method, drawn)
            if drawn
            else PlainChances(experiment, variates, g_method)
        )
        others = [path for path, each in variates.coordinates.items() if (each < variates.noise).any()]
        is_noisy = not all(isinstance(experiment.plan.blocks[path], SlowProcess) for path in others)
        ways = {"tilted": drawn, "integrated exactly (the g-method)": integrated, "drawn near the failures": others}
        reason = ", and ".join(f"{_listed(list(paths))} {way}" for way, paths in ways.items() if paths)
        stage = f"tilt {len(drawn)} {len(integrated)}"
        run = partial(_run, chances, driver, stage, tilted=list(drawn), g_method=list(integrated))
        set_up, tune = SET_UP_WITH_NOISE if is_noisy else SET_UP_TRIALS, partial(_tune, chances, driver, stage)
        reason = f"Noise reaches the decider linearly: {reason}."
        yield priced(experiment, driver, "the tilt", set_up, VARIANCE, reason, run, tune)


def _run(chances: Chances, driver: Driver, stage: str, give_up: GiveUp, **diagnostics: Any) -> Estimate:
    learnt = learn(chances, driver, stage)
    estimate = measure(chances, learnt, driver, "importance", stage, give_up, **diagnostics)
    is_too_small = estimate.has(Cause.NO_ERRORS) and learnt.is_complete and learnt.log_total <= NOTHING
    return replace(estimate, doubts=(Doubt(Cause.TOO_SMALL, TOO_SMALL),)) if is_too_small else estimate


def _tune(chances: Chances, driver: Driver, stage: str, _earlier: object) -> tuple[MixtureSampler, int]:
    learnt = learn(chances, driver, stage)
    return MixtureSampler(chances, learnt.mixture, weighs_all=True), learnt.trials


def is_truly_linear(experiment: Experiment, responses: Mapping[str, Response]) -> bool:
    """Whether noise of its real size moves the statistics as the measured responses say. The weights rest on it."""
    trials = next(experiment.drawn_trials(("linearity",), 32))
    trials.run(dict.fromkeys(responses, write_mean))
    means, quiet = trials.statistics()[:, 0].copy(), {path: _outputs(trials, path) for path in responses}
    for path, response in responses.items():
        trials.run(dict.fromkeys(responses.keys() - {path}, write_mean))
        moved, actual = _outputs(trials, path) - quiet[path], trials.statistics()[:, 0] - means
        predicted = np.stack([response.apply(row, moved) for row in range(actual.shape[1])], axis=1)
        if np.abs(actual - predicted).max() > 1e-4 * np.abs(predicted).max() + 1e-6 * np.abs(means).max():
            return False
    return True


def _outputs(trials: Trials, path: str) -> Array:
    return as_reals(trials.window(path).output()).copy()


def _listed(paths: list[str]) -> str:
    return " and ".join(f"'{path}'" for path in paths) + (" is" if len(paths) == 1 else " are")
