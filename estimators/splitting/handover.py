"""Shares the failures out between splitting and the audit's mixture.

An impulse that strikes once in a million samples leaves the margin alone until it strikes, so no level leads to it.
The mixture measures such parts, and splitting leaves them out. The sum is unbiased however they are shared.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.audit.chances import Chances
from berflow.estimators.audit.refining import sample
from berflow.estimators.proposals.mixture import Mixture
from berflow.estimators.weighted.sums import log_sum


@dataclass(frozen=True)
class Handover:
    mixture: Mixture
    log_limit: float  # a failure whose weight is above this is beyond the mixture, and stays with splitting
    handed: Array  # for each part, whether the mixture measures it

    def claims(self, points: Array) -> Array:
        """[point, part]: each one's share in a failure."""
        ratios = self.mixture.log_ratios(points)
        return (np.exp(ratios - (whole := log_sum(ratios))) * (-whole < self.log_limit)).T

    def kept(self, points: Array) -> Array:
        """Splitting's share in each failure."""
        return 1 - self.claims(points) @ self.handed if self.handed.any() else np.ones(len(points))


@dataclass(frozen=True)
class PartWorths:
    """The wrong words in a trial that each part of the mixture claims."""

    chances: Chances
    handover: Handover
    seed: int

    def __call__(self, _batch: int) -> dict[str, Any]:
        drawn = sample(self.chances, self.handover.mixture, (self.seed, "worths"))
        kept = np.argsort(drawn.log_terms)[
            :-2
        ]  # the largest may be luck, and would hand over what splitting does better
        worths = np.exp(drawn.log_terms[kept]) @ self.handover.claims(drawn.points[kept]) / drawn.draws
        return {"worths": worths.tolist(), "trials": drawn.draws}
