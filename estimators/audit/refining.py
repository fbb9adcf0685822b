"""Improves a mixture on its own weighted draws, until what each part is worth is known."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.running.machine import Key
from berflow.estimators.audit.chances import IMPOSSIBLE, Chances, Forecast, forecast_at, work_of
from berflow.estimators.proposals.clustering import Fitted, fit_parts
from berflow.estimators.proposals.fitting import Failures
from berflow.estimators.proposals.mixture import Mixture, generator
from berflow.estimators.proposals.part import Part
from berflow.estimators.weighted.sums import NOTHING, log_sum

MOST_ROUNDS = 8
MOST_PARTS = 96
DRAWS, DRAWS_FOR_EACH_PART, MOST_DRAWS = 2048, 384, 24_000  # in a round
MOST_WORK = 6e7  # nanoseconds in a round, roughly
FEWEST_HITS = 12  # to refit a part
GOOD_EFFICIENCY = 0.2  # effective over actual draws; from here on, refitting costs more than it saves
NEGLIGIBLE = 3e-4  # of the errors: a part that stays below this is dropped
RISING = 3.0  # a part whose worth grows by this factor in a round has not arrived yet
MEMORY = 0.6  # of their weight, which earlier failures keep in each round
EVEN_SHARE = 0.15  # of the final draws, spread over the parts alike in case their worth was misjudged

Focus = Callable[[Array, Forecast], Array]  # ln of the share of each failure that is to be learnt


class Sample(NamedTuple):
    """The failures among `draws` independent points. A term is a failure's chance times its weight."""

    draws: int
    points: Array
    forecast: Forecast
    log_terms: Array
    owners: Array  # the part that learns from each

    @property
    def log_total(self) -> float:
        return _log_mean(self.log_terms, self.draws)

    @property
    def efficiency(self) -> float:
        return effective(self.log_terms) / self.draws


def sample(chances: Chances, mixture: Mixture, key: Key, count: int = 0) -> Sample:
    wanted = min(DRAWS + DRAWS_FOR_EACH_PART * (len(mixture.parts) - 1) + 8 * mixture.variates.dimension, MOST_DRAWS)
    points = mixture.draw(key, count or int(max(DRAWS / 4, min(wanted, MOST_WORK / work_of(chances)))))
    forecast = forecast_at(chances, points, key)
    hits = np.flatnonzero(forecast.log_chance > IMPOSSIBLE)
    forecast, ratios = Forecast(*(values[hits] for values in forecast)), mixture.log_ratios(points[hits])
    # Each failure goes to one part of its own way, drawn by the odds that it came from there (the Gumbel trick).
    odds = ratios + 1e3 * np.equal.outer([part.way for part in mixture.parts], forecast.way)
    odds -= np.log(generator((*key, "owners")).standard_exponential(odds.shape, np.float32) + 1e-30)
    owners = odds[1:].argmax(axis=0) + 1 if len(mixture.parts) > 1 else np.zeros(len(hits), np.intp)
    return Sample(len(points), points[hits], forecast, forecast.log_chance - log_sum(ratios), owners)


def appraise(mixture: Mixture, drawn: Sample, log_terms: Array) -> tuple[Array, Array]:
    """For each part but the true law: ln of what it is worth, and its best share, which goes with its terms' spread."""
    owned = [log_terms[drawn.owners == index] for index in range(1, len(mixture.parts))]
    worths, squares = (np.array([_log_mean(power * own, drawn.draws) for own in owned]) for power in (1, 2))
    needs = np.exp((squares - squares.max()) / 2) * np.sqrt(mixture.shares[1:])
    return worths, needs / needs.sum()


def shared_out(mixture: Mixture, drawn: Sample, log_terms: Array, log_known: float = NOTHING) -> Mixture:
    """With the shares that suit a sample of it, and without the parts that do not count."""
    (worths, needs), parts = appraise(mixture, drawn, log_terms), list(mixture.parts[1:])
    kept = np.flatnonzero(
        (worths > max(float(log_sum(worths)), log_known) + math.log(NEGLIGIBLE)) | _leaders(parts, worths)
    )
    shares = (1 - EVEN_SHARE) * needs[kept] + EVEN_SHARE / len(kept)
    return Mixture.of(mixture.variates, [parts[index] for index in kept], shares)


