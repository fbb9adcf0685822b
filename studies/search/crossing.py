"""The value of any parameter that gives a wanted BER: rough estimates close in on it, and fine ones place it."""

import math
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

from berflow.estimators.core.estimate import Estimate
from berflow.studies.search.curve import Curve
from berflow.studies.search.explorer import Explorer, Finding, Sample
from berflow.studies.search.minimum import SCAN, lowest, narrow

FIRST_LOOKS = (1 / 3, 2 / 3)  # the ends come last, since the BER there is often extreme and slow to estimate
OVERSHOOT = 1.3
NEAR = 0.15  # in ln BER
RISE = 0.6  # of ln BER from the centre to each of the two estimates that give the slope
SLOPE_LOOSENESS = 3  # their accuracy, over the centre's
MISFIT = 0.02  # of ln BER there, which stands for the terms beyond a parabola
NARROWEST = 1e-7  # of the range
MOST_STEPS = 30
MOST_FITS = 5


class Bracket(NamedTuple):
    """Two samples on either side of the target."""

    low: Sample
    high: Sample
    warnings: tuple[str, ...] = ()

    def guess(self, target: float) -> float:
        """A straight line in the Q factor, which most links follow over any number of decades."""
        if not (self.low.estimate.ber and self.high.estimate.ber):
            return (self.low.position + self.high.position) / 2
        return _secant(self.low, self.high, target)


def find_bracket(explorer: Explorer, target: float, ends_too: bool = False) -> Bracket | Finding:
    """A finding says that there is none."""
    first = {explorer.question.snapped(position) for position in (*FIRST_LOOKS, *((0, 1) if ends_too else ()))}
    one, *_, other = [_rough(explorer, position, target) for position in sorted(first)] * 2
    leads = [0.0, 1.0]
    if one.estimate.ber and other.estimate.ber and (one.exceeds(other) or other.exceeds(one)):
        guess = 0.5 + OVERSHOOT * (_secant(one, other, target) - 0.5)
        leads = [guess, *sorted(leads, key=lambda end: abs(end - guess))]
    for position in (*leads, *SCAN):
        if _brackets(explorer.samples, target):
            break
        if all(sample.position != explorer.question.snapped(position) for sample in explorer.samples):
            _rough(explorer, position, target)
    if all(sample.estimate.ber > target for sample in explorer.samples) and 0 < lowest(explorer.samples).position < 1:
        narrow(explorer, enough=math.log(target))
    if not _brackets(explorer.samples, target):
        nearest = _nearest(explorer.samples, target)
        if abs(nearest.log_ber - math.log(target)) < 3 * nearest.deviation < math.inf:
            explorer.samples.remove(nearest)
            explorer.fine(nearest.position)
    if not (brackets := _brackets(explorer.samples, target)):
        return _out_of_range(explorer, target)
    if len(brackets) == 1:
        return brackets[0]
    low, high = (explorer.place(sample.position) for sample in brackets[-1][:2])
    warning = f"The BER also passes {target:.3g} between {low} and {high}. Narrow the range to find that value."
    return brackets[0]._replace(warnings=(warning,))


def find_crossing(explorer: Explorer, target: float, bracket: Bracket) -> Finding:
    question, previous, lopsided = explorer.question, None, 0
    for _ in range(MOST_STEPS):
        low, high, _ = bracket
        middle = (low.position + high.position) / 2
        if question.whole and question.number(high.position) - question.number(low.position) == 1:
            return _between_whole_numbers(explorer, target, bracket)
        if high.position - low.position < NARROWEST:
            break
        guess = bracket.guess(target)
        if previous and low.estimate.ber and high.estimate.ber:
            # The two nearest samples give a better line than a bracket with one end far away.
            nearest = sorted(explorer.samples, key=lambda sample: abs(sample.log_ber - math.log(target)))[:2]
            better = _secant(nearest[0], nearest[1], target)
            guess = better if low.position < better < high.position else guess
        guess = question.snapped(middle if lopsided >= 2 else guess)
        if not low.position < guess < high.position:
            guess = middle
        sample = _rough(explorer, guess, target)
        miss = abs(sample.log_ber - math.log(target))
        if not question.whole and miss < NEAR + min(2 * sample.deviation, 0.5):
            return _refined(explorer, target, sample, bracket)
        lopsided = lopsided + 1 if previous and miss > previous / 2 else 0
        previous = miss
        is_like_low = (sample.estimate.ber > target) == (low.estimate.ber > target)
        bracket = bracket._replace(low=sample) if is_like_low else bracket._replace(high=sample)
    low, high, _ = bracket
    jump = (
        f"The BER jumps from {low.estimate.ber:.3g} to {high.estimate.ber:.3g} at "
        f"{explorer.place(high.position)}, so no value gives {target:.3g}. This one stays below it."
    )
    warnings = explorer.doubts([low, high]) or (jump,)
    return Finding(lowest([low, high]).position, low.position, high.position, warnings, False)


