"""Independent repeats through fixed levels. Several run side by side, to give the kernels long chunks."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.running.machine import Key
from berflow.estimators.core.driver import PlainSums
from berflow.estimators.splitting.chains import CHAIN_LENGTH, Level, Walker, takes_guide
from berflow.estimators.splitting.guide import Guide
from berflow.estimators.splitting.handover import Handover
from berflow.estimators.splitting.space import Particles, Space

HANDED_TRIALS = 2000  # from the mixture, in a repeat: a twentieth of its cost, for less of its variance


class Ladder(NamedTuple):
    """How one stratum is climbed."""

    stratum: int
    levels: list[Level]
    seeds: int


class Climb(NamedTuple):
    """How the errors of one decider are reached."""

    space: Space
    ladders: list[Ladder]
    guide: Guide

    @property
    def width(self) -> int:
        return sum(ladder.seeds for ladder in self.ladders)


@dataclass(frozen=True)
class RepeatSums(PlainSums):
    """A term is one repeat's estimate of the wrong bits in a trial, over the pilot's."""

    repeats: int = 0
    trials: int = 0
    errors: int = 0
    total: float = 0.0
    squares: float = 0.0
    word_total: float = 0.0
    extinct: int = 0  # repeats that found no error
    moves: int = 0
    accepted: int = 0
    handed: float = 0.0  # the part of `total` that the mixture measured
    given_away: float = 0.0  # splitting's own estimate of that part


@dataclass
class _Population:
    """One stratum in one repeat, on its way through the levels."""

    repeat: int
    ladder: Ladder
    states: int  # in the level that it is in
    probability: float = 1.0  # of that level
    errors: Particles | None = None  # among the states of the last level

    def edge(self, depth: int) -> tuple[float | Array, ...]:
        """The score and the tie-breaker of a level; past the last there is no edge."""
        return self.ladder.levels[depth][:2] if depth < len(self.ladder.levels) else (np.inf, np.inf)


class _Survivors:
    """The states that reach their populations' next levels. All are sifted at once, since most calls are overhead."""

    def __init__(self, populations: list[_Population], depth: int) -> None:
        self._populations = populations
        self._ended = np.array([depth == len(each.ladder.levels) for each in populations])
        self._edges = np.array([each.edge(depth) for each in populations]).T
        self._parts: list[Particles] = []
        self._owners: list[Array] = []

    def see(self, states: Particles, owners: Array) -> None:
        """`owners` gives each state's population, or -1 for none."""
        scores, ties = self._edges.take(owners, axis=1)
        kept = (owners >= 0) & Level(scores, ties, 0.0).holds(states) & (~self._ended[owners] | (states.wrong_bits > 0))
        self._parts.append(states.take(kept))
        self._owners.append(owners[kept])

    def seeds(self, walker: Walker) -> list[tuple[_Population, Particles]]:
        """Takes each population down a level, or counts its errors if it is at its last. Returns those that go on."""
        everyone, owners, going_on = Particles.joined(self._parts), np.concatenate(self._owners), []
        for index, each in enumerate(self._populations):
            own = np.flatnonzero(owners == index)
            if self._ended[index]:
                each.errors = everyone.take(own)
            elif len(own):
                each.probability *= len(own) / each.states
                each.states = each.ladder.seeds * CHAIN_LENGTH
                going_on.append((each, everyone.take(own[walker.places(len(own), each.ladder.seeds)])))
        return going_on


