"""The least BER over any parameter: rough estimates close in on it, and a polynomial through fine ones places it."""

import math

import numpy as np

from berflow.estimators.core.estimate import Estimate
from berflow.studies.search.curve import Curve
from berflow.studies.search.explorer import Explorer, Finding, Sample

SCAN = (0.5, 0.25, 0.75, 0.0, 1.0)
LEAST_RISE, MOST_RISE = 0.5, 2.0  # of ln BER at the edges of the window that is fitted
MOST_FITTED_RISE = 3.5
FITTED_POINTS = 7
MOST_WHOLE_POINTS = 12
NARROWEST = 1e-5  # of the range
MOST_STEPS = 40
MOST_WINDOWS = 4
MOST_HALVINGS = 3


def find_minimum(explorer: Explorer) -> Finding:
    for position in SCAN:
        look(explorer, position)
    question = explorer.question
    for _ in range(MOST_WINDOWS):
        low, high = narrow(explorer)
        if not (best := lowest(explorer.samples)).estimate.ber:
            return _out_of_reach(explorer, low, high)
        if question.whole and question.number(high) - question.number(low) < MOST_WHOLE_POINTS:
            numbers = range(int(question.number(low)), int(question.number(high)) + 1)
            return _among(explorer, [explorer.fine(question.position(number)) for number in numbers])
        fitted = _survey(explorer, low, high)
        if doubts := explorer.doubts(fitted):
            return Finding(lowest(fitted).position, low, high, doubts, False)
        if np.ptp([sample.log_ber for sample in fitted]) < MOST_FITTED_RISE:
            return _fitted(explorer, fitted)
        if high - low < 4 * NARROWEST:
            break
    warning = f"The BER changes too abruptly near {explorer.place(best.position)} to place its least. Sweep it there."
    return Finding(best.position, low, high, (warning,), False)


