"""Learns a mixture by auditing it: whatever the audit finds is added, until a fresh one finds nothing that counts."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.running.machine import Key
from berflow.estimators.audit.audit import Audit
from berflow.estimators.audit.chances import Chances
from berflow.estimators.audit.refining import GOOD_EFFICIENCY, MOST_PARTS, sample, shared_out
from berflow.estimators.core.driver import Driver
from berflow.estimators.proposals.mixture import Mixture
from berflow.estimators.weighted.sums import NOTHING
from berflow.estimators.weighted.trust import HEAVIEST_SEEN, MOST_MISSED, Findings

MOST_AUDITS, MOST_WORK = 7, 1e9  # in nanoseconds, roughly; a mixture that needs more seldom gets there
SHORTEST_RUN = 400  # effective errors, which give ±10%
LONGEST_RUN = 2000  # effective errors; running that long costs less than another audit
FREE_TRIALS = 30_000  # and so does a run of this many trials
MOST_SLACK = 50  # of a tilt's bound on its terms over its chance, as for Gaussian noise at 20 sigma


class Learnt(NamedTuple):
    mixture: Mixture
    findings: Findings  # of the last audit
    is_complete: bool  # that audit found nothing that counts
    trials: int = 0
    log_total: float = NOTHING  # the wrong words in a trial, roughly
    log_limit: float = NOTHING  # the terms that its draws show well


@dataclass(frozen=True)
class _Pilot:
    """Shares a mixture's draws out, and says how heavy its terms are."""

    chances: Chances
    mixture: Mixture
    key: Key

    def __call__(self, _batch: int) -> dict[str, Any]:
        mixture, trials = self.mixture, 0
        if len(mixture.parts) > 1:
            drawn = sample(self.chances, mixture, (*self.key, "shares"))
            mixture, trials = shared_out(mixture, drawn, drawn.log_terms), drawn.draws
        drawn = sample(self.chances, mixture, self.key)
        variance = None  # of a term, over the squared mean
        if drawn.efficiency > (GOOD_EFFICIENCY if len(mixture.parts) == 1 else 0):
            weights = np.exp(drawn.log_terms - drawn.log_terms.max())
            slack = np.average(drawn.forecast.log_most - drawn.forecast.log_chance, weights=weights)
            variance = math.exp(min(slack, math.log(MOST_SLACK))) / drawn.efficiency
        return {
            "mixture": mixture.to_json(),
            "log_total": drawn.log_total,
            "variance": variance,
            "findings": Audit(self.chances, self.key, mixture.log_ratio).findings(drawn),
            "trials": trials + drawn.draws,
        }


def learn(chances: Chances, driver: Driver, stage: str) -> Learnt:
    """Goes as far as it can before the run halts, so look at `driver.halted`."""
    variates, seed, missed = chances.variates, driver.settings.seed, [math.inf] * 3
    learnt = Learnt(mixture := Mixture.of(variates), Findings(), not variates.dimension)
    for number in range(MOST_AUDITS * bool(variates.dimension)):
        name = f"{stage}, pilot {number}"
        if not (pilot := driver.once(name, _Pilot(chances, mixture, (seed, name)))):
            break
        mixture, log_total, variance = (
            Mixture.from_json(pilot["mixture"], variates),
            pilot["log_total"],
            pilot["variance"],
        )
        log_limit = log_total + math.log(HEAVIEST_SEEN * SHORTEST_RUN * variance) if variance else NOTHING
        learnt = Learnt(mixture, Findings(), False, learnt.trials + pilot["trials"], log_total, log_limit)
        name = f"{stage}, audit {number}"
        task = Audit(chances, (seed, name), mixture.log_ratio, log_total if variance else NOTHING, log_limit)
        if not (audit := driver.once(name, task)):
            break
        findings, found = (
            _joined(Findings(*pilot["findings"]), Findings(*audit["findings"]), log_limit),
            Mixture.from_json(audit["mixture"], variates),
        )
        longest = max(LONGEST_RUN * variance, FREE_TRIALS) if variance else 0
        beyond = findings.above(log_total + math.log(HEAVIEST_SEEN * longest) if longest else NOTHING)
        missed.append(beyond / (beyond + math.exp(log_total) * bool(variance)) if beyond else 0.0)
        learnt = learnt._replace(findings=findings, is_complete=missed[-1] <= MOST_MISSED)
        learnt = learnt._replace(trials=learnt.trials + audit["trials"])
        is_costly = learnt.trials * chances.experiment.trial_work > MOST_WORK
        if (
            learnt.is_complete
            or (is_costly and number)
            or missed[-1] > missed[-3] / 2
            or len(mixture.parts) > 2 * MOST_PARTS
        ):
            break
        old = (1 - max(missed[-1], 0.3)) * mixture.shares[1:]
        new = max(missed[-1], 0.3) * found.shares[1:]
        mixture = Mixture.of(variates, mixture.parts[1:] + found.parts[1:], np.append(old, new) + 1e-3)
    return learnt


def _joined(pilot: Findings, audit: Findings, log_limit: float) -> Findings:
    """The audit looked only above the limit. Lighter terms matter where a tilt falls short of its forecast."""
    classes = [each for each in zip(pilot.log_terms, pilot.rates, strict=True) if each[0] <= log_limit]
    classes += [each for each in zip(audit.log_terms, audit.rates, strict=True) if each[0] > log_limit]
    log_terms, rates = zip(*classes, strict=True) if classes else ((), ())
    return Findings(sum(rates), audit.deviation, log_terms, rates, audit.culprit or pilot.culprit)
