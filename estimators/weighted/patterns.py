"""A bias on the data. With interference nearly all errors follow a few patterns, which may be rare."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array, as_symbols
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.model.roles import Boundaries, DataSource
from berflow.engine.trials.trials import Trials

MOST_BITS = 4  # in a word that is drawn as one symbol
MOST_RIVALS = 4  # of a symbol, for each to get a law of its own
UNBIASED_SHARE = 0.1  # of the trials, which caps every pattern's weight at its inverse
EVEN_SHARE = 0.2  # of the biased trials, spread over all ways alike
RARE = 0.01  # a symbol's probability
ANY = -1
STRAYS = 0.3  # words in a trial that may take any symbol, so that no symbol goes untried however rare it is


class _Words(NamedTuple):
    """Those of one source that reach the decision, from the start of a trial."""

    path: str
    bits: int
    places: range

    def variates(self, trials: Trials) -> Array:
        """[trial, place, bit]"""
        firings = trials.periods * trials.experiment.schedule.steps[self.path].firings
        rows = trials.machine.uniforms[self.path][:firings].reshape(trials.count, -1, self.bits)
        return rows[:, self.places.start : self.places.stop]


@dataclass(frozen=True)
class PatternBias:
    """Draws a way to fail, which is a sent symbol and a rival, and then every other word by that way's law.

    The places are the words of all sources, with the counted one's source first.
    """

    sources: tuple[_Words, ...]
    counted: int  # the counted word's place
    prior: Array  # [place, symbol]: the true law
    ways: Array  # [way, 2]: the sent symbol and the rival, each of which may be ANY
    shares: Array  # [way]
    tables: Array  # [way, place, symbol]

    @classmethod
    def neutral(cls, experiment: Experiment) -> "PatternBias | None":
        """The true law, with a way for each symbol; None for larger words, or where `whole` is."""
        whole = cls.whole(experiment) if experiment.bits_per_word <= MOST_BITS else None
        if whole is None:
            return None
        symbols, width = 2**experiment.bits_per_word, whole.prior.shape[1]
        tables = np.tile(whole.prior, (symbols, 1, 1))
        tables[:, whole.counted] = np.eye(symbols, width)
        ways = np.array([(symbol, ANY) for symbol in range(symbols)])
        return replace(whole, ways=ways, shares=whole.prior[whole.counted, :symbols], tables=tables)

    @classmethod
    def whole(cls, experiment: Experiment) -> "PatternBias | None":
        """The true law as a single way. None unless the sent bits come straight from a source."""
        wire, lag = experiment.schedule.steps[experiment.counter].taps["sent"]
        chances = {
            step.path: step.block.probability
            for step in experiment.random_steps
            if isinstance(step.block, DataSource) and 0 < step.block.probability < 1
        }
        bits = experiment.bits_per_word
        if wire.block not in chances or lag % bits:
            return None
        sources, priors = [], []
        for path in sorted(chances, key=lambda path: path != wire.block):
            firings, reach = experiment.schedule.steps[path].firings, experiment.layout.reach[path]
            size = firings if firings <= max(bits, MOST_BITS) else 1
            sources.append(_Words(path, size, range(reach.start // size, -(-reach.stop // size))))
            law = np.where(_bits_of(np.arange(2**size), size), chances[path], 1 - chances[path]).prod(axis=1)
            priors += [law] * len(sources[-1].places)
        width = max(map(len, priors))
        prior = np.array([np.pad(law, (0, width - len(law))) for law in priors])
        counted = experiment.layout.periods - 1 - lag // bits - sources[0].places.start
        return cls(tuple(sources), counted, prior, np.array([(ANY, ANY)]), np.ones(1), prior[None])

    def even(self, planes: Boundaries) -> "PatternBias":
        """Where a search starts, from `neutral`: all ways, and all symbols in each, are equally likely."""
        ways = np.argwhere(np.isfinite(planes.level)) if planes.level.shape[1] <= MOST_RIVALS else self.ways
        tables = normalised(np.sign(self.tables[ways[:, 0]]))
        return replace(self, ways=ways, shares=np.full(len(ways), 1 / len(ways)), tables=tables)

    @property
    def is_fair(self) -> bool:
        return np.allclose(self.prior, normalised(np.sign(self.prior)))

    @property
    def has_rare_symbols(self) -> bool:
        return bool(self.prior[self.prior > 0].min() < RARE)

    def choose(self, trials: Trials) -> Array:
        """Set the sources' variates so that they give biased data; returns the log weights."""
        ways, uniforms = self.draw(trials)
        laws = self.tables[ways]
        laws[ways < 0] = self.prior
        symbols = pick(laws, uniforms)
        self.write(trials, symbols)
        return self.log_weights(symbols)

    def write(self, trials: Trials, symbols: Array) -> None:
        ends = np.cumsum([len(source.places) for source in self.sources])
        for source, own in zip(self.sources, np.split(symbols, ends[:-1], axis=1), strict=True):
            source.variates(trials)[...] = np.where(_bits_of(own, source.bits), 0.0, 1.0)  # below p makes a 1

    def draw(self, trials: Trials) -> tuple[Array, Array]:
        """Each trial's way, or -1 for an unbiased trial; and the uniforms that pick its symbols: [trial, place]."""
        draws = uniform_stream(*trials.key, "patterns").draw(len(self.prior) + 2, trials.count)
        return np.where(draws[-2] < UNBIASED_SHARE, -1, pick(self.shares[None], draws[-1])), draws[:-2].T

    def symbols(self, trials: Trials) -> Array:
        """[trial, place], after `choose`."""
        return np.hstack([as_symbols(each.variates(trials) < 0.5) for each in self.sources])

    def log_weights(self, symbols: Array) -> Array:
        log_ratios = np.full(len(symbols), np.log(UNBIASED_SHARE))
        for way, sent in enumerate(self.ways[:, 0]):
            own = np.flatnonzero((symbols[:, self.counted] == sent) | (sent == ANY))
            log_share = np.log((1 - UNBIASED_SHARE) * self.shares[way])
            log_ratios[own] = np.logaddexp(log_ratios[own], log_share - self.log_weights_in(way, symbols[own]))
        return -log_ratios

    def log_weights_in(self, way: int, symbols: Array) -> Array:
        """As if that way's law were the only one."""
        places = np.arange(len(self.prior))
        return np.log(self.prior[places, symbols] / self.tables[way, places, symbols]).sum(axis=1)

    def fitted(self, way: int, symbols: Array, log_terms: Array, weights: Array) -> Array:
        """A better table, from trials that were drawn by this way's.

        A regression of their log terms on the symbols gives the direction, which stays sharp with many weak echoes.
        The table is tilted along it until its mean is that of the weighted trials, as in the cross-entropy method.
        """
        table, places = self.tables[way], np.arange(len(self.prior))
        effects = _effects(symbols, log_terms, table.shape[1])
        scores = effects[places, symbols].sum(axis=1)
        aim = np.sum(table * effects) + np.average(scores, weights=weights) - scores.mean()

        def tilted(step: float) -> Array:
            exponents = np.where(table > 0, step * effects, -np.inf)
            return normalised(table * np.exp(exponents - exponents.max(axis=1, keepdims=True)))

        low, high = 0.0, 1.0
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if np.sum(tilted(middle) * effects) < aim else (low, middle)
        floor = normalised(np.sign(table)) * STRAYS / max(len(places), 3)
        return normalised(np.maximum(tilted(low), floor))

    def using(self, tables: Any) -> "PatternBias":
        return replace(self, tables=np.array(tables))

    def sharing(self, log_errors: Any) -> "PatternBias":
        """Spends the trials as the errors are spread over the ways."""
        errors = normalised(np.exp(np.subtract(log_errors, max(log_errors))))
        return replace(self, shares=(1 - EVEN_SHARE) * errors + EVEN_SHARE / len(errors))


