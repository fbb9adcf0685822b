"""Looks for failures that a method would draw too seldom for its run to show, and measures them.

A method can suit one way to fail so well that its weights look perfect while another way never happens. But a failure
that the method hardly draws would have a huge weight under it. So a fresh search finds failures, a mixture is fitted to
the heavy ones, and draws from that mixture say how much of the error rate lies at each weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.running.machine import Key
from berflow.estimators.audit.chances import Chances, Forecast
from berflow.estimators.audit.refining import Sample, effective, refine, shared_out
from berflow.estimators.audit.search import KEPT_STATES, STATES_IN_EFFECT, search
from berflow.estimators.proposals.clustering import fit_parts
from berflow.estimators.proposals.fitting import Failures
from berflow.estimators.proposals.mixture import Mixture, generator
from berflow.estimators.weighted.sums import NOTHING, log_sum
from berflow.estimators.weighted.trust import Findings

MOST_PARTS = 40  # from one search
CLASSES_A_NAT = 4  # of the terms, in the findings


@dataclass(frozen=True)
class Audit:
    """A task whose JSON data has the `findings`, the `mixture` that covers them, and the `trials` that it took."""

    chances: Chances
    key: Key
    log_ratio: Callable[[Array], Array] | None = None  # of the method's density to the true one; None if it has none
    log_total: float = NOTHING  # the wrong words in a trial that the method has seen
    log_limit: float = NOTHING  # terms below this are surely within its reach

    def __call__(self, _batch: int = 0) -> dict[str, Any]:
        chances, variates = self.chances, self.chances.variates
        points, forecast, trials = search(chances, (*self.key, "search"))
        heavy = self._log_terms(points, forecast) > self.log_limit
        if not heavy.any():
            return {"findings": Findings(), "mixture": Mixture.of(variates).to_json(), "trials": trials}
        fits, random = [], generator(self.key)
        for way in np.unique(forecast.way[heavy]).tolist():
            own = points[heavy & (forecast.way == way)]
            failures = Failures(own, np.full(len(own), max(STATES_IN_EFFECT / KEPT_STATES, 1.5 / len(own))))
            fits += fit_parts(variates, way, failures, max(2, MOST_PARTS * len(own) // heavy.sum()), random)
        focus = self._focus if self.log_limit > NOTHING else None
        rounds = list(refine(chances, fits, (*self.key, "refine"), focus, self.log_total))
        # Each round is unbiased, and far more often low than high. So the one that is surest of the most is taken.
        mixture, drawn, log_terms = max(rounds, key=lambda each: _log_lower_bound(each[2], each[1].draws))
        mixture, trials = (
            shared_out(mixture, drawn, log_terms, self.log_total),
            trials + sum(each[1].draws for each in rounds),
        )
        return {"findings": self.findings(drawn), "mixture": mixture.to_json(), "trials": trials}

    def _log_terms(self, points: Array, forecast: Forecast) -> Array:
        """The most that each failure could add to the method's sum."""
        return forecast.log_most - (self.log_ratio(points) if self.log_ratio and len(points) else 0)

    def _focus(self, points: Array, forecast: Forecast) -> Array:
        return -np.logaddexp(0, self.log_limit - self._log_terms(points, forecast))

    def findings(self, drawn: Sample) -> Findings:
        """What a sample says of the method."""
        if not len(drawn.points):
            return Findings()
        log_terms, rates = self._log_terms(drawn.points, drawn.forecast), np.exp(drawn.log_terms) / drawn.draws
        heavy = rates * (log_terms > self.log_limit)
        deviation = float(np.sum(rates) * math.sqrt(max(1 / drawn.efficiency - 1, 0) / drawn.draws))
        variates = self.chances.variates
        oddness = np.abs(heavy @ drawn.points**2 - heavy.sum())  # of each coordinate's mean square
        culprit = max(variates.coordinates, key=lambda path: oddness[variates.coordinates[path]].sum())
        classes, members = np.unique(np.floor(np.minimum(log_terms, 700) * CLASSES_A_NAT), return_inverse=True)
        levels = (classes / CLASSES_A_NAT).tolist() if self.log_ratio else []
        return Findings(float(rates.sum()), deviation, levels, np.bincount(members, rates).tolist(), culprit)


def _log_lower_bound(log_terms: Array, draws: int) -> float:
    if not len(log_terms):
        return NOTHING
    return float(log_sum(log_terms)) - math.log(draws) - 5 / math.sqrt(effective(log_terms))
