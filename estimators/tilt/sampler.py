"""Importance sampling with a bias derived from the graph: exponential tilts along each source's response.

Every trial runs twice. The first run has each noise source at its mean, and shows how far this trial's data leaves the
statistics from each boundary. One rival is then drawn, every source is tilted so that this rival just ties, and the
second run decides. The weight is that of the mixture over all rivals, so it is exact whichever of them wins.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.model.roles import Boundaries, DataSource, SlowProcess, TiltableSource
from berflow.engine.response import Response, linear_response
from berflow.engine.trials.measurement import Measurement
from berflow.engine.trials.trials import Hook, Trials, TrialWindow
from berflow.estimators.tilt._saddlepoints import Saddlepoints
from berflow.estimators.tilt.slow_bias import MOST_VARIATES, SlowBias
from berflow.estimators.weighted.g_method import GMethod, find_g_method, write_mean
from berflow.estimators.weighted.outcomes import Outcomes, drawn_outcomes
from berflow.estimators.weighted.patterns import PatternBias
from berflow.estimators.weighted.sums import log_sum


class Survey(NamedTuple):
    """What the run without noise tells; the arrays of rivals are [rival, trial]."""

    solver: Saddlepoints
    log_pattern_weight: Array
    sent: Array
    gaps: Array
    tilts: Array
    cumulants: Array
    log_chances: Array


@dataclass(frozen=True)
class TiltSampler:
    responses: Mapping[str, Response]  # of the sources that are drawn
    g_method: GMethod | None = None
    patterns: PatternBias | None = None
    slow: SlowBias | None = None

    def __call__(self, trials: Trials) -> Outcomes:
        if self.g_method and not self.responses:
            return self.g_method.outcomes(trials, self.run_without_noise(trials))
        survey = self.survey(trials)
        log_shares = survey.log_chances - log_sum(survey.log_chances)
        choices = uniform_stream(*trials.key, "rival").draw(trials.count)
        cumulative = np.cumsum(np.exp(log_shares), axis=0)
        rivals = np.sum(cumulative < choices * cumulative[-1], axis=0)
        chosen_tilts = survey.tilts[rivals, np.arange(trials.count)]
        order = list(self.responses)

        def write_tilted(window: TrialWindow) -> None:
            tilts = survey.solver.sample_tilts(order.index(window.step.path), survey.sent, rivals, chosen_tilts)
            _source(trials.experiment, window.step.path).write_tilted(window, tilts)

        trials.run(self._fixed_hooks | dict.fromkeys(order, write_tilted))
        with np.errstate(invalid="ignore"):
            moved = survey.gaps - _planes(trials.experiment).gaps(trials.statistics()[:, 0], survey.sent)
            log_ratios = np.where(survey.tilts > 0, survey.tilts * moved - survey.cumulants, 0.0)
        log_weight = survey.log_pattern_weight - log_sum(log_shares + log_ratios)
        return (self.g_method.outcomes if self.g_method else drawn_outcomes)(trials, log_weight)

    def survey(self, trials: Trials) -> Survey:
        experiment, planes = trials.experiment, _planes(trials.experiment)
        log_pattern_weight = self.run_without_noise(trials)
        sent = trials.sent()[:, 0]
        gaps = planes.gaps(trials.statistics()[:, 0], sent)
        sources = {path: _source(experiment, path) for path in self.responses}
        variances = self.g_method.deviations**2 if self.g_method else np.zeros(len(planes.level))
        kernels = [source.kernel() for source in sources.values()]
        solver = Saddlepoints(planes, kernels, list(self.responses.values()), variances)
        intensities = [source.intensities(trials.window(path)) for path, source in sources.items()]
        return Survey(solver, log_pattern_weight, sent, gaps, *solver.solve(sent, gaps, intensities))

    def with_patterns(self, patterns: PatternBias | None) -> "TiltSampler":
        return replace(self, patterns=patterns)

    @property
    def _fixed_hooks(self) -> dict[str, Hook]:
        return self.g_method.hooks if self.g_method else {}

    def run_without_noise(self, trials: Trials) -> Array:
        log_weight = self.patterns.choose(trials) if self.patterns else np.zeros(trials.count)
        if self.slow:
            log_weight += self.slow.choose(trials)
        trials.run(self._fixed_hooks | dict.fromkeys(self.responses, write_mean))
        return log_weight


def derive_tilt(experiment: Experiment, use_g_method: bool) -> TiltSampler | str:
    """The sampler, or why the diagram allows none."""
    if experiment.boundaries is None:
        return (
            "the decider's regions are not bounded by planes" if experiment.words_per_period == 1 else "it has frames"
        )
    noisy = [step for step in experiment.random_steps if not isinstance(step.block, DataSource | SlowProcess)]
    if not noisy:
        return "it has no noise"
    slow_variates = (
        len(experiment.layout.reach[step.path]) * step.block.normals
        for step in experiment.random_steps
        if isinstance(step.block, SlowProcess)
    )
    if sum(slow_variates) > MOST_VARIATES:
        return "the fades and jitter of too many words reach a decision"
    responses = {}
    for step in noisy:
        if not (isinstance(step.block, TiltableSource) and step.block.tiltable):
            return f"the law of '{step.path}' cannot be tilted"
        if (response := linear_response(experiment, step)) is None:
            return f"'{step.path}' reaches the decider through a block that is not linear"
        responses[step.path] = response
    g_method = find_g_method(experiment) if use_g_method else None
    integrated = g_method.paths if g_method else ()
    drawn = {path: each for path, each in responses.items() if path not in integrated}
    return TiltSampler(drawn, g_method, slow=SlowBias.neutral(experiment))


def _planes(experiment: Measurement) -> Boundaries:
    assert experiment.boundaries is not None
    return experiment.boundaries


def _source(experiment: Measurement, path: str) -> TiltableSource:
    block = experiment.plan.blocks[path]
    assert isinstance(block, TiltableSource)
    return block
