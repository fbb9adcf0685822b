"""Importance sampling with a bias derived from the graph: exponential tilts along each source's response.

Every trial runs twice. The first run has each noise source at its mean, and shows how far this trial's data leaves the
statistics from each boundary. One rival is then drawn, every source is tilted so that this rival just ties, and the
second run decides. The weight is that of the mixture over all rivals, so it is exact whichever of them wins.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.model.roles import Boundaries, TiltableSource
from berflow.engine.response import Response
from berflow.engine.trials.trials import Hook, Trials, TrialWindow
from berflow.engine.trials.variates import Variates
from berflow.estimators.audit.chances import Forecast, ranked
from berflow.estimators.tilt._saddlepoints import OUT_OF_REACH, Saddlepoints
from berflow.estimators.weighted.g_method import GMethod, write_mean
from berflow.estimators.weighted.outcomes import Outcomes, drawn_outcomes
from berflow.estimators.weighted.sums import log_sum


class Survey(NamedTuple):
    """What the run without noise tells; the arrays of rivals are [rival, trial]."""

    solver: Saddlepoints
    sent: Array
    gaps: Array
    tilts: Array
    cumulants: Array
    log_chances: Array


@dataclass(frozen=True)
class TiltedChances:
    experiment: Experiment
    variates: Variates  # of the conditions
    g_method: GMethod | None
    responses: Mapping[str, Response]  # of the sources that are drawn

    def forecast(self, trials: Trials) -> Forecast:
        """A failure's weight is at most the Chernoff bound, which a heavy tail leaves far above its chance."""
        _, sent, gaps, tilts, cumulants, log_chances = self._survey(trials)
        is_possible = log_chances > OUT_OF_REACH
        bounds = cumulants + tilts * (self._variances[sent] * tilts / 2 - np.where(is_possible, gaps, 0))
        log_chance = np.where(is_possible.any(axis=0), log_sum(log_chances), ranked(gaps.min(axis=0)))
        log_most = log_sum(np.where(is_possible, bounds, OUT_OF_REACH))
        way = self.experiment.plane_directions[sent, log_chances.argmax(axis=0)]
        return Forecast(np.minimum(log_chance, 0), np.minimum(log_most, 0), way)

    def outcomes(self, trials: Trials) -> Outcomes:
        survey, order = self._survey(trials), list(self.responses)
        log_shares = survey.log_chances - log_sum(survey.log_chances)
        choices = uniform_stream(*trials.key, "rival").draw(trials.count)
        cumulative = np.cumsum(np.exp(log_shares), axis=0)
        rivals = np.sum(cumulative < choices * cumulative[-1], axis=0)
        chosen_tilts = survey.tilts[rivals, np.arange(trials.count)]

        def write_tilted(window: TrialWindow) -> None:
            tilts = survey.solver.sample_tilts(order.index(window.step.path), survey.sent, rivals, chosen_tilts)
            _source(self.experiment, window.step.path).write_tilted(window, tilts)

        self._run(trials, write_tilted)
        with np.errstate(invalid="ignore"):
            moved = survey.gaps - _planes(self.experiment).gaps(trials.statistics()[:, 0], survey.sent)
            log_ratios = np.where(survey.tilts > 0, survey.tilts * moved - survey.cumulants, 0.0)
        return (self.g_method.outcomes if self.g_method else drawn_outcomes)(trials, -log_sum(log_shares + log_ratios))

    @property
    def _variances(self) -> Array:
        """Of the integrated noise, for each sent symbol."""
        return self.g_method.deviations**2 if self.g_method else np.zeros(len(_planes(self.experiment).level))

    def _run(self, trials: Trials, source: Hook) -> None:
        integrated = self.g_method.hooks if self.g_method else {}
        trials.run(self.variates.hooks | integrated | dict.fromkeys(self.responses, source))

    def _survey(self, trials: Trials) -> Survey:
        self._run(trials, write_mean)
        planes, sent = _planes(self.experiment), trials.sent()[:, 0]
        gaps = planes.gaps(trials.statistics()[:, 0], sent)
        sources = {path: _source(self.experiment, path) for path in self.responses}
        kernels = [source.kernel() for source in sources.values()]
        solver = Saddlepoints(planes, kernels, list(self.responses.values()), self._variances)
        intensities = [source.intensities(trials.window(path)) for path, source in sources.items()]
        return Survey(solver, sent, gaps, *solver.solve(sent, gaps, intensities))


def _planes(experiment: Experiment) -> Boundaries:
    assert experiment.boundaries is not None
    return experiment.boundaries


def _source(experiment: Experiment, path: str) -> TiltableSource:
    block = experiment.plan.blocks[path]
    assert isinstance(block, TiltableSource)
    return block
