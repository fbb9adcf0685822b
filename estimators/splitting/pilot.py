"""Finds the levels: a run of subset simulation in which a fixed share survives each."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.estimators.splitting.chains import CHAIN_LENGTH, Level, Walker, affordable
from berflow.estimators.splitting.space import Particles, Space

SEEDS = 200
ACCEPTANCE = 0.35
# Twice as many survivors as seeds: the chains are then longer than the levels need, and forget more between them.
SURVIVORS_FOR_EACH_SEED = 2
SURVIVING_SHARE = SURVIVORS_FOR_EACH_SEED / CHAIN_LENGTH
MOST_LEVELS = 60
LONGEST_STALL = 6  # levels in a row on which the margin does not fall
MOST_SCALED_SYMBOLS = 64


@dataclass(frozen=True)
class MarginScales:
    """Each symbol's usual margin. Divided by it, a wide margin in strong noise falls as soon as a narrow one in weak."""

    space: Space
    seed: int

    @property
    def wanted(self) -> bool:
        return self.space.strata < self.space.symbols <= MOST_SCALED_SYMBOLS

    def __call__(self, _batch: int) -> dict[str, Any]:
        walker = Walker(self.space, (self.seed, "margin scales"))
        size = affordable(self.space, 2048)
        parts = [walker.evaluate(walker.normals(size)) for _ in range(math.ceil(256 * self.space.symbols / size))]
        scores, symbols = np.concatenate([p.score for p in parts]), np.concatenate([p.symbol for p in parts])
        usual = float(np.median(np.abs(scores))) or 1.0
        medians = [np.median(own) if len(own := scores[symbols == s]) else usual for s in range(self.space.symbols)]
        return {"scales": np.maximum(medians, usual / 100).tolist(), "trials": walker.trials}


@dataclass(frozen=True)
class LevelSearch:
    """Batch n searches stratum n.

    The outcome is "reached" (errors), "stalled", "deep" (still no errors at the last level), or "absent" (the symbol
    is never sent). `probability` is that of the last level, which holds every error.
    """

    space: Space
    seed: int

    def __call__(self, stratum: int) -> dict[str, Any]:
        walker = Walker(self.space, (self.seed, "levels", stratum))
        seeds = affordable(self.space, SEEDS)
        kept = seeds * SURVIVORS_FOR_EACH_SEED
        best, size, wrong = None, 0, 0
        for _ in range(CHAIN_LENGTH * self.space.strata):
            drawn = walker.evaluate(walker.normals(seeds))
            drawn = drawn.take(self.space.stratum(drawn) == stratum)
            best, size, wrong = _lowest(best, drawn, kept), size + len(drawn.score), wrong + drawn.wrong_bits.sum()
        assert best is not None
        probability, step, outcome = size / walker.trials, 0.8, "absent"
        levels: list[Level] = []
        while size:
            best = best.take(slice(max(1, int(size * SURVIVING_SHARE))))
            if (outcome := _outcome(best, wrong / size, levels)) != "climbing":
                break
            level = Level(float(best.score[-1]), float(best.points[-1, -1]), step)
            probability *= len(best.score) / size
            chains = walker.resample(best, seeds)
            best, size, wrong = _lowest(None, chains, kept), seeds * CHAIN_LENGTH, chains.wrong_bits.sum()
            for move in range(1, CHAIN_LENGTH):
                moved = walker.move(chains, level._replace(step=step))
                step = min(1.0, step * math.exp(2 * (moved - ACCEPTANCE) / math.sqrt(move)))
                best, wrong = _lowest(best, chains, kept), wrong + chains.wrong_bits.sum()
            levels.append(level._replace(step=step))
        return {
            "outcome": outcome,
            "levels": [list(level) for level in levels],
            "probability": probability,
            "errors": probability * float(wrong) / max(size, 1),
            "trials": walker.trials,
        }


def _lowest(best: Particles | None, more: Particles, count: int) -> Particles:
    both = more if best is None else Particles.joined([best, more])
    return both.take(np.lexsort((both.points[:, -1], both.score))[:count])


def _outcome(survivors: Particles, wrong_rate: float, levels: list[Level]) -> str:
    if survivors.score[-1] <= 0 or wrong_rate >= SURVIVING_SHARE / 2:
        return "reached"
    if len(levels) >= LONGEST_STALL and survivors.score[-1] >= levels[-LONGEST_STALL].score * (1 - 1e-6):
        return "stalled"
    return "deep" if len(levels) == MOST_LEVELS else "climbing"