def refine(
    chances: Chances, fits: list[Fitted], key: Key, focus: Focus | None, log_known: float
) -> Iterator[tuple[Mixture, Sample, Array]]:
    """Each round's mixture, its sample, and the terms in focus. `log_known` is the worth of the failures outside it."""
    random, before, best = generator(key), np.full(len(fits), NOTHING), 0.0
    shares = np.sqrt([each.failures.weights.sum() for each in fits])
    for number in range(MOST_ROUNDS):
        mixture = Mixture.of(chances.variates, parts := [each.part for each in fits], shares)
        drawn = sample(chances, mixture, (*key, number))
        log_terms = drawn.log_terms + (focus(drawn.points, drawn.forecast) if focus and len(drawn.points) else 0)
        yield mixture, drawn, log_terms
        worths, needs = appraise(mixture, drawn, log_terms)
        owned = [np.flatnonzero(drawn.owners == index + 1) for index in range(len(fits))]
        counts, rising = (
            worths > max(float(log_sum(worths)), log_known) + math.log(NEGLIGIBLE),
            worths > before + math.log(RISING),
        )
        uneven = np.array([effective(log_terms[own]) < min(len(own) / 4, FEWEST_HITS) for own in owned])
        efficiency = effective(log_terms) / drawn.draws
        is_good = efficiency > GOOD_EFFICIENCY or efficiency < 1.3 * best or log_sum(worths) < log_known - 3
        if is_good and not (uneven & (rising | (counts & (number < MOST_ROUNDS // 2)))).any():
            return
        best = max(best, efficiency)
        refits: list[tuple[Fitted, float, float]] = []
        for index in np.flatnonzero(counts | rising | _leaders(parts, worths)):
            room = min(4, 1 + MOST_PARTS - len(parts)) if needs[index] > 0.05 or uneven[index] else 1
            found = _refitted(chances, fits[index], drawn.points[owned[index]], log_terms[owned[index]], room, random)
            sizes = np.array([each.failures.weights.sum() for each in found])
            refits += zip(found, needs[index] * sizes / sizes.sum(), [worths[index]] * len(found), strict=True)
        fits, shares, before = [each[0] for each in refits], *np.array([each[1:] for each in refits]).T
        shares = shares + 1 / len(fits)


def _leaders(parts: list[Part], worths: Array) -> Array:
    """The worthiest part of each way stays, since a search for a threshold needs the rarer error too."""
    ways = np.array([part.way for part in parts])
    return worths >= np.where(ways[:, None] == ways, worths, NOTHING).max(axis=1)


def _refitted(
    chances: Chances, fit: Fitted, points: Array, log_terms: Array, room: int, random: np.random.Generator
) -> list[Fitted]:
    """A part moves only as far as its draws can describe: their weights are flattened until enough of them count.

    The failures that it came from still have a say, so that a few uneven draws cannot spoil a good part. They lose it
    as far as the draws find likelier ones, as they do where a chain had not arrived.
    """
    if len(points) < FEWEST_HITS:
        return [fit]
    wanted, logs = min(len(points) / 4, 50 + chances.variates.dimension), log_terms - log_terms.max()
    while (count := effective(logs)) < wanted:
        logs *= 0.7
    weights, old = np.exp(logs), fit.failures
    kept = np.flatnonzero(weights > 0.01 * weights.mean())
    new = Failures(points[kept], weights[kept] * count / weights.sum())
    sizes = [
        np.average(np.square(each.points[:, : chances.variates.noise]).sum(axis=1), weights=each.weights)
        for each in (old, new)
    ]
    say = MEMORY * math.exp(min(sizes[1] - sizes[0], 0) / 4)
    old = Failures(old.points, say * old.weights).take(say * old.weights > 0.02)
    return fit_parts(
        chances.variates, fit.part.way, Failures(*map(np.concatenate, zip(old, new, strict=True))), room, random
    )


def effective(log_terms: Array) -> float:
    """How many equal terms would tell as much."""
    terms = np.exp(log_terms - log_terms.max(initial=NOTHING))
    return float(terms.sum() ** 2 / (terms @ terms)) if len(terms) else 0.0


def _log_mean(log_terms: Array, draws: int) -> float:
    return float(log_sum(log_terms)) - math.log(draws) if len(log_terms) else NOTHING
