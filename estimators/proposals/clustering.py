"""Tells unlike ways to fail apart, by halving a set of failures for as long as two parts fit it better than one."""

from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.trials.variates import Variates
from berflow.estimators.proposals.fitting import SURE, Failures, fit_part
from berflow.estimators.proposals.part import Part

LEAST_GAIN = (
    0.8  # nats for each point of the smaller half. Cutting up a ring gains less, and leaves gaps between the bits.
)
FAR = 4.5  # standard deviations, which an ordinary coordinate passes once in 150,000
FADED = 2.5  # the variance of ln|x| where x is sometimes tiny; a standard normal's is 1.23
DATA_GAP = 2.0  # standard deviations between two means; one bell over both costs a factor of about two


class Fitted(NamedTuple):
    part: Part
    failures: Failures


def fit_parts(variates: Variates, way: int, failures: Failures, most: int, random: np.random.Generator) -> list[Fitted]:
    """At most `most` of them."""
    waiting = [(failures, *fit_part(variates, way, failures))]
    done: list[Fitted] = []
    while waiting:
        whole, part, gain = waiting.pop(0)
        count = whole.weights.sum()
        halves = []
        if len(waiting) + len(done) + 2 <= most:
            by_data = _data_halves(variates, whole)
            if (side := _halves(variates, part, whole, random) if by_data is None else by_data) is not None:
                halves = [(half, *fit_part(variates, way, half)) for half in (whole.take(side), whole.take(~side))]
                sizes = np.array([half.weights.sum() for half, *_ in halves])
                gained = sum(own for *_, own in halves) + sizes @ np.log(sizes / count)
                halves *= by_data is not None or bool(gained - gain > SURE + LEAST_GAIN * min(sizes))
        waiting += halves
        done += [] if halves else [Fitted(part, whole)]
    return done


def _data_halves(variates: Variates, failures: Failures) -> Array | None:
    """By the bit that moves the noise's mean most, if it moves it far. That may pay only after several such cuts."""
    noise, weights = failures.points[:, : variates.noise], failures.weights
    bits = failures.points[:, variates.noise :] < variates.thresholds
    ones, count = weights @ bits, weights.sum()
    centred = noise - weights @ noise / count
    sizes = np.maximum(ones * (count - ones) / count, 1e-9)
    gaps = np.sum(((bits.T * weights) @ centred) ** 2, axis=1) / sizes**2
    gaps = (gaps - 2 * np.sum(weights @ centred**2) / count / sizes) * (sizes > 1.5)  # less twice what chance gives
    return bits[:, gaps.argmax()] if gaps.max(initial=0) > DATA_GAP**2 else None


def _halves(variates: Variates, part: Part, failures: Failures, random: np.random.Generator) -> Array | None:
    """By two-means, in the features along which the failures are spread wider than ordinary noise."""
    noise, shares = failures.points[:, : variates.noise], failures.weights / failures.weights.sum()
    sizes = np.log(np.abs(noise) + 1e-12)
    sizes -= shares @ sizes
    wide = np.abs(noise - shares @ noise).max(axis=0) > FAR
    wide[part.sites.coordinates] = False
    features = [noise[:, wide], noise @ part.axes[part.bells.variances > 1].T, sizes[:, shares @ sizes**2 > FADED]]
    table = np.hstack(features)
    table -= shares @ table
    odds = shares * np.einsum("pf,pf->p", table, table) ** 3  # a far point starts the second cluster, however small
    if not odds.sum() > 0:
        return None
    one, other = table[random.choice(len(table), p=odds / odds.sum())], np.zeros(table.shape[1])
    for _ in range(4):
        side = table @ (one - other) > (one @ one - other @ other) / 2
        if min(failures.weights[side].sum(), failures.weights[~side].sum()) < 1.5:
            return None
        one, other = ((shares * half) @ table / shares[half].sum() for half in (side, ~side))
    return side
