"""The pilot: finds each decider's levels, and hands the failures that they do not lead to over to the mixture."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from berflow.engine.experiment import Experiment
from berflow.estimators.core.driver import Driver
from berflow.estimators.general.learning import Learnt
from berflow.estimators.general.mixture_method import learn_whole_trials
from berflow.estimators.splitting.chains import Level, affordable
from berflow.estimators.splitting.guide import Guide
from berflow.estimators.splitting.handover import Handover, PartWorths
from berflow.estimators.splitting.levels import LevelSearch, MarginScales
from berflow.estimators.splitting.repeats import Climb, Ladder
from berflow.estimators.splitting.space import Space
from berflow.estimators.weighted.trust import MOST_MISSED

# In a repeat, over all ladders. A loose accuracy takes fewer, so that the fewest repeats do not far overshoot it.
FEWEST_SEEDS, MOST_SEEDS = 300, 600
SEEDS_FOR_EACH_LEVEL = 0.3  # times 1 / accuracy², which reaches the accuracy in about 25 repeats
LEAST_SHARE = 0.15  # of the seeds, for a ladder that counts at all: the pilot is only good to a factor of three
NEGLIGIBLE_SHARE = 1e-4  # of the errors: a ladder that the pilot puts below this is not climbed
HEAVIEST_HANDED = 600  # times the error rate: one of the mixture's draws then adds at most a third to a repeat
LEAST_REACHED = 0.25  # of a part's worth; the levels do not lead to a part of which the pilot found less


@dataclass(frozen=True)
class Pilot:
    spaces: list[Space]
    searches: list[dict[str, Any]]  # for each decider, each stratum's
    learnt: Learnt
    handover: Handover
    trials: int

    @property
    def errors(self) -> float:
        """Wrong bits in a trial, roughly."""
        return sum(search["errors"] for search in self.searches if search["outcome"] == "reached")

    @property
    def unresolved(self) -> list[dict[str, Any]]:
        """The ladders that may hold errors which were not reached."""
        failed = (search for search in self.searches if search["outcome"] in ("stalled", "deep"))
        return [search for search in failed if search["probability"] > NEGLIGIBLE_SHARE * self.errors]

    @property
    def is_covered(self) -> bool:
        """Whether the mixture reaches every failure, with weights that a repeat can take."""
        findings = self.learnt.findings
        return self.learnt.is_complete and findings.above(self.handover.log_limit) <= MOST_MISSED * findings.total

    def climbs(self, accuracy: float) -> list[Climb]:
        """One for each decider."""
        shares = {
            index: max(search["errors"] / self.errors, LEAST_SHARE)
            for index, search in enumerate(self.searches)
            if search["outcome"] == "reached" and search["probability"] > NEGLIGIBLE_SHARE * self.errors
        }
        levels = max(len(self.searches[index]["levels"]) for index in shares)
        wanted = min(max(round(SEEDS_FOR_EACH_LEVEL * levels / accuracy**2), FEWEST_SEEDS), MOST_SEEDS)
        seeds, climbs = affordable(self.spaces[0], wanted) / min(sum(shares.values()), 1 + LEAST_SHARE), []
        for number, space in enumerate(self.spaces):
            own = {index: self.searches[index] for index in shares if index // space.strata == number}
            ladders = [
                Ladder(
                    index % space.strata, [Level(*each) for each in search["levels"]], math.ceil(seeds * shares[index])
                )
                for index, search in own.items()
            ]
            directions = [row for search in own.values() for row in search["directions"]]
            climbs.append(Climb(space, ladders, Guide.from_json(directions, space.dimension)))
        return climbs


def run_pilot(experiment: Experiment, driver: Driver) -> Pilot | None:
    """None if the run halts first."""
    (chances, learnt), seed = learn_whole_trials(experiment, driver), driver.settings.seed
    last = Space(experiment, chances.variates, experiment.deciders[-1:])
    if not (scaling := driver.once("margin scales", MarginScales(last, seed))):
        return None
    last = replace(last, deciders=scaling["deciders"])
    spaces = [replace(last, decider=index) for index in range(len(last.deciders) - 1)]
    spaces.append(replace(last, scales=scaling["scales"] and np.array(scaling["scales"])))
    handover = Handover(learnt.mixture, math.inf, np.zeros(len(learnt.mixture.parts)))
    searches = driver.gather("levels", LevelSearch(spaces, handover, seed), len(spaces) * last.strata)
    if not searches or not (parts := driver.once("worths", PartWorths(chances, handover, seed))):
        return None
    reached = np.sum([search["worths"] for search in searches], axis=0)
    worths = np.array(parts["worths"])
    handed = reached < LEAST_REACHED * worths
    log_limit = math.log(HEAVIEST_HANDED * (reached.sum() + worths @ handed) or 1)
    handover = replace(handover, log_limit=log_limit, handed=handed)
    trials = learnt.trials + sum(stage["trials"] for stage in (scaling, parts, *searches))
    return Pilot(spaces, searches, learnt, handover, trials)
