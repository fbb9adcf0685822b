"""Finds failures in many ways, and slides each to its likeliest form.

The chains never compete, so a way to fail that is hard to find survives beside an easy one. They need not sample
exactly: they only say where to look, and weights later say what each place is worth.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.kernels.streams import normal_stream, uniform_stream
from berflow.engine.running.machine import Key
from berflow.engine.trials.trials import Trials
from berflow.estimators.audit._walkers import Walkers
from berflow.estimators.audit.chances import IMPOSSIBLE, Chances, Forecast, forecast_at, ranked, work_of
from berflow.estimators.proposals.mixture import generator

FEWEST_CHAINS, MOST_CHAINS = 48, 384
MOST_WORK = 1e8  # nanoseconds, roughly; a costly diagram gets fewer chains
RUNGS, ATTEMPTS = 16, 4  # strengths of one disturbance that a chain tries, and the most disturbances
WIDEST, NARROWEST = 8.0, 1e-8  # factors on a variate: 8 makes a failure at 7 sigma common, and 1e-8 a fade of 1e-16
FURTHEST = 12.0  # standard deviations, at which a disturbed variate is cut
STRETCH, MOST_STRETCHES = 48, 12  # sweeps between two looks at the chains' progress
SETTLED, MOST_RISE = 1.0, 20  # nats that the chains gain in a stretch, on average, and the most that one counts for
NEARER = 200  # the rise in rank of a chain whose margin has fallen by a fifth
KEPT_STATES = 8  # of each chain, from its last stretch
STATES_IN_EFFECT = 1.6  # that many independent ones would tell as much
GUIDED_SHARE = 0.4  # of the chains follow an earlier decider, where there is one
SURE = -3  # a log chance that leaves little more to find
JUMPING = 6  # coordinates in a jump; with more, hardly any lands well
LEAST_IMPROVEMENT = 2  # in ln(chance), for a stronger disturbance to replace a weaker one


class Found(NamedTuple):
    points: Array
    forecast: Forecast
    trials: int


def search(chances: Chances, key: Key) -> Found:
    """The last states of chains that fail, or have a chance to."""
    chains = _Chains(chances, key)
    chains.disturb()
    states = [(chains.points.copy(), *chains.forecast) for _ in chains.slide()]
    points, *forecast = map(np.concatenate, zip(*states, strict=True))
    failing = forecast[0] > IMPOSSIBLE
    return Found(points[failing], Forecast(*(values[failing] for values in forecast)), chains.trials)


class _Chains:
    def __init__(self, chances: Chances, key: Key) -> None:
        self.chances, self.key = chances, key
        self.variates = variates = chances.variates
        self.random, self.normals = generator(key), normal_stream(*key)
        # A few bits of data have few patterns, which a small search sees in full.
        size = len(variates.thresholds) + 16 * min(variates.noise, 3) + variates.noise // 2
        self.rungs, self.stretch = min(RUNGS, size), min(STRETCH, 2 * size - 1, 16 + 2 * variates.dimension)
        work = (self.rungs + 3 * self.stretch) * work_of(chances)
        self.count = int(max(FEWEST_CHAINS, min(MOST_CHAINS, 16 * size, MOST_WORK / work)))
        self.points = self.normals.draw(self.count, variates.dimension)
        self.trials, experiment = 0, chances.experiment
        self.earlier = experiment.deciders[: -1 if experiment.decider else None]
        guides = self.random.integers(len(self.earlier) or 1, size=self.count)
        self.guides = np.where(self.random.random(self.count) < GUIDED_SHARE * bool(self.earlier), guides, -1)
        self.forecast = Forecast(*map(np.copy, self._forecast(self.points)))
        blocks = [each for each in variates.coordinates.values() if each.size]
        self.edges = np.array([0, *(each.max() + 1 for each in blocks)])
        self.block_of = np.repeat(np.arange(len(blocks)), np.diff(self.edges))

    def disturb(self) -> None:
        """Each chain disturbs the trial in a way of its own, ever more strongly, and keeps the first failure.

        Those that find none try other ways. Some stay undisturbed, and some are content with a better chance.
        """
        variates, random, count = self.variates, self.random, self.count
        in_symbol = np.bincount(variates.symbol_of)[variates.symbol_of]
        patience = random.uniform(-0.4, 1.6, count)  # the share of the rungs that it tries
        for attempt in range(ATTEMPTS if variates.noise else 1):
            widened, together, narrowed = self._plans()
            skews, is_run = random.choice([0, 0, 1.5], (count, 1)), random.random((count, 1)) < 0.25
            for rung in np.arange(1, self.rungs + 1) / self.rungs:
                chance = self.forecast.log_chance
                rows = np.flatnonzero(
                    (chance < SURE) & (patience > np.where(chance > IMPOSSIBLE, max(rung, attempt), 0))
                )
                if len(rows) <= attempt * count / 10:
                    return
                points, common = (self.normals.draw(len(rows), variates.dimension) for _ in range(2))
                common = np.where(is_run[rows], common[:, :1], common[:, variates.symbol_of])  # in a run all move alike
                data = points[:, variates.noise :] + variates.thresholds + (skews[rows] * common)[:, variates.noise :]
                moves = np.where(together[rows], 1.5 * common / np.sqrt(in_symbol), points)
                points += (WIDEST - 1) * rung**1.5 * widened[rows] * moves
                points = np.clip(np.where(narrowed[rows], NARROWEST**rung**1.5 * points, points), -FURTHEST, FURTHEST)
                points[:, variates.noise :] = data  # fair, however rare a bit is
                forecast = self._forecast(points, rows)
                better = forecast.log_chance > np.maximum(chance[rows] + LEAST_IMPROVEMENT, IMPOSSIBLE)
                for kept, new in zip((self.points, *self.forecast), (points, *forecast), strict=True):
                    kept[rows[better]] = new[better]

    def _plans(self) -> tuple[Array, Array, Array]:
        """For each chain: the coordinates that it widens; whether a symbol's move together; and those it narrows.

        It widens one block, two, a few that run one after another, or all; and there the counted word's variates,
        some of those, a few anywhere, or all. The shares are even enough for each kind to get some tens of chains.
        """
        variates, random, count = self.variates, self.random, self.count
        noisy = max(1, self.block_of[: variates.noise].max(initial=0) + 1)
        one, other, faded = (self.block_of - random.integers(noisy, size=(count, 1)) for _ in range(3))
        blocks, extent, form, fade = random.random((4, count, 1))
        chosen = np.select(
            [blocks < 0.3, blocks < 0.45, blocks < 0.7], [one == 0, one * other == 0, abs(one) < 2], True
        )
        anywhere = random.random(chosen.shape)
        few = anywhere * chosen.sum(axis=1, keepdims=True) < 2
        own = variates.is_own
        chosen &= np.select([extent < 0.45, extent < 0.6, extent < 0.75], [own, own & (anywhere < 0.4), few], True)
        return chosen & (fade > 0.08), form < 0.35, (faded == 0) & (fade < 0.3) & (own | (fade > 0.27))

    def slide(self) -> Iterator[None]:
        """Moves that keep a chain failing, until the chains stop growing likelier. Pauses at each state to be kept."""
        variates = self.variates
        own = np.flatnonzero(variates.is_own[: variates.noise])
        groups = [site for sites in variates.like_sites for site in sites]
        groups += [self.random.permutation(own)[:JUMPING] for _ in range(max(len(groups) // 2, len(own)))]
        walkers = Walkers(self.points, self.edges, variates.noise, groups, self.normals, uniform_stream(*self.key))
        for _ in range(MOST_STRETCHES):
            before, was_failing = self._likelihoods(), self.forecast.log_chance > IMPOSSIBLE
            self._sweep(walkers, self.stretch)
            self.guides[self.forecast.log_chance > IMPOSSIBLE] = -1
            rises, is_failing = self._likelihoods() - before, self.forecast.log_chance > IMPOSSIBLE
            lost = np.flatnonzero(~is_failing & (rises < NEARER))
            if is_failing.any():  # a chain that gets nowhere is of more use beside one that fails
                twins, self.guides[lost] = self.random.choice(np.flatnonzero(is_failing), len(lost)), -1
                for values in (self.points, walkers.proposals, *self.forecast):
                    values[lost] = values[twins]
            rises = np.where(was_failing, np.clip(rises, -MOST_RISE, MOST_RISE), MOST_RISE / 4)
            if len(lost) == self.count or rises.mean() < SETTLED + rises.std() / math.sqrt(self.count):
                break
        for _ in range(KEPT_STATES):
            self._sweep(walkers, max(1, self.stretch // KEPT_STATES))
            yield

    def _likelihoods(self) -> Array:
        noise = self.points[:, : self.variates.noise]
        return self.forecast.log_chance - np.einsum("cd,cd->c", noise, noise) / 2

    def _sweep(self, walkers: Walkers, count: int) -> None:
        for _ in range(count):
            walkers.propose()
            forecast = self._forecast(walkers.proposals)
            accepted = walkers.accept(forecast.log_chance - self.forecast.log_chance)
            self.forecast = Forecast(*(np.where(accepted, *pair) for pair in zip(forecast, self.forecast, strict=True)))

    def _forecast(self, points: Array, rows: Array | slice = slice(None)) -> Forecast:
        """A chain with a guide follows that decider's margins until it fails, since a vote gives no other clue."""
        self.trials += len(points)
        key, guides = (*self.key, self.trials), self.guides[rows]
        if not (guides >= 0).any():
            return forecast_at(self.chances, points, key)
        clearances: list[Array] = []

        def watch(trials: Trials) -> None:
            clearances.append(np.array([trials.margins(path).mean(axis=1) for path in self.earlier]))

        forecast = forecast_at(self.chances, points, key, watch)
        ranks = ranked(np.hstack(clearances)[guides, np.arange(len(points))])
        return forecast._replace(
            log_chance=np.where((guides < 0) | (forecast.log_chance > SURE), forecast.log_chance, ranks)
        )
