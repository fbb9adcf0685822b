"""Finds the levels: a run of subset simulation in which a fixed share survives each."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.estimators.splitting.chains import CHAIN_LENGTH, Level, Walker, affordable
from berflow.estimators.splitting.guide import GradientClusters
from berflow.estimators.splitting.handover import Handover
from berflow.estimators.splitting.space import Particles, Space

SEEDS = 200  # chains in the search, which only places the levels: rough ones cost time, and bias nothing
ACCEPTANCE = 0.35  # between the best for a random walk in many dimensions, 0.23, and in one, 0.44
DATA_LOSS = 0.1  # the share of moves that changes in the data may spoil
LEAST_ALIGNMENT = 0.9  # the usual cosine between a gradient and the guide; a guide that points astray slows the chains
GUIDED_ACCEPTANCE, LEAST_GUIDED_ACCEPTANCE = 0.62, 0.3  # the aim, and below what plain moves are as good a buy
MOST_GUIDED_COORDINATES = 400  # a gradient costs a trial for each, so a level could afford fewer than four
GRADIENT_TRIALS = 1600  # at each level: less than its chains take
NUDGE = 1e-4  # of a coordinate, for a gradient: far above rounding, and seldom across a jump
LEAST_TOLERANCE = 0.25  # standard deviations, so that boundaries which all agree still leave some room
CONFINED = 0.5  # a coordinate's mean square: half that of a free one
# Twice as many survivors as seeds: the chains are then longer than the levels need, and forget more between them.
SURVIVORS_FOR_EACH_SEED = 2
SURVIVING_SHARE = SURVIVORS_FOR_EACH_SEED / CHAIN_LENGTH
MOST_LEVELS = 60  # they reach a probability of 1e-42
LONGEST_STALL = 6  # levels in a row on which the margin does not fall: a plateau of ties 15,000 to 1 deep
MOST_SCALED_SYMBOLS = 64  # each costs 256 trials


@dataclass(frozen=True)
class MarginScales:
    """Finds the deciders that regenerate the data, and each symbol's usual margin at the last.

    Scaled by that, a wide margin in strong noise falls as fast as a narrow one in weak.
    """

    space: Space
    seed: int

    def __call__(self, _batch: int) -> dict[str, Any]:
        space, walker = self.space, Walker(self.space, (self.seed, "margin scales"))
        trials = next(space.experiment.drawn_trials((self.seed, "regenerators"), 256))
        trials.run()
        sent, earlier = trials.sent_bits(), space.experiment.deciders[:-1]
        copies = [
            path
            for path in earlier
            if (bits := trials.decisions(path)).shape == sent.shape
            if (bits == sent).mean() > 0.8
        ]
        found = {"deciders": copies + space.deciders, "scales": None, "trials": trials.count}
        if not space.strata < space.symbols <= MOST_SCALED_SYMBOLS:
            return found
        size = affordable(space, 2048)
        parts = [walker.evaluate(walker.normals(size)) for _ in range(math.ceil(256 * space.symbols / size))]
        scores, symbols = np.concatenate([p.score for p in parts]), np.concatenate([p.symbol for p in parts])
        usual = float(np.median(np.abs(scores))) or 1.0
        medians = [np.median(own) if len(own := scores[symbols == s]) else usual for s in range(space.symbols)]
        return found | {"scales": np.maximum(medians, usual / 100).tolist(), "trials": trials.count + walker.trials}


@dataclass(frozen=True)
class LevelSearch:
    """Each batch searches one stratum of one decider.

    The outcome is "reached" (errors), "stalled", "deep" (still no errors at the last level), or "absent" (the symbol
    is never sent). `probability` is that of the last level, which holds every error.
    """

    spaces: list[Space]
    handover: Handover
    seed: int

    def __call__(self, batch: int) -> dict[str, Any]:
        index, stratum = divmod(batch, self.spaces[0].strata)
        space = self.spaces[index]
        walker, seeds = Walker(space, (self.seed, "levels", batch)), affordable(space, SEEDS)
        states = _States(seeds * SURVIVORS_FOR_EACH_SEED)
        for _ in range(CHAIN_LENGTH * space.strata):
            drawn = walker.evaluate(walker.normals(seeds))
            states.see(drawn.take(space.stratum(drawn) == stratum))
        probability, outcome = states.count / walker.trials, "absent"
        tuner = _Tuner(walker)
        levels: list[Level] = []
        while states.count:
            survivors = states.lowest.take(slice(max(1, int(states.count * SURVIVING_SHARE))))
            if (outcome := _outcome(survivors, states.wrong_bits / states.count, levels)) != "climbing":
                break
            probability *= len(survivors.score) / states.count
            states = _States(states.kept)
            edge = float(survivors.score[-1]), float(survivors.points[-1, -1])
            levels.append(tuner.explore(*edge, walker.resample(survivors, seeds), states))
        errors, lowest = probability * states.wrong_bits / max(states.count, 1), states.lowest
        claims = lowest.wrong_words @ self.handover.claims(lowest.points) / max(lowest.wrong_bits.sum(), 1)
        return {
            "worths": (errors * claims * (outcome == "reached")).tolist(),
            "outcome": outcome,
            "levels": [list(level) for level in levels],
            "directions": tuner.guide.to_json() if any(level.guided_step for level in levels) else [],
            "probability": probability,
            "errors": errors,
            "trials": walker.trials,
        }


class _States:
    """The states of one level: how many, their errors, and the `kept` with the lowest scores."""

    lowest: Particles

    def __init__(self, kept: int) -> None:
        self.kept = kept
        self.count = 0
        self.wrong_bits = 0

    def see(self, more: Particles) -> None:
        both = Particles.joined([self.lowest, more]) if self.count else more
        self.lowest = both.take(np.lexsort((both.points[:, -1], both.score))[: self.kept])
        self.count += len(more.score)
        self.wrong_bits += int(more.wrong_bits.sum())


class _Tuner:
    """Runs the chains of one level after another, and adjusts their moves as it goes."""

    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.clusters = GradientClusters(walker.space.dimension)
        self.guide = self.clusters.guide()
        self.step = self.guided_step = 0.8
        self.data_share = 1.0

    def explore(self, score: float, tie: float, chains: Particles, states: _States) -> Level:
        level = Level(score, tie, self.step)
        if slope := self._learn_directions(chains):
            boundaries = self.guide.aim(chains, score, slope).boundary
            usual = float(np.median(boundaries))
            tolerance = LEAST_TOLERANCE + 2 * float(np.median(np.abs(boundaries - usual)))
            level = level._replace(slope=slope, boundary=usual, tolerance=tolerance)
        states.see(chains)
        guided_moves: list[float] = []
        for move in range(1, CHAIN_LENGTH):
            level = level._replace(step=self.step, data_share=self.data_share, guided_step=self.guided_step)
            # Plain moves need tuning too, and must carry the level where guided ones fail.
            if slope and move % 2 and (len(guided_moves) < 2 or guided_moves[-1] > LEAST_GUIDED_ACCEPTANCE):
                guided_moves.append(self.walker.move(chains, level, self.guide).guided_acceptance)
                adjusted = self.guided_step * math.exp(2 * (guided_moves[-1] - GUIDED_ACCEPTANCE))
                self.guided_step = min(1.0, max(self.step / 2, adjusted))
            else:
                moves, gain = self.walker.move(chains, level), 2 / math.sqrt(move)
                self.step = min(1.0, self.step * math.exp(gain * (moves.accepted.mean() - ACCEPTANCE)))
                self.data_share = min(1.0, self.data_share * math.exp(gain * (DATA_LOSS - moves.lost_to_data)))
            states.see(chains)
        pays = len(guided_moves) > 2 and sum(guided_moves[-3:]) / 3 > LEAST_GUIDED_ACCEPTANCE
        return level._replace(step=self.step, data_share=self.data_share, guided_step=pays * self.guided_step)

    def _learn_directions(self, chains: Particles) -> float:
        """Adds the gradients at a few particles to the guide, and returns their usual length; 0 if there is none."""
        space = self.walker.space
        if space.dimension > MOST_GUIDED_COORDINATES:
            return 0.0
        chosen = self.walker.resample(chains, min(24, GRADIENT_TRIALS // space.dimension))
        nudged = (chosen.points[:, None, :] + NUDGE * np.eye(space.dimension)).reshape(-1, space.dimension)
        falls = (chosen.score[:, None] - self.walker.evaluate(nudged).score.reshape(len(chosen.score), -1)) / NUDGE
        # Along a coordinate that the level confines, such as a phase, the margin is far from linear.
        falls[:, np.mean(chains.points**2, axis=0) < CONFINED] = 0
        falls[:, space.data_coordinates] = 0
        lengths = np.linalg.norm(falls, axis=1)
        slope = float(np.median(lengths))
        alignment = self.guide.alignment(chosen, falls)  # before the guide has seen them
        for fall, length, symbol in zip(falls, lengths, chosen.symbol, strict=True):
            if slope / 2 < length < 2 * slope:  # otherwise a nudge crossed a jump
                self.clusters.add(fall / length, symbol)
        self.guide = self.clusters.guide()
        return slope if alignment > LEAST_ALIGNMENT and math.isfinite(slope) else 0.0


def _outcome(survivors: Particles, wrong_rate: float, levels: list[Level]) -> str:
    if survivors.score[-1] <= 0 or wrong_rate >= SURVIVING_SHARE / 2:
        return "reached"
    if len(levels) >= LONGEST_STALL and survivors.score[-1] >= levels[-LONGEST_STALL].score * (1 - 1e-6):
        return "stalled"
    return "deep" if len(levels) == MOST_LEVELS else "climbing"
