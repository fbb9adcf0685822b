"""One law for samples that play like parts, as in a vote or under impulses.

Each such site is in one of a few states, quiet or struck in some way, apart from the others. So a single part covers
every choice of the samples that fail, including choices that no search has seen.
"""

import math
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.proposals.bells import Bells
from berflow.estimators.weighted.sums import log_sum

STRUCK_STATES = 3  # such as by steady noise, and by an impulse of either sign
ROWS, ROUNDS = 900, 6  # of expectation-maximisation; more change the weights little
STRAYS = 0.25  # sites in a draw
NEIGHBOURS = 15  # on either side of a value, whose spread gives its density to about 20%
LEAST_ODDNESS = 0.05  # nats a row, by which a variate must depart from the true law; chance gives 0.02


class Sites(NamedTuple):
    coordinates: Array  # [site, variate]
    odds: Array  # [state]
    turns: Array  # [state, axis, variate], orthonormal
    centres: Array  # [state, axis]
    variances: Array

    def write(self, noise: Array, random: np.random.Generator) -> None:
        state = np.searchsorted(np.cumsum(self.odds[:-1]), random.random(len(noise) * len(self.coordinates)))
        values = np.empty((len(state), self.coordinates.shape[1]))
        for index, turn in enumerate(self.turns):
            rows = np.flatnonzero(state == index)
            values[rows] = Bells(self.centres[index], self.variances[index]).draw(random, (len(rows), len(turn))) @ turn
        noise[:, self.coordinates] = values.reshape(len(noise), *self.coordinates.shape)

    def log_ratio(self, noise: Array) -> Array:
        """At noise[coordinate, point]."""
        rows = noise[self.coordinates.T].reshape(self.coordinates.shape[1], -1)
        return log_sum(self.state_ratios(rows)).reshape(len(self.coordinates), noise.shape[1]).sum(axis=0)

    def state_ratios(self, rows: Array) -> Array:
        """[state, row]: the terms of a site's density over the true one, at rows[variate, row]."""
        bells = Bells(self.centres[:, :, None], self.variances[:, :, None])
        return bells.log_ratios(self.turns @ rows).sum(axis=1) + np.log(self.odds)[:, None]


def fit_sites(coordinates: Array, noise: Array, shares: Array, count: float) -> tuple[Sites, float] | None:
    """For the sites that look alike, and the variates that do not follow the true law. Also gives the gain in nats."""
    means = (shares @ noise)[coordinates]
    coordinates = coordinates[(np.abs(means - np.median(means, axis=0)) < 2 + 4 / math.sqrt(count)).all(axis=1)]
    if len(coordinates) < 2:
        return None
    told, turn = count * len(coordinates), np.arange(ROWS)
    points = np.minimum(np.searchsorted(np.cumsum(shares), (turn + 0.5) / ROWS), len(shares) - 1)
    rows = noise[points, coordinates[turn % len(coordinates)].T]
    surprises = _surprises(rows, max(NEIGHBOURS, min(round(3 * ROWS / told), ROWS // 8)))
    if not (odd := surprises.mean(axis=1) > LEAST_ODDNESS + 4 / min(told, ROWS)).any():
        return None
    rows, claims, seen = rows[odd], _first_claims(rows[odd], surprises[odd].sum(axis=0)), min(told, 2 * ROWS) / ROWS
    for _ in range(ROUNDS):
        sizes = (claims := claims[claims.sum(axis=1) * seen > min(2, told / 8)]).sum(axis=1)
        centred = rows - (means := claims @ rows.T / sizes[:, None])[:, :, None]
        covariances = centred * claims[:, None] @ centred.transpose(0, 2, 1) / sizes[:, None, None]
        # Few rows cannot tell every correlation, and leave the bells too narrow.
        doubts = (len(rows) + 1) / (sizes * seen)
        covariances *= np.where(np.eye(len(rows)), 1 + doubts[:, None, None], 1 / (1 + doubts[:, None, None]))
        variances, turns = np.linalg.eigh(covariances)
        turns, variances = turns.transpose(0, 2, 1), np.maximum(variances, 1e-14 * variances.max() + 1e-24)
        sites = Sites(coordinates[:, odd], sizes / sizes.sum(), turns, (turns @ means[:, :, None])[:, :, 0], variances)
        claims = sites.state_ratios(rows)
        claims = np.exp(claims - (fits := log_sum(claims)))
    numbers = len(sizes) * (len(rows) + 1) * (len(rows) + 2) / 2
    # One state that is as wide as all the others together covers the gaps between them.
    stray, spreads = STRAYS / len(coordinates), 2 * np.maximum(rows.var(axis=1), 0.5)
    wide = np.array([stray]), np.eye(len(rows))[None], rows.mean(axis=1)[None], spreads[None]
    narrow = sites.odds * (1 - stray), *sites[2:]
    sites = Sites(sites.coordinates, *(np.append(*pair, axis=0) for pair in zip(narrow, wide, strict=True)))
    return sites, told * float(fits.mean()) - numbers * max(1, told / ROWS / 2)


def _surprises(rows: Array, neighbours: int) -> Array:
    """ln of each value's density over the true one. It is high both in a far tail and in a narrow fade."""
    order, ranks = np.argsort(rows, axis=1), np.arange(ROWS)
    low, high = np.maximum(ranks - neighbours, 0), np.minimum(ranks + neighbours, ROWS - 1)
    values, surprises = np.take_along_axis(rows, order, 1), np.empty(rows.shape)
    densities = (high - low) / ROWS / np.maximum(values[:, high] - values[:, low], 1e-12)
    np.put_along_axis(surprises, order, np.log(densities * math.sqrt(math.tau)) + values**2 / 2, 1)
    return surprises


def _first_claims(rows: Array, surprises: Array) -> Array:
    """[state, row]: the unsurprising rows are quiet, and the others go to the nearest of a few that lie far apart."""
    struck = surprises >= min(surprises.mean(), 1 + surprises.min(initial=0) + 2 * len(rows), surprises.max())
    own = rows[:, struck]
    gaps = [np.sum((own - own[:, [surprises[struck].argmax()]]) ** 2, axis=0)]
    for _ in range(STRUCK_STATES - 1):
        far = np.argsort(np.min(gaps, axis=0))[int(0.93 * own.shape[1])]  # not the furthest, which may be a stray
        gaps.append(np.sum((own - own[:, [far]]) ** 2, axis=0))
    states = np.zeros(ROWS, np.intp)
    states[struck] = 1 + np.argmin(gaps, axis=0)
    return 1.0 * (states == np.arange(STRUCK_STATES + 1)[:, None])