def _refined(explorer: Explorer, target: float, near: Sample, bracket: Bracket) -> Finding:
    """A parabola through a fine estimate at the centre and a looser one on either side."""
    level, accuracy = math.log(target), explorer.settings.accuracy
    slope = _slope(explorer.samples, near)
    reach = min(RISE / abs(slope), 0.25)
    centre = min(max(near.position + (level - near.log_ber) / slope, bracket.low.position), bracket.high.position)
    sides: list[Sample] = []
    for _ in range(MOST_FITS):
        if not sides or min(abs(centre - side.position) for side in sides) < reach / 2 or not _spans(sides, centre):
            offsets = (1, 2) if centre < reach / 2 else (-2, -1) if centre > 1 - reach / 2 else (-1, 1)
            sides = [explorer.fine(centre + offset * reach, SLOPE_LOOSENESS) for offset in offsets]
        middle = explorer.fine(centre)
        samples = [middle, *sides]
        if doubts := explorer.doubts(samples):
            return Finding(centre, bracket.low.position, bracket.high.position, doubts, False)
        deviations = [middle.deviation, *(math.hypot(side.deviation, MISFIT) for side in sides)]
        curve = Curve.fit([s.position for s in samples], [s.log_ber - level for s in samples], deviations, 2)
        root = min(curve.zeros(), key=lambda zero: abs(zero - middle.position), default=None)
        if root is None or not (sides[0].exceeds(sides[1]) or sides[1].exceeds(sides[0])):
            if reach >= 0.5:
                break
            reach, sides = min(3 * reach, 0.5), []
            continue
        centre = min(max(root, centre - 2 * reach, 0), centre + 2 * reach, 1)
        if abs(middle.log_ber - level) < max(3 * middle.deviation, 2 * accuracy):
            low, high = curve.may_be_zero(root)
            if max(root - low, high - root) > 1.5 * reach or high < 0 or low > 1:
                break
            return Finding(centre, max(low, 0), min(high, 1), bracket.warnings)
    warning = (
        f"The BER stays so close to {target:.3g} round {explorer.place(centre)}, or is so uneven there, that "
        "the value cannot be placed. Ask for a finer --accuracy, or sweep it."
    )
    return Finding(centre, 0, 1, (warning,), False)


def _between_whole_numbers(explorer: Explorer, target: float, bracket: Bracket) -> Finding:
    """The last number that meets the target. The interval takes in those too near the target to tell."""
    question = explorer.question
    good, bad = sorted(bracket[:2], key=lambda sample: sample.log_ber)
    towards_bad = 1 if bad.position > good.position else -1
    samples: dict[float, Sample] = {}

    def first_sure(start: Sample, way: int) -> float:
        number, stride = question.number(start.position), 1
        while True:
            sample = samples[number] = explorer.fine(question.position(number))
            low, high = sample.estimate.interval
            is_sure = low > target if way == towards_bad else high <= target
            if is_sure or not sample.estimate.trusted or number == question.number(way):
                return number - way if is_sure and way == towards_bad else number
            number, stride = min(max(number + way * stride, question.low), question.high), 2 * stride

    ends = sorted(map(question.position, (first_sure(good, -towards_bad), first_sure(bad, towards_bad))))
    meeting = [sample.position for sample in samples.values() if sample.estimate.ber <= target]
    position = max(meeting, key=lambda each: towards_bad * each, default=good.position)
    doubts = explorer.doubts([sample for sample in samples.values() if not sample.estimate.trusted])
    note = f"{question.name} takes whole numbers: this is the last whose BER is at most {target:.3g}."
    return Finding(position, ends[0], ends[1], (*doubts, note, *bracket.warnings), not doubts)


def _rough(explorer: Explorer, position: float, target: float) -> Sample:
    def settles(found: Estimate) -> bool:
        return found.interval[1] < target / 2 or (found.interval[0] > 2 * target and (found.relative_error or 1) < 0.5)

    return explorer.rough(position, settles)


def _brackets(samples: list[Sample], target: float) -> list[Bracket]:
    pairs = pairwise(sorted(samples, key=lambda sample: sample.position))
    return [Bracket(low, high) for low, high in pairs if (low.estimate.ber > target) != (high.estimate.ber > target)]


def _secant(one: Sample, other: Sample, target: float) -> float:
    a, b, goal = (NormalDist().inv_cdf(min(ber, 0.999)) for ber in (one.estimate.ber, other.estimate.ber, target))
    return one.position + (other.position - one.position) * ((goal - a) / (b - a) if a != b else 0.5)


def _slope(samples: list[Sample], near: Sample) -> float:
    """Of ln BER, from the nearest sample that differs clearly."""
    others = [each for each in samples if each.position != near.position and each.estimate.ber]
    clear = [each for each in others if abs(each.log_ber - near.log_ber) > RISE] or others
    other = min(clear, key=lambda each: abs(each.position - near.position), default=None)
    return (other and (other.log_ber - near.log_ber) / (other.position - near.position)) or 1.0


def _spans(sides: list[Sample], position: float) -> bool:
    return sides[0].position < position < sides[1].position


def _nearest(samples: list[Sample], target: float) -> Sample:
    return min(samples, key=lambda sample: abs(sample.log_ber - math.log(target)))


def _out_of_range(explorer: Explorer, target: float) -> Finding:
    samples, name = explorer.samples, explorer.question.name
    nearest = _nearest(samples, target)
    side = "above" if nearest.estimate.ber > target else "below"
    if not nearest.estimate.ber and nearest.estimate.interval[1] > target:
        warning = f"No errors were seen from {explorer.place(0)} to {explorer.place(1)}. Move the range, or run longer."
        return Finding(nearest.position, 0, 1, (warning,), False)
    if nearest.estimate.ber and not any(one.exceeds(other) for one in samples for other in samples):
        detail = f"It is flat, and does not measurably depend on {name}."
    elif 0 < nearest.position < 1:
        detail = f"It comes nearest at about {explorer.place(nearest.position)}, so change something else."
    else:
        detail = f"It comes nearest at the end of the range, {explorer.place(nearest.position)}: widen the range."
    warning = f"The target is outside the range: the BER stays {side} {target:.3g}. {detail}"
    return Finding(nearest.position, 0, 1, (warning,), False)
