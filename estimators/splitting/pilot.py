"""The pilot: scales the margins, finds the levels, audits them, and says what the repeats should climb."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.estimators.core.driver import Driver
from berflow.estimators.splitting.audit import Audit
from berflow.estimators.splitting.chains import Level, affordable
from berflow.estimators.splitting.levels import SURVIVING_SHARE, LevelSearch, MarginScales
from berflow.estimators.splitting.repeats import Ladder
from berflow.estimators.splitting.space import Space

# In a repeat, over all strata. A loose accuracy takes fewer, so that the fewest repeats do not far overshoot it.
FEWEST_SEEDS, MOST_SEEDS = 300, 600
SEEDS_FOR_EACH_LEVEL = 0.3  # times 1 / accuracy²
LEAST_SHARE = 0.15  # of the seeds, for a stratum that counts at all
NEGLIGIBLE_SHARE = 1e-4  # of the errors: a stratum that the pilot puts below this is left out
FEWEST_SKIPPED_LEVELS = 3
FEWEST_JUMPS = 30  # that the chains must be expected to make, for the repeats to show the errors beyond


@dataclass(frozen=True)
class Pilot:
    space: Space
    strata: list[dict[str, Any]]
    audit: dict[str, Any]
    trials: int

    @property
    def errors(self) -> float:
        """Wrong bits in a trial, roughly."""
        return sum(stratum["errors"] for stratum in self.strata if stratum["outcome"] == "reached")

    @property
    def unresolved(self) -> list[dict[str, Any]]:
        """The strata that may hold errors which were not reached."""
        return [
            stratum
            for stratum, lowest in zip(self.strata, self.audit["lowest"], strict=True)
            if stratum["outcome"] in ("stalled", "deep")
            and stratum["probability"] > NEGLIGIBLE_SHARE * self.errors
            # A symbol whose margin no variate can lower, such as darkness in a photon counter, cannot fail.
            and not (self.errors and lowest >= stratum["levels"][0][0])
        ]

    @property
    def has_reached(self) -> bool:
        return bool(self.errors) and not self.unresolved

    def unseen_errors(self, states: float) -> float:
        """The wrong bits in a trial, roughly, that jump over levels too seldom to show among so many states a level."""
        by_level: dict[int, list[float]] = {}
        for stratum, before, after, errors in self.audit["jumps"]:
            edges = np.array([level[0] for level in self.strata[stratum]["levels"]])
            start = int(np.sum(edges >= before))
            if np.sum(edges >= after) - start >= FEWEST_SKIPPED_LEVELS:
                by_level.setdefault(start, []).append(errors)
        rare = (each for start, each in by_level.items() if sum(each) * states < FEWEST_JUMPS * SURVIVING_SHARE**start)
        return sum(sorted(itertools.chain(*rare))[:-1])  # the largest may be luck

    def ladders(self, accuracy: float) -> list[Ladder]:
        shares = {
            index: max(stratum["errors"] / self.errors, LEAST_SHARE)
            for index, stratum in enumerate(self.strata)
            if stratum["outcome"] == "reached" and stratum["probability"] > NEGLIGIBLE_SHARE * self.errors
        }
        levels = max(len(self.strata[index]["levels"]) for index in shares)
        wanted = min(max(round(SEEDS_FOR_EACH_LEVEL * levels / accuracy**2), FEWEST_SEEDS), MOST_SEEDS)
        seeds = affordable(self.space, wanted) / sum(shares.values())
        return [
            Ladder(index, [Level(*level) for level in self.strata[index]["levels"]], math.ceil(seeds * share))
            for index, share in shares.items()
        ]


def run_pilot(experiment: Experiment, driver: Driver) -> Pilot | None:
    """None if the run halts first."""
    scales, relays, trials = None, {}, 0
    if (scaling := MarginScales(Space(experiment), driver.settings.seed)).wanted:
        if (found := driver.gather("margin scales", scaling, 1)) is None:
            return None
        scales, relays, trials = (found[0][key] for key in ("scales", "relays", "trials"))
    pilot = _search_levels(Space(experiment, scales, relays), driver, trials)
    if relays and pilot and not pilot.has_reached:  # as where one earlier decider alone cannot cause an error
        return _search_levels(Space(experiment, scales), driver, pilot.trials)
    return pilot


def _search_levels(space: Space, driver: Driver, trials: int) -> Pilot | None:
    seed, stage = driver.settings.seed, "levels with relays" if space.relays else "levels"
    parts = driver.gather(stage, _PilotParts(LevelSearch(space, seed), Audit(space, seed)), space.strata + 1)
    return None if parts is None else Pilot(space, parts[:-1], parts[-1], trials + sum(p["trials"] for p in parts))


@dataclass(frozen=True)
class _PilotParts:
    search: LevelSearch
    audit: Audit

    def __call__(self, batch: int) -> dict[str, Any]:
        return self.search(batch) if batch < self.search.space.strata else self.audit(0)
