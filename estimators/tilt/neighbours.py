"""A bias on the data for words with very many rivals, as in PPM of a high order.

There a word may fail mostly when it and its neighbour take one pair of symbols, such as two pulses that touch.
One pair in order² is too rare to meet by chance, so the neighbours that disturb the statistics most are found first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.trials.trials import Trials
from berflow.estimators.tilt.sampler import TiltSampler
from berflow.estimators.weighted.patterns import PatternBias, normalised, pick
from berflow.estimators.weighted.sampling import drawn_passes
from berflow.estimators.weighted.sums import log_sum

SWEEPS = 4  # through all symbols of the counted word, beside disturbing neighbours
BIASED_SHARE = 0.5


@dataclass(frozen=True)
class NeighbourSearch:
    """Gives the tables of a bias, or None where such pairs add less variance than the usual words have."""

    experiment: Experiment
    sampler: TiltSampler
    patterns: PatternBias
    key: tuple[object, ...]

    def __call__(self, _batch: int) -> dict[str, Any]:
        prior, counted = self.patterns.prior, self.patterns.counted
        influence = np.array([self._influence(place) for place in range(len(prior))])
        trials = int(np.count_nonzero(prior) - np.count_nonzero(prior[counted]))
        if not influence.any():
            return {"tables": None, "trials": trials}
        aims = np.where(influence.any(axis=1, keepdims=True), influence, prior)
        aims, order = normalised(aims), prior.shape[1]
        symbols = pick(aims[None], uniform_stream(*self.key).draw(SWEEPS * order, len(prior)))
        symbols[:, counted] = np.arange(len(symbols)) % order
        usual = pick(prior[None], uniform_stream(*self.key, "usual").draw(32, len(prior)))
        log_chances = self._log_chances(np.vstack([usual, symbols]))
        trials += len(log_chances)
        chances = np.exp(log_chances - log_chances.max())
        typical, disturbed = np.median(chances[: len(usual)]), chances[len(usual) :]
        if np.mean(disturbed**2) / order < typical**2:
            return {"tables": None, "trials": trials}
        aims[counted] = normalised(disturbed.reshape(SWEEPS, order).sum(axis=0) + 1e-300)
        shares = BIASED_SHARE * normalised(influence.max(axis=1))[:, None]
        shares[counted] = BIASED_SHARE
        return {"tables": [(shares * aims + (1 - shares) * prior).tolist()], "trials": trials}

    def _influence(self, place: int) -> Array:
        """How far each symbol at a place moves the statistics from where most leave them, squared."""
        influence = np.zeros(self.patterns.prior.shape[1])
        if place != self.patterns.counted:
            symbols = np.zeros((np.count_nonzero(self.patterns.prior[place]), len(self.patterns.prior)), np.intp)
            symbols[:, place] = np.arange(len(symbols))
            statistics = np.vstack([self._statistics(trials) for trials in self._trials(symbols)])
            moves = statistics - np.median(statistics, axis=0)
            moves[np.abs(moves) < 1e-6 * np.abs(statistics).max()] = 0
            influence[: len(symbols)] = np.sum(moves**2, axis=1)
        return influence

    def _statistics(self, trials: Trials) -> Array:
        self._plain.run_without_noise(trials)
        return trials.statistics()[:, 0].copy()

    def _log_chances(self, symbols: Array) -> Array:
        return np.concatenate([log_sum(self._plain.survey(trials).log_chances) for trials in self._trials(symbols)])

    @property
    def _plain(self) -> TiltSampler:
        return replace(self.sampler, slow=None)

    def _trials(self, symbols: Array) -> Iterator[Trials]:
        """With these symbols, and with fades and jitter at their medians."""
        first = 0
        for trials in drawn_passes(self.experiment, self.key, len(symbols)):
            for path in self.sampler.slow.paths if self.sampler.slow else ():
                trials.window(path).normals[...] = 0
            self.patterns.write(trials, symbols[first : first + trials.count])
            first += trials.count
            yield trials
