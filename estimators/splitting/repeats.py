"""Independent repeats through fixed levels. Several run side by side, to give the kernels long chunks."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from berflow.estimators.driver import PlainSums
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
    """One stratum in one repeat, on its way through the states of one level."""

    repeat: int
    ladder: Ladder
    states: int  # in the level
    probability: float = 1.0  # of the level
    survivors: list[Particles] = field(default_factory=list)
    wrong_bits: int = 0
    wrong_words: int = 0

    def see(self, states: Particles, depth: int) -> None:
        if depth < len(self.ladder.levels):
            self.survivors.append(states.take(self.ladder.levels[depth].holds(states)))
        else:
            self.wrong_bits += int(states.wrong_bits.sum())
            self.wrong_words += int(states.wrong_words.sum())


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
        self._start(walker, everyone)
        started, accepted = walker.trials, 0
        climbing, depth = everyone, 0
        while climbing := [each for each in climbing if any(len(part.score) for part in each.survivors)]:
            seeds = []
            for each in climbing:
                survivors, each.survivors = Particles.joined(each.survivors), []
                each.probability *= len(survivors.score) / each.states
                each.states = each.ladder.seeds * CHAIN_LENGTH
                seeds.append(walker.resample(survivors, each.ladder.seeds))
            accepted += self._climb(walker, climbing, Particles.joined(seeds), depth)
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

    def _start(self, walker: Walker, everyone: list[_Population]) -> None:
        """A repeat's strata share its unbiased trials, so their probabilities need not be known."""
        for _ in range(CHAIN_LENGTH):
            drawn = walker.evaluate(walker.normals(self._width * self.side_by_side))
            for each in everyone:
                own = drawn.take(slice(each.repeat * self._width, (each.repeat + 1) * self._width))
                each.see(own.take(self.space.stratum(own) == each.ladder.stratum), 0)

    def _climb(self, walker: Walker, climbing: list[_Population], chains: Particles, depth: int) -> int:
        """Run the chains of one level; returns the moves that were accepted."""
        counts = [each.ladder.seeds for each in climbing]
        level = Level(*np.repeat([each.ladder.levels[depth] for each in climbing], counts, axis=0).T)
        ends, accepted = np.cumsum(counts), 0
        for state in range(CHAIN_LENGTH):
            if state:
                moves = walker.move(chains, level, self.guide if takes_guide(state) else None)
                accepted += int(moves.accepted.sum())
            for each, end in zip(climbing, ends, strict=True):
                each.see(chains.take(slice(end - each.ladder.seeds, end)), depth + 1)
        return accepted
