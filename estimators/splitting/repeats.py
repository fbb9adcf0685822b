"""Independent repeats through fixed levels. Several run side by side, to give the kernels long chunks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.estimators.core.driver import PlainSums
from berflow.estimators.splitting.chains import CHAIN_LENGTH, Level, Walker, takes_guide
from berflow.estimators.splitting.guide import Guide
from berflow.estimators.splitting.space import Particles, Space


class Ladder(NamedTuple):
    """How one stratum is climbed."""

    stratum: int
    levels: list[Level]
    seeds: int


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


@dataclass
class _Population:
    """One stratum in one repeat, on its way through the levels."""

    repeat: int
    ladder: Ladder
    states: int  # in the level that it is in
    probability: float = 1.0  # of that level
    wrong_bits: int = 0  # in the states of the last level
    wrong_words: int = 0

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
                each.wrong_bits, each.wrong_words = (
                    int(everyone.wrong_bits[own].sum()),
                    int(everyone.wrong_words[own].sum()),
                )
            elif len(own):
                each.probability *= len(own) / each.states
                each.states = each.ladder.seeds * CHAIN_LENGTH
                going_on.append((each, everyone.take(own[walker.places(len(own), each.ladder.seeds)])))
        return going_on


@dataclass(frozen=True)
class Repeats:
    space: Space
    seed: int
    ladders: list[Ladder]
    guide: Guide
    side_by_side: int
    unit: float  # the pilot's estimate

    @property
    def trials_in_batch(self) -> int:
        moves = sum(ladder.seeds * len(ladder.levels) for ladder in self.ladders) * (CHAIN_LENGTH - 1)
        return self.side_by_side * (self._width * CHAIN_LENGTH + moves)

    @property
    def _width(self) -> int:
        return sum(ladder.seeds for ladder in self.ladders)

    def __call__(self, batch: int) -> RepeatSums:
        walker = Walker(self.space, (self.seed, "splitting", batch))
        everyone = [
            _Population(repeat, ladder, self._width * CHAIN_LENGTH)
            for repeat in range(self.side_by_side)
            for ladder in self.ladders
        ]
        survivors = self._start(walker, everyone)
        started, accepted, depth = walker.trials, 0, 0
        while going_on := survivors.seeds(walker):
            climbing = [each for each, _ in going_on]
            survivors = _Survivors(climbing, depth + 1)
            accepted += self._climb(
                walker, climbing, Particles.joined([seeds for _, seeds in going_on]), depth, survivors
            )
            depth += 1

        terms = np.zeros((self.side_by_side, 2))
        for each in everyone:
            weight = each.probability / self.unit / each.states
            terms[each.repeat] += weight * each.wrong_bits, weight * each.wrong_words
        return RepeatSums(
            repeats=self.side_by_side,
            trials=walker.trials,
            errors=sum(each.wrong_bits for each in everyone),
            total=float(terms[:, 0].sum()),
            squares=float(np.sum(terms[:, 0] ** 2)),
            word_total=float(terms[:, 1].sum()),
            extinct=int(np.sum(terms[:, 0] == 0)),
            moves=walker.trials - started,
            accepted=accepted,
        )

    def _start(self, walker: Walker, everyone: list[_Population]) -> _Survivors:
        """A repeat's strata share its unbiased trials, so their probabilities need not be known."""
        survivors, owners = _Survivors(everyone, 0), np.full((self.side_by_side, self.space.strata), -1)
        for index, each in enumerate(everyone):
            owners[each.repeat, each.ladder.stratum] = index
        repeats = np.repeat(np.arange(self.side_by_side), self._width)
        for _ in range(CHAIN_LENGTH):
            drawn = walker.evaluate(walker.normals(len(repeats)))
            survivors.see(drawn, owners[repeats, self.space.stratum(drawn)])
        return survivors

    def _climb(
        self, walker: Walker, climbing: list[_Population], chains: Particles, depth: int, survivors: _Survivors
    ) -> int:
        """Run the chains of one level; returns the moves that were accepted."""
        owners, accepted = np.repeat(np.arange(len(climbing)), [each.ladder.seeds for each in climbing]), 0
        level = Level(*np.transpose([each.ladder.levels[depth] for each in climbing]).take(owners, axis=1))
        for state in range(CHAIN_LENGTH):
            if state:
                moves = walker.move(chains, level, self.guide if takes_guide(state) else None)
                accepted += int(moves.accepted.sum())
            survivors.see(chains, owners)
        return accepted
