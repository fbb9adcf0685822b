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
SLACK = 1.1  # two right intervals hardly ever lie this far apart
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
        if estimate.ber and bid.name and any(estimate.interval[1] * SLACK < each.interval[0] for _, each in tried):
            doubt = Doubt(Cause.MISSED, "Another method found more errors, though it could not vouch for their rate.")
            stopped = "stalled" if estimate.stopped == "accuracy" else estimate.stopped
            estimate = replace(estimate, doubts=(*estimate.doubts, doubt), stopped=stopped)
        tried.append((bid, estimate))
        if estimate.stopped != "stalled":
            break
    best = _best(tried, obstacles)
    only_counts = obstacles and not any(bid.name for bid in bids)
    return best.noting(obstacles[-1]) if only_counts and (best.stopped == "time" or not best.errors) else best


def _best(tried: list[tuple[Bid, Estimate]], obstacles: list[str]) -> Estimate:
    """With all that the others have learnt. Advice on choosing a method or a bias is of no use here."""
    chosen, best = max(tried, key=lambda each: _merit(each[1]))
    counts = [each for bid, each in tried if not bid.name]  # each goes on from the one before
    low, high = best.interval
    if counts and counts[-1].trusted and not best.trusted:
        high = max(min(high, counts[-1].interval[1]), best.ber)
    failed = [f"{bid.name.capitalize()} could not vouch for a rate." for bid, _ in tried if bid.name and bid != chosen]
    return replace(
        best,
        interval=(low, high),
        trials=sum(each.trials for each in [*counts[-1:], *(each for bid, each in tried if bid.name)]),
        doubts=tuple(doubt._replace(cure="") for doubt in best.doubts),
        stopped=tried[-1][1].stopped,
        diagnostics=best.diagnostics
        | {"reason": " ".join([*obstacles, *dict.fromkeys(failed), chosen.reason]).strip()},
    )


def _is_out_of_sight(estimate: Estimate) -> bool:
    return estimate.has(Cause.TOO_SMALL) or 0 < estimate.ber < BEYOND_MONTE_CARLO


def _merit(estimate: Estimate) -> tuple[float, ...]:
    """A method that fails finds too few errors, not too many, so of untrusted rates the highest sure one is best."""
    is_sure = estimate.trusted and (estimate.errors >= FEWEST_COUNTED or estimate.method != "mc") and estimate.ber > 0
    is_done = is_sure and estimate.stopped in ("accuracy", "bits")
    least = estimate.interval[0] or estimate.ber / 10
    return is_done, is_sure, least, estimate.has(Cause.TOO_SMALL), estimate.trusted, estimate.bits