@dataclass(frozen=True)
class Repeats:
    climbs: list[Climb]
    handover: Handover
    key: Key
    side_by_side: int
    unit: float  # the pilot's estimate

    @property
    def trials_in_batch(self) -> int:
        ladders = (ladder for climb in self.climbs for ladder in climb.ladders)
        return self.side_by_side * sum(
            each.seeds * (1 + (len(each.levels) + 1) * (CHAIN_LENGTH - 1)) for each in ladders
        )

    def __call__(self, batch: int) -> RepeatSums:
        terms, sums = self._handed((*self.key, batch)), RepeatSums(self.side_by_side)
        handed, given_away = terms[:, 0].sum(), 0.0
        for index, climb in enumerate(self.climbs):
            everyone, spent = self._descend(climb, Walker(climb.space, (*self.key, batch, index)))
            sums = sums.merged(spent)
            for each in everyone:
                if errors := each.errors:
                    weight, kept = each.probability / self.unit / each.states, self.handover.kept(errors.points)
                    terms[each.repeat] += weight * (kept @ errors.wrong_bits), weight * (kept @ errors.wrong_words)
                    given_away += weight * ((1 - kept) @ errors.wrong_bits)
        total, word_total = terms.sum(axis=0).tolist()
        sums = replace(sums, total=total, word_total=word_total, handed=float(handed), given_away=float(given_away))
        return replace(sums, squares=float(np.sum(terms[:, 0] ** 2)), extinct=int(np.sum(terms[:, 0] == 0)))

    def _handed(self, key: Key) -> Array:
        """[repeat, wrong bits or words]: in the mixture's parts, and in the strata that have no ladder."""
        mixture, terms = self.handover.mixture, np.zeros((self.side_by_side, 2))
        is_whole = all(len(climb.ladders) == climb.space.strata for climb in self.climbs)
        for repeat in range(0 if is_whole and not self.handover.handed.any() else self.side_by_side):
            points = mixture.draw((*key, repeat), HANDED_TRIALS)
            weights, kept = np.exp(-mixture.log_ratio(points)) / HANDED_TRIALS / self.unit, self.handover.kept(points)
            for space, ladders, _ in self.climbs:
                drawn = space.evaluate(points, (*key, repeat))
                shares = weights * (1 - kept * np.isin(space.stratum(drawn), [ladder.stratum for ladder in ladders]))
                terms[repeat] += shares @ drawn.wrong_bits, shares @ drawn.wrong_words
        return terms

    def _descend(self, climb: Climb, walker: Walker) -> tuple[list[_Population], RepeatSums]:
        states = climb.width * CHAIN_LENGTH
        everyone = [
            _Population(repeat, ladder, states) for repeat in range(self.side_by_side) for ladder in climb.ladders
        ]
        if not everyone:
            return [], RepeatSums()
        survivors = self._start(walker, everyone, climb.width)
        started, accepted, depth = walker.trials, 0, 0
        while going_on := survivors.seeds(walker):
            climbing, chains = [each for each, _ in going_on], Particles.joined([seeds for _, seeds in going_on])
            survivors = _Survivors(climbing, depth + 1)
            accepted += _move(walker, climb.guide, climbing, chains, depth, survivors)
            depth += 1
        errors = sum(int(each.errors.wrong_bits.sum()) for each in everyone if each.errors)
        return everyone, RepeatSums(
            trials=walker.trials, errors=errors, moves=walker.trials - started, accepted=accepted
        )

    def _start(self, walker: Walker, everyone: list[_Population], width: int) -> _Survivors:
        """A repeat's strata share its unbiased trials, so their probabilities need not be known."""
        survivors, owners = _Survivors(everyone, 0), np.full((self.side_by_side, walker.space.strata), -1)
        for index, each in enumerate(everyone):
            owners[each.repeat, each.ladder.stratum] = index
        repeats = np.repeat(np.arange(self.side_by_side), width)
        for _ in range(CHAIN_LENGTH):
            drawn = walker.evaluate(walker.normals(len(repeats)))
            survivors.see(drawn, owners[repeats, walker.space.stratum(drawn)])
        return survivors


def _move(
    walker: Walker, guide: Guide, climbing: list[_Population], chains: Particles, depth: int, survivors: _Survivors
) -> int:
    """Run the chains of one level; returns the moves that were accepted."""
    owners, accepted = np.repeat(np.arange(len(climbing)), [each.ladder.seeds for each in climbing]), 0
    level = Level(*np.transpose([each.ladder.levels[depth] for each in climbing]).take(owners, axis=1))
    for state in range(CHAIN_LENGTH):
        if state:
            moves = walker.move(chains, level, guide if takes_guide(state) else None)
            accepted += int(moves.accepted.sum())
        survivors.see(chains, owners)
    return accepted
