"""Fits one part to weighted failures, by maximum likelihood: the cross-entropy method (Rubinstein, 1997).

A fitted number that only follows noise makes the weights uneven, so each must pay for itself in likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.trials.variates import Variates
from berflow.estimators.proposals.bells import Bells
from berflow.estimators.proposals.part import Part
from berflow.estimators.proposals.sites import fit_sites

# In nats of likelihood. Chance gives a number half a nat on average, and 5 about once in 600.
PRICE, SURE = 1.0, 5.0
LEAST_GAIN = 0.01  # nats a point, for an axis; less changes the variance by under 2%
MOST_LINKED = 192  # coordinates; their eigenvectors take a few milliseconds
STRAYS = 0.25  # symbols in a draw that may take any value, so that none goes untried however rare it is


class Failures(NamedTuple):
    points: Array
    weights: Array  # they sum to the number of independent points that would tell as much

    def take(self, chosen: Array) -> "Failures":
        return Failures(self.points[chosen], self.weights[chosen])


class _Moments(NamedTuple):
    points: float  # in effect
    means: Array
    variances: Array
    active: Array  # the coordinates that depart most from the true law; only these are tried for moving together
    covariance: Array  # of those


def fit_part(variates: Variates, way: int, failures: Failures) -> tuple[Part, float]:
    """Also gives its log likelihood over the true law's, less the price of its numbers."""
    count = float(failures.weights.sum())
    noise, shares = failures.points[:, : variates.noise], failures.weights / count
    centred = (noise - (means := shares @ noise)) * np.sqrt(shares)[:, None]
    variances = np.maximum(np.einsum("pc,pc->c", centred, centred), 1e-24)
    active = np.sort(np.argsort(np.log(variances) - variances - means**2)[:MOST_LINKED])
    moments = _Moments(count, means, variances, active, (centred := centred[:, active]).T @ centred)
    places, tables, data_gain = _tables(variates, failures, count)
    plain = Part.plain(variates)._replace(way=way, places=places, tables=tables)
    fits = [_with_axes(plain, variates, moments, 0.0)]
    for sites in variates.like_sites:
        if found := fit_sites(sites, noise, shares, count):
            fits.append(_with_axes(plain._replace(sites=found[0]), variates, moments, found[1]))
    part, gain = max(fits, key=lambda fit: fit[1])
    return part, gain + data_gain


def _with_axes(part: Part, variates: Variates, moments: _Moments, gain: float) -> tuple[Part, float]:
    """Fits the coordinates that are at no site: each alone, or along their principal axes if that gains more."""
    count, free = moments.points, np.ones(variates.noise, bool)
    free[part.sites.coordinates] = False
    means, variances = moments.means * free, moments.variances * (1 + 1 / count)
    gains = np.maximum(_scale_gains(variances, count, SURE), 0) * free
    evidence = count * moments.covariance**2 * np.outer(*[(free / variances)[moments.active]] * 2)  # chi-squares
    np.fill_diagonal(evidence, 0)
    by_one, by_all, size = evidence.max(axis=1, initial=0), evidence.sum(axis=1), len(evidence)
    linked = np.flatnonzero((by_one > 2 * (SURE + math.log(size + 1))) | (by_all > size + SURE * math.sqrt(2 * size)))
    spreads, turns = np.linalg.eigh(moments.covariance[np.ix_(linked, linked)])
    linked, size = moments.active[linked], len(free)
    spreads = np.maximum(spreads, 1e-14) * (1 + len(linked) / count)
    # By chance the extreme axes gain about one nat for each coordinate (Marchenko and Pastur, 1967).
    turned = _scale_gains(spreads, count, SURE + 1.2 * PRICE * len(linked))
    kept = (turned > 0) & ((spreads > 1) | (count > 3 * len(linked)))
    if (turned_gain := turned[kept].sum() + kept.sum() * PRICE * len(linked) / 2) > gains[linked].sum():
        gains[linked], gain = 0, gain + turned_gain
    else:
        kept[:] = False
    axes = np.zeros((kept.sum(), size))
    axes[:, linked] = turns.T[kept]
    axes = np.vstack([axes, np.arange(size) == np.flatnonzero(gains)[:, None]])
    shift = means * _shrinkage(count * means**2, variates.kin)
    bells = Bells(axes @ means, np.append(spreads[kept], variances[gains > 0]))
    gain += gains.sum() + np.maximum(count * means**2 / 2 - 2 * PRICE, 0).sum()
    return part._replace(shift=shift - (axes @ shift) @ axes, axes=axes, bells=bells), float(gain)


def _scale_gains(variances: Array, count: float, price: float) -> Array:
    return count * ((variances - 1 - np.log(variances)) / 2 - LEAST_GAIN) - price


def _shrinkage(evidence: Array, kin: Array) -> Array:
    """Factors for means, given their chi-squares. Many weak ones may be real together (James and Stein, 1961)."""
    weak = evidence < 2 * SURE
    sizes, sums = np.bincount(kin, weak), np.bincount(kin, weak * evidence)
    together = np.where(sums > sizes + 3 * np.sqrt(2 * sizes), 1 - sizes / np.maximum(sums, 1), 0)
    return np.maximum(1 - 3 * PRICE / np.maximum(evidence, 1e-9), together[kin])


def _tables(variates: Variates, failures: Failures, count: float) -> tuple[Array, Array, float]:
    """The places whose symbols matter, their laws, and the gain."""
    prior = variates.prior
    cells = variates.symbols(failures.points) + prior.shape[1] * np.arange(len(prior))
    seen = np.bincount(cells.ravel(), np.repeat(failures.weights / count, len(prior)), prior.size).reshape(prior.shape)
    gains = count * np.sum(seen * np.log(np.maximum(seen, 1e-300) / np.maximum(prior, 1e-300)), axis=1)
    values = np.count_nonzero(prior, axis=1)
    trust = np.maximum(1 - (values - 1 + PRICE) / np.maximum(2 * gains, 1e-9), 0)[:, None]
    places = np.flatnonzero(trust)
    stray, fair = STRAYS / max(len(places), 5), np.sign(prior) / values[:, None]
    tables = (1 - stray) * (trust * seen + (1 - trust) * prior) + stray * fair
    # A part that was cut off by the counted symbol keeps to it, and then need not be weighed for the other symbols.
    is_cut = np.isin(np.arange(len(prior)), variates.symbol_of_bit[variates.is_own[variates.noise :]])
    is_cut &= (seen.max(axis=1) > 1 - 1e-9) & (count > 2 * SURE)
    tables[is_cut] = seen[is_cut].round()
    return places, tables[places], float(np.maximum(gains - PRICE * values, 0).sum())
