"""Checks that a derived tilt really draws the errors that its saddlepoints forecast.

A law with a heavy tail, such as an APD's in near darkness, reaches its tilted mean by very rare and very large draws.
A symbol that fails that way shows no errors, while the weights of the other symbols look perfect.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.estimators.tilt.sampler import TiltSampler
from berflow.estimators.weighted.patterns import MOST_BITS
from berflow.estimators.weighted.sampling import drawn_passes

TRIALS = 256
BARREN = 0.02  # the share of a symbol's trials that fail, where a working tilt has about half


@dataclass(frozen=True)
class BarrenSymbols:
    """Gives the word error rate that is forecast for the symbols whose trials hardly ever fail."""

    experiment: Experiment
    sampler: TiltSampler
    key: tuple[object, ...]

    def __call__(self, _batch: int) -> dict[str, Any]:
        parts = []
        for trials in drawn_passes(self.experiment, self.key, TRIALS):
            survey, outcomes = self.sampler.survey(trials), self.sampler(trials)
            forecasts = np.exp(survey.log_pattern_weight + survey.log_chances.max(axis=0))
            parts.append((survey.sent, forecasts, outcomes.wrong_words * np.exp(outcomes.log_chance)))
        sent, forecasts, failures = map(np.concatenate, zip(*parts, strict=True))
        groups = sent if self.experiment.bits_per_word <= MOST_BITS else np.zeros_like(sent)
        barren = np.bincount(groups, failures) < BARREN * np.bincount(groups)
        return {"forecast": float(forecasts[barren[groups]].sum() / TRIALS), "trials": TRIALS}
