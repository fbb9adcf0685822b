"""Takes the methods' bids, cheapest first. One that cannot earn trust hands over to the next."""

import math
from dataclasses import replace

from berflow.engine.experiment import Experiment
from berflow.estimators.core.bids import Bid, Obstacle, is_stuck
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.table import MODULES, module_of

PATIENCE = 500_000  # trials that a method gets to earn trust: about a second of a simple link
MOST_VARIANCE = 5000  # of a trial over the squared mean; that is splitting's at 1e-12, so no fast method is worse
FEWEST_COUNTED = 10  # errors, for a count to say more than an untrusted estimate does
BEYOND_MONTE_CARLO = 1e-10  # a BER that a minute cannot show


def gather_bids(experiment: Experiment, driver: Driver, *, leave: tuple[str, ...] = ()) -> tuple[list[Bid], list[str]]:
    """The bids in order of cost, and why the other methods make none."""
    modules = (module_of(name) for name in MODULES if name not in leave)
    offers = [offer for module in modules if hasattr(module, "bids") for offer in module.bids(experiment, driver)]
    bids = sorted((offer for offer in offers if isinstance(offer, Bid)), key=lambda bid: bid.work)
    return bids, list(dict.fromkeys(offer.text for offer in offers if isinstance(offer, Obstacle)))


def run(experiment: Experiment, driver: Driver) -> Estimate:
    bids, obstacles = gather_bids(experiment, driver)
    tried: list[tuple[Bid, Estimate]] = []

    def is_hopeless(estimate: Estimate) -> bool:
        trials = estimate.bits / experiment.bits_per_period
        variance = trials / (estimate.diagnostics.get("effective_sample_size") or 1)
        return (
            is_stuck(estimate)
            or (trials >= PATIENCE / 5 and variance > MOST_VARIANCE)
            or (trials >= PATIENCE and not estimate.trusted)
        )

    for bid in bids:
        if math.isinf(bid.work) and any(_is_out_of_sight(estimate) for _, estimate in tried):
            break
        estimate = bid.run(is_hopeless)
        if estimate.ber and bid.name and any(estimate.interval[1] < earlier.interval[0] / 1.1 for _, earlier in tried):
            text = "Another method found more errors, though it could not vouch for their rate."
            stopped = "stalled" if estimate.stopped == "accuracy" else estimate.stopped
            estimate = replace(estimate, doubts=(*estimate.doubts, Doubt(Cause.MISSED, text)), stopped=stopped)
        tried.append((bid, estimate))
        if estimate.stopped != "stalled":
            break
    bid, best = max(tried, key=lambda each: _merit(each[1]))
    passed_over = [
        f"{each.name.capitalize()} could not vouch for a rate." for each, _ in tried if each.name and each is not bid
    ]
    counted = [best, *(each for _, each in tried if each.method == "mc" and not best.trusted and each.trusted)]
    best = replace(
        best,
        interval=(best.interval[0], max(min(best.interval[1], *(each.interval[1] for each in counted)), best.ber)),
        trials=sum(
            {(way.name, way.name and way.reason): each.trials for way, each in tried}.values()
        ),  # a count goes on
        doubts=tuple(doubt._replace(cure="") for doubt in best.doubts),
        stopped=estimate.stopped,
        diagnostics=best.diagnostics | {"reason": " ".join([*obstacles, *passed_over, bid.reason])},
    )
    lacks_time = not any(bid.name for bid in bids) and obstacles and (best.stopped == "time" or not best.errors)
    return best.noting(obstacles[0] if experiment.why_no_trials else obstacles[-1]) if lacks_time else best


def _is_out_of_sight(estimate: Estimate) -> bool:
    return estimate.has(Cause.TOO_SMALL) or 0 < estimate.ber < BEYOND_MONTE_CARLO


def _merit(estimate: Estimate) -> tuple[float, ...]:
    """A method that fails finds too few errors, not too many, so of untrusted rates the highest sure one is best."""
    is_sure = estimate.trusted and (estimate.errors >= FEWEST_COUNTED or estimate.method != "mc") and estimate.ber > 0
    is_done = is_sure and estimate.stopped in ("accuracy", "bits")
    least = estimate.interval[0] or estimate.ber / 10
    return is_done, is_sure, least, estimate.has(Cause.TOO_SMALL), estimate.trusted, estimate.bits