def _effects(symbols: Array, values: Array, size: int) -> Array:
    """[place, symbol]: what each adds to the values, by least squares; nothing, if chance could explain the fit."""
    count, places = symbols.shape
    effects, left = np.zeros((places, size)), values - values.mean()
    total, freedom = np.sum(left**2), 0
    for _ in range(4):  # the places are independent, so fitting one at a time soon converges
        freedom = 0
        for place, column in enumerate(symbols.T):
            seen = np.bincount(column, minlength=size)
            change = np.bincount(column, left, size) / np.maximum(seen, 1)
            effects[place] += change
            left = left - change[column]
            freedom += int(np.count_nonzero(seen)) - 1
    by_chance = min((freedom + 4 * np.sqrt(2 * freedom)) / count, 0.9)
    return effects if np.sum(left**2) < (1 - by_chance) * total else np.zeros_like(effects)


def normalised(laws: Array) -> Array:
    return laws / laws.sum(axis=-1, keepdims=True)


def _bits_of(symbols: Array, bits: int) -> Array:
    return symbols[..., None] >> np.arange(bits)[::-1] & 1


def pick(laws: Array, uniforms: Array) -> Array:
    """A symbol from each law along the last axis."""
    picked, cumulative = np.zeros(uniforms.shape, np.intp), np.zeros(laws.shape[:-1])
    for symbol in range(laws.shape[-1] - 1):
        cumulative = cumulative + laws[..., symbol]
        picked += cumulative < uniforms
    return picked
