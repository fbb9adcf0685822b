"""A bias on the data. With intersymbol interference nearly all errors follow a few patterns, which may be rare."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.engine.noise import uniform_stream
from berflow.engine.roles import DataSource
from berflow.engine.signals import Array
from berflow.engine.trials import Trials

MOST_SYMBOLS = 16
UNBIASED_SHARE = 0.1  # of the trials, which caps every pattern's weight at its inverse
PRIOR_TRIALS = 2  # for each symbol, drawing a fit from few trials towards the true law


@dataclass(frozen=True)
class PatternBias:
    """Draws the counted word, and then each other word by a law that depends on the counted one."""

    path: str  # the data source
    words: range  # those that reach the decision, from the start of a trial
    counted: int  # its place among them
    prior: Array  # each symbol's true probability
    shares: Array  # [counted symbol]
    tables: Array  # [counted symbol, place, symbol]

    @classmethod
    def neutral(cls, experiment: Experiment) -> "PatternBias | None":
        """None unless the sent bits come straight from a source."""
        wire, lag = experiment.schedule.steps[experiment.counter].taps["sent"]
        source, bits = experiment.schedule.steps[wire.block].block, experiment.bits_per_word
        if not isinstance(source, DataSource) or 2**bits > MOST_SYMBOLS or lag % bits or not 0 < source.probability < 1:
            return None
        reach = experiment.layout.reach[wire.block]
        words = range(reach.start // bits, -(-reach.stop // bits))
        counted = experiment.layout.periods - 1 - lag // bits - words.start
        prior = np.where(_bits_of(np.arange(2**bits), bits), source.probability, 1 - source.probability).prod(axis=1)
        tables = np.tile(prior, (len(prior), len(words), 1))
        tables[:, counted] = np.eye(len(prior))
        return cls(wire.block, words, counted, prior, prior, tables)

    def choose(self, trials: Trials) -> Array:
        """Set the source's variates so that it gives biased data; returns the log weights."""
        draws = uniform_stream(*trials.key, "patterns").draw(len(self.words) + 2, trials.count)
        counted = _pick(self.shares[None], draws[-1])
        laws = self.tables[counted]
        laws[draws[-2] < UNBIASED_SHARE] = self.prior
        symbols = _pick(laws, draws[:-2].T)
        variates = self._variates(trials)
        variates[...] = np.where(_bits_of(symbols, variates.shape[2]), 0.0, 1.0)  # a variate below p makes a 1
        sent, places = symbols[:, self.counted], np.arange(len(self.words))
        log_biased = np.log(self.shares[sent]) + np.log(self.tables[sent[:, None], places, symbols]).sum(axis=1)
        log_ratio = log_biased - np.log(self.prior)[symbols].sum(axis=1)
        return -np.logaddexp(np.log(UNBIASED_SHARE), np.log1p(-UNBIASED_SHARE) + log_ratio)

    def symbols(self, trials: Trials) -> Array:
        """[trial, place], after `choose`."""
        bits = self._variates(trials) < 0.5
        return bits @ (1 << np.arange(bits.shape[2]))[::-1]

    def fitted(self, symbols: Array, weights: Array) -> dict[str, Any]:
        """The cross-entropy fit to weighted patterns, as JSON data for `using`."""
        size, sent = len(self.prior), symbols[:, self.counted]
        totals = np.bincount(sent, weights, size)
        tables = self.tables.copy()
        for symbol in np.flatnonzero(totals > 1e-6 * totals.sum()):
            own = weights[sent == symbol] / totals[symbol]
            effective = 1 / np.sum(own**2)
            for place in set(range(len(self.words))) - {self.counted}:
                seen = np.bincount(symbols[sent == symbol, place], own, size)
                # A fit to noise at each of many unimportant places would add up to a poor bias.
                matters = effective * np.sum((seen - self.prior) ** 2 / self.prior) > size + 3 * np.sqrt(2 * size)
                smoothed = (effective * seen + PRIOR_TRIALS * size * self.prior) / (effective + PRIOR_TRIALS * size)
                tables[symbol, place] = smoothed if matters else self.prior
        shares = 0.8 * totals / totals.sum() + 0.2 * self.prior
        return {"shares": shares.tolist(), "tables": tables.tolist()}

    def using(self, fit: dict[str, Any]) -> "PatternBias":
        return PatternBias(
            self.path, self.words, self.counted, self.prior, np.array(fit["shares"]), np.array(fit["tables"])
        )

    def _variates(self, trials: Trials) -> Array:
        """[trial, place, bit]"""
        bits = trials.experiment.bits_per_word
        rows = trials.machine.uniforms[self.path][: trials.periods * bits].reshape(trials.count, -1, bits)
        return rows[:, self.words.start : self.words.stop]


def _bits_of(symbols: Array, bits: int) -> Array:
    return symbols[..., None] >> np.arange(bits)[::-1] & 1


def _pick(laws: Array, uniforms: Array) -> Array:
    """A symbol from each law along the last axis."""
    picked, cumulative = np.zeros(uniforms.shape, np.intp), np.zeros(laws.shape[:-1])
    for symbol in range(laws.shape[-1] - 1):
        cumulative = cumulative + laws[..., symbol]
        picked += cumulative < uniforms
    return picked