def lowest(samples: list[Sample]) -> Sample:
    """Of several with no errors, the middle one."""
    least = min(sample.log_ber for sample in samples)
    ties = sorted((sample for sample in samples if sample.log_ber == least), key=lambda sample: sample.position)
    return ties[len(ties) // 2]


def look(explorer: Explorer, position: float) -> bool:
    """Take a rough estimate there, unless there is one already."""
    if any(sample.position == explorer.question.snapped(position) for sample in explorer.samples):
        return False
    bound = min((sample.estimate.interval[1] for sample in explorer.samples), default=1.0)
    target = explorer.question.target or 0.0

    def settles(found: Estimate) -> bool:
        return found.interval[0] > bound * math.exp(MOST_RISE) or found.interval[1] < target / 2

    explorer.rough(position, settles)
    return True


def narrow(explorer: Explorer, enough: float = -math.inf) -> tuple[float, float]:
    """A window round the lowest sample, at whose edges the BER has risen clearly but not far.

    It ends early once ln BER is below `enough`, or no errors are seen.
    """
    for _ in range(MOST_STEPS):
        best = lowest(explorer.samples)
        (inner_low, low), (inner_high, high) = (_edge(explorer.samples, best, side) for side in (-1, 1))
        steep = [
            (edge.position + inner.position) / 2
            for inner, edge in sorted([(inner_low, low), (inner_high, high)], key=lambda pair: -pair[1].log_ber)
            if edge.log_ber - best.log_ber > MOST_RISE and abs(edge.position - inner.position) > NARROWEST
        ]
        # Two samples of like height may stand on either side of a deep valley.
        inside = sorted({each.position for each in explorer.samples if low.position <= each.position <= high.position})
        gaps = np.diff(inside)
        if steep and gaps.max() > 0.6 * gaps.sum():
            steep.insert(0, inside[gaps.argmax()] + gaps.max() / 2)
        if best.log_ber <= enough or not any(look(explorer, position) for position in steep):
            break
    return low.position, high.position


def at_an_end(explorer: Explorer, end: float) -> str:
    return f"The BER is least at the end of the range, {explorer.place(end)}. It may fall further: widen the range."


def _edge(samples: list[Sample], best: Sample, side: int) -> tuple[Sample, Sample]:
    """On one side of the best: the first sample that is clearly higher, or else the last; and the one before it."""
    beyond = [sample for sample in samples if side * (sample.position - best.position) > 0]
    inner = edge = best
    for sample in sorted(beyond, key=lambda sample: side * sample.position):
        inner, edge = edge, sample
        if sample.log_ber - best.log_ber > LEAST_RISE and sample.exceeds(best, 2):
            break
    return inner, edge


def _survey(explorer: Explorer, low: float, high: float) -> list[Sample]:
    """Fine estimates across a window, which is halved round the least until a cubic follows them."""
    for _ in range(MOST_HALVINGS + 1):
        samples = [explorer.fine(position) for position in np.linspace(low, high, FITTED_POINTS)]
        if explorer.doubts(samples) or explorer.question.whole:
            break
        cubic, slack = _curve(samples, 3), explorer.settings.accuracy / 4
        if all(abs(cubic(each.position) - each.log_ber) < slack + 1.5 * each.deviation for each in samples):
            break
        width = (high - low) / 2
        high = min(max(_curve(samples, 4).lowest() + width / 2, width), 1)
        low = high - width
    return samples


def _curve(samples: list[Sample], degree: int) -> Curve:
    positions, values, deviations = zip(*((s.position, s.log_ber, s.deviation) for s in samples), strict=True)
    return Curve.fit(positions, values, deviations, degree)


def _fitted(explorer: Explorer, samples: list[Sample]) -> Finding:
    """A fit of the next degree tells how much the choice of the degree matters."""
    curve = _curve(samples, 4)
    position, (first, last) = curve.lowest(), curve.domain
    misfit = 2 * abs(_curve(samples, 5).lowest() - position)
    low, high = (math.hypot(end - position, misfit) for end in curve.slope().may_be_zero(position))
    return _judged(explorer, samples, position, max(position - low, first), min(position + high, last))


def _among(explorer: Explorer, samples: list[Sample]) -> Finding:
    best = lowest(samples)
    rivals = [sample.position for sample in samples if sample is best or not sample.exceeds(best, 2)]
    if doubts := explorer.doubts(samples):
        return Finding(best.position, samples[0].position, samples[-1].position, doubts, False)
    return _judged(explorer, samples, best.position, min(rivals), max(rivals))


def _judged(explorer: Explorer, samples: list[Sample], position: float, low: float, high: float) -> Finding:
    """Where an edge of the window is no worse than the best, the least may lie anywhere up to a clear rise."""
    best = lowest(samples)
    level = [sample.position for sample in samples if not sample.exceeds(best)]
    edges = [edge.position for edge in (samples[0], samples[-1]) if edge.position in level]
    if edges == [0, 1] and len(level) == len(samples):
        warning = (
            f"The BER is flat: it does not measurably depend on {explorer.question.name} in this range. "
            "Widen the range, or ask for a finer --accuracy."
        )
        return Finding(0.5, 0, 1, (warning,), False)
    sides = [side for side, edge in ((-1, samples[0]), (1, samples[-1])) if edge.position in edges]
    if reach := [_edge(explorer.samples, best, side)[1].position for side in sides]:
        low, high = min(low, *level, *reach), max(high, *level, *reach)
    ends = [end for end in reach if end in (0, 1) and end in edges]
    if position in (0, 1):
        return Finding(position, low, high, (at_an_end(explorer, position),))
    notes = (f"The BER is as low at the end of the range, {explorer.place(end)}: widen the range." for end in ends)
    return Finding(position, low, high, tuple(notes))


def _out_of_reach(explorer: Explorer, low: float, high: float) -> Finding:
    best = lowest(explorer.samples)
    return Finding(best.position, low, high, explorer.doubts([best]), False)
