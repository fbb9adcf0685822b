"""The g-method (Remondo et al., 2000): integrates Gaussian noise that reaches a two-way decision linearly."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.roles import TiltableSource
from berflow.engine.response import Response, linear_response
from berflow.engine.trials.trials import Hook, Trials, TrialWindow
from berflow.estimators.weighted.outcomes import Outcomes


@dataclass(frozen=True)
class GMethod:
    responses: Mapping[str, Response]  # of the noise blocks that are integrated
    deviations: Array  # of their noise in the margin, for each sent symbol

    @property
    def paths(self) -> tuple[str, ...]:
        return tuple(self.responses)

    @property
    def hooks(self) -> dict[str, Hook]:
        """Leave the integrated noise out of a run."""
        return dict.fromkeys(self.paths, write_mean)

    def scores(self, trials: Trials) -> Array:
        """The margin in standard deviations, after a run with `hooks`: the chance of an error is Q(score)."""
        sent, planes = trials.sent()[:, 0], trials.experiment.boundaries
        assert planes is not None
        return planes.gaps(trials.statistics()[:, 0], sent)[0] / self.deviations[sent]

    def outcomes(self, trials: Trials, log_weight: Array) -> Outcomes:
        from scipy.special import log_ndtr

        ones = np.ones(trials.count)
        return Outcomes(log_weight, ones, ones, log_ndtr(-self.scores(trials)))


def find_g_method(experiment: Experiment, leave: Collection[str] = ()) -> GMethod | None:
    """Over all the noise that qualifies, except for the blocks in `leave`."""
    planes = experiment.boundaries
    if planes is None or planes.level.shape != (2, 1):
        return None
    responses, variances = {}, np.zeros(2)
    for step in experiment.random_steps:
        sigma = step.block.gaussian_sigma if isinstance(step.block, TiltableSource) else None
        if sigma and step.path not in leave and (response := linear_response(experiment, step)):
            responses[step.path] = response
            for symbol in range(2):
                terms = zip(planes.statistic[symbol, 0], planes.weight[symbol, 0], strict=True)
                variances[symbol] += sigma**2 * np.sum(
                    sum(weight * response.row(index) for index, weight in terms) ** 2
                )
    return GMethod(responses, np.sqrt(variances)) if variances.all() else None


def write_mean(window: TrialWindow) -> None:
    assert isinstance(window.step.block, TiltableSource)
    window.step.block.write_mean(window)
