"""Measures each hop of a relay by the method that suits it, and adds their rates.

A bit comes out wrong if an odd number of hops flip it. The hops' noise is independent, so two flip the same bit only
through the data, and hardly ever unless both have patterns that nearly always fail.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from berflow.engine.experiment import Experiment
from berflow.engine.hops import hops_of
from berflow.estimators.core.bids import Bid
from berflow.estimators.core.doubts import Cause, Doubt
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Estimate
from berflow.estimators.core.stopping import is_accurate
from berflow.estimators.table import module_of

SET_UP_TRIALS = 8000  # it bids just below the tilt, since no method does better on a whole relay
MOST_OVERLAP = 0.002  # of the rate, in bits that two hops flip


def separable_hops(experiment: Experiment) -> Sequence[Experiment]:
    hops = hops_of(experiment)
    reworded = [hop for hop in hops if experiment.bits_per_word not in (1, hop.bits_per_word)]
    # Runs of errors cannot be sorted into new words.
    return () if any(hop.correlation_periods for hop in reworded) else hops


def bids(experiment: Experiment, driver: Driver) -> Iterator[Bid]:
    if hops := separable_hops(experiment):
        reason = f"The data is regenerated on its way, so its {len(hops)} hops are measured apart and added."
        work = SET_UP_TRIALS * experiment.trial_work
        yield Bid("adding the hops", work, reason, lambda _: add_hops(experiment, hops, driver, "auto"))


def add_hops(experiment: Experiment, hops: Sequence[Experiment], driver: Driver, method: str) -> Estimate:
    found: list[Estimate] = []
    for number, hop in enumerate(hops):
        with driver.part(f"hop {number}", 1 / (len(hops) - number)) as part:
            # A hop that adds little to the sum need not be known closely.
            enough = driver.settings.accuracy / 4 * sum(each.ber for each in found)
            part.suffices = partial(_is_within, enough)
            found.append(module_of(method).run(hop, part))
    total, stops = _added(experiment, list(zip(hops, found, strict=True))), {each.stopped for each in found}
    if "bits" not in stops and is_accurate(total, driver.settings.accuracy):
        return replace(total, stopped="accuracy")
    if driver.halted or ("time" in stops and not total.has(Cause.MISSED)):
        return replace(total, stopped=driver.halted or "time")
    return replace(total, stopped=max(found, key=lambda each: each.ber).stopped if total.trusted else "stalled")


def _added(experiment: Experiment, hops: list[tuple[Experiment, Estimate]]) -> Estimate:
    ber, found = sum(each.ber for _, each in hops), [each for _, each in hops]
    counted = [(hop, each) for hop, each in hops if not (ber and each.has(Cause.TOO_SMALL))]
    doubts = [
        doubt._replace(text=f"In the hop up to '{_end(hop)}': {doubt.text}")
        for hop, each in counted
        for doubt in each.doubts
    ]
    # A hop fails on its worst pattern at most as often as its rate over that pattern's chance.
    worst_cases = sorted((each.ber / _rarest_pattern(hop), each.ber) for hop, each in hops)
    overlap = 2 * sum(case * ber if case < 0.5 else own for case, own in worst_cases[:-1])
    if overlap > MOST_OVERLAP * ber:
        doubts.append(Doubt(Cause.MISSED, "Two hops may fail on the same data, so their sum may be too high."))
    below, above = (math.hypot(*(each.interval[end] - each.ber for _, each in counted)) for end in (0, 1))
    rates = [{"last_block": _end(hop), "ber": each.ber, "method": each.method} for hop, each in hops]
    return Estimate(
        max(found, key=lambda each: each.ber).method,
        ber,
        (max(ber - below - overlap, 0.0), min(ber + above, 1.0)),
        sum(_word_rate(experiment.bits_per_word, hop, each) for hop, each in hops),
        sum(each.bits for each in found),
        sum(each.errors for each in found),
        sum(each.trials for each in found),
        tuple(doubts),
        diagnostics={"memory": experiment.memory, "hops": rates},
    )


def _is_within(width: float, estimate: Estimate) -> bool:
    return estimate.trusted and estimate.interval[1] - estimate.interval[0] <= width


def _end(hop: Experiment) -> str:
    return hop.schedule.steps[hop.counter].taps["received"].wire.block


def _rarest_pattern(hop: Experiment) -> float:
    source = hop.schedule.steps[hop.counter].taps["sent"].wire.block
    ones = hop.plan.signals[hop.schedule.steps[source].outputs()[0]].ones
    return max((min(ones, 1 - ones) or 1) ** len(hop.layout.reach[source]), 1e-300)


def _word_rate(bits: int, hop: Experiment, found: Estimate) -> float:
    """For words of another length, the wrong bits of one of the hop's words are taken to lie anywhere in it."""
    if not found.word_error_rate:
        return 0.0
    together = found.ber * hop.bits_per_word / found.word_error_rate
    return found.ber * bits / (1 + (together - 1) * min((bits - 1) / max(hop.bits_per_word - 1, 1), 1))
