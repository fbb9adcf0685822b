"""How far apart errors must be to be independent, measured from the errors themselves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from berflow.engine.analysis.retiming import Link
from berflow.engine.analysis.short_runs import ShortRun, affordable, noise_steps
from berflow.engine.base.signals import Array
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.planning.schedule import Tap
from berflow.engine.running.machine import Machine

SCALES, SCALE_STEP = 10, 4  # the longest group is 4^9 of the shortest, and so outlasts a batch
BEYOND_CHANCE = 3.5  # standard deviations by which longer groups must raise the variance
ENOUGH_GROUPS = 30  # to know a variance within a quarter
TREND = 4.5  # standard deviations; a run looks after every batch, so this is strict
MATERIAL_TREND = 0.1  # of all errors, between the batches' halves; a long run would otherwise flag any trifle

KICKS, KICK_SPACING = 256, 128  # enough bursts to size them, and the words between two for one to die out
KICKING_WORK = 1 << 25  # nanoseconds, roughly: a costly diagram gets fewer kicks, so that it starts soon
KICK_SIZES = 1.4 ** np.arange(2, 20)  # factors on the noise, 2 to 600, in steps that overshoot little
TRIAL_KICKS, TRIAL_ERRORS = 16, 3  # a size is enough once it makes that many errors: larger ones would be unnatural
RAREST_UNIFORM = 1e-12  # far enough out to set off a rare event, and 1 less it is still below 1
PROVOKED_GROUP = 64  # words: half the kicks' spacing, so that no group holds two kicks


def spread_sums(errors: Array, group: int, periods: int) -> tuple[float, ...]:
    """What `Spread` needs to know of one batch, from the errors in each of its groups. Batches' sums add up."""
    errors, sizes = errors.astype(float), np.diff(np.minimum(group * np.arange(len(errors) + 1.0), periods))
    half = periods // group // 2
    rise = errors[half : 2 * half].sum() - errors[:half].sum()
    sums = [errors.sum(), periods, rise, rise**2]
    for _ in range(SCALES):
        sums += [(errors * errors).sum(), (errors * sizes).sum(), (sizes * sizes).sum()]
        starts = np.arange(0, len(errors), SCALE_STEP)
        errors, sizes = np.add.reduceat(errors, starts), np.add.reduceat(sizes, starts)
    return tuple(map(float, sums))


class Spread(NamedTuple):
    """Of the count of errors, over groups that are lengthened for as long as that raises it by more than chance."""

    dispersion: float  # its variance over its mean: 1 for errors that are rare and scattered
    bursts: float  # how many independent events the count is worth
    trend: int  # 1 if errors are clearly commoner late in a batch, -1 if early, and else 0

    @classmethod
    def of(cls, sums: Sequence[float]) -> "Spread":
        errors, periods, rise, rise_squares, *rest = sums
        rate, scales = errors / periods, []
        for squares, products, sizes in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            if (groups := periods**2 / sizes) > 1.5:
                scales.append(((squares - 2 * rate * products + rate**2 * sizes) / (1 - 1 / groups), groups))
        variance, most_bursts, chosen = scales[0][0] if scales else 0.0, math.inf, 0
        for index, (found, groups) in enumerate(scales):
            if found > variance * _by_chance(groups - 1):
                variance, most_bursts, chosen = found, groups, index
        # Bursts that straddle groups hide a little of the variance, and the next scale has a quarter of those.
        for found, groups in scales[chosen + 1 : chosen + 2]:
            variance = max(variance, found) if groups >= ENOUGH_GROUPS else variance
        has_trend = abs(rise) > max(TREND * math.sqrt(rise_squares), MATERIAL_TREND * errors)
        bursts = min(most_bursts, errors**2 / variance) if variance > 0 else errors
        return cls(variance / max(1, errors), bursts, int(math.copysign(has_trend, rise)))


def _by_chance(freedom: float) -> float:
    """The most that chance multiplies a variance by, after Wilson and Hilferty (1931)."""
    ninth = 2 / (9 * freedom)
    return (1 - ninth + BEYOND_CHANCE * math.sqrt(ninth)) ** 3


def provoked_burst(link: Link) -> float | None:
    """The wrong words that come together when the noise of a single word is made large; None if none comes."""
    schedule, words = link.schedule, link.counter.firings
    noise, draws = noise_steps(schedule, link.counter.path), uniform_stream("kicks")
    size, spacing = 1.0, 0  # no kicks in the guard

    def kick(machine: Machine) -> None:
        kicked = slice(-machine.program.periods_done % spacing, None, spacing) if spacing else slice(0)
        for path in noise:
            machine.normals[path].reshape(machine.capacity, -1)[kicked] *= size
            uniforms = machine.uniforms[path].reshape(machine.capacity, -1)[kicked]
            choice = draws.draw(uniforms.size).reshape(uniforms.shape)
            uniforms[choice < 1 / 8], uniforms[choice > 7 / 8] = RAREST_UNIFORM, 1 - RAREST_UNIFORM

    if not noise:
        return None
    periods = affordable(schedule, words, KICK_SPACING, KICKS * KICK_SPACING, KICKING_WORK)
    run, taps = ShortRun(schedule, periods // 8, kick), [Tap(link.counter.outputs()[0], 0)]
    run.start(("bursts",), link.guard)
    for size in KICK_SIZES:  # noqa: B007 (kick reads it)
        spacing = math.ceil(PROVOKED_GROUP / words)
        if np.count_nonzero(run.read(taps, TRIAL_KICKS * spacing)[0]) < TRIAL_ERRORS:
            continue
        spacing = math.ceil(KICK_SPACING / words)
        wrong = run.read(taps, periods)[0] != 0
        by_group = np.add.reduceat(wrong, np.arange(0, len(wrong), PROVOKED_GROUP), dtype=int)
        if np.count_nonzero(by_group) * TRIAL_KICKS >= TRIAL_ERRORS * periods / spacing:  # it was no luck
            return max(1.0, Spread.of(spread_sums(by_group, PROVOKED_GROUP, len(wrong))).dispersion)
    return None
