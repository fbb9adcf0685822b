"""Measures when the data reaches a counter, since a filter's latency is only a guess at what the receiver does."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from berflow.engine.analysis.correlation import BEYOND_CHANCE, PLAIN, PLAIN_BITS, chance, correlation, covariances
from berflow.engine.analysis.retiming import CLEARLY, FEWEST_BITS, Findings, Link, lag_words, reads_symbols
from berflow.engine.analysis.short_runs import ShortRun, affordable
from berflow.engine.model.block import data_rank, produced
from berflow.engine.planning.schedule import Step

FLAWLESS_BITS = 32  # at a BER of 1/4, where another shift could be better, so many are right once in 10,000 tries
SEARCH_BITS = (2048, 1 << 16)  # a first look, and one that finds the data under a BER of 0.48
SEARCH_WORK = 1 << 23  # nanoseconds, roughly: more finds the data under more errors, and slows every start
LEAST_REACH = 4096  # bits either way, where they are cheap: a state with no limit may hold more than its guard
LONGEST_RECORDED_REACH = 1 << 22  # bits; it bounds the memory and time of the correlation
BETTER = 1.1  # the ratio of correlations from which two shifts are no tie
NEAREST_FRAMINGS = 16  # other groupings that are tried round the planned one; each costs a short run


class Peak(NamedTuple):
    shift: int  # bits by which the data comes later than planned
    correlation: float
    planned: float  # the correlation at no shift


def align(link: Link) -> Findings:
    peak = None if _is_plainly_aligned(link) else _peak_elsewhere(link)
    if peak and (nominal := _without_timing_errors(link)) is not link:
        # A sampler that was told to be early or late must not have that undone.
        found = align(nominal)
        note = f"A sampler's `offset` reaches into another symbol, so the data is {lag_words(peak.shift, 'bit')}."
        timing = replace(found.timing, offsets=link.plan.timing.offsets)
        return replace(found, timing=timing, notes=found.notes or (note,))
    aligned = _reframed((_shifted(link, peak) if peak else None) or link)
    doubts: tuple[str, ...] = ()
    if peak and (left := peak if aligned is link else _peak_elsewhere(aligned)):
        doubts = (
            f"The data arrives about {lag_words(left.shift, 'bit')} than the blocks declare, so the wrong bits are "
            "compared, and no block's latency accounts for it. Look for a shift inside a frame or a word, or correct "
            "the `latency` of your own block.",
        )
    return Findings(aligned.plan.timing, lateness_notes(aligned), doubts)


def lateness_notes(link: Link) -> tuple[str, ...]:
    return tuple(
        f"Block '{path}': a short run shows that its data comes out {lag_words(items, 'sample')} than planned, "
        "so the receiver and the counter are timed by that."
        for path, items in link.plan.timing.lateness.items()
    )


def _is_plainly_aligned(link: Link) -> bool:
    """From as few periods as will tell, since a frame may be costly."""
    first, whole = (math.ceil(bits / link.bits_per_period) for bits in (FLAWLESS_BITS, PLAIN_BITS))
    run = ShortRun(link.schedule, max(whole, link.guard)).start(("alignment",), link.guard)
    bits = np.array(run.read(link.taps, first))
    if whole > first and abs(correlation(*bits)) < 0.99:
        bits = np.hstack([bits, run.read(link.taps, whole - first)])
    return abs(correlation(*bits)) > PLAIN


def _peak_elsewhere(link: Link) -> Peak | None:
    """The shift at which the bits agree best, if that is clearly better than none."""
    schedule, per_period = link.schedule, link.bits_per_period
    recorded = max(step.block.recording // step.firings for step in schedule.steps.values())
    is_endless = any(not math.isfinite(step.block.memory) for step in schedule.steps.values())
    cheap = affordable(schedule, per_period, 1, LEAST_REACH, SEARCH_WORK) if is_endless else 0
    reach = max(link.guard + 1, cheap, min(recorded, LONGEST_RECORDED_REACH // per_period))
    margin = reach * per_period
    # Bits that were decided together cannot slip apart: a turned constellation only looks as if they had.
    wire = link.counter.taps["received"].wire
    stride = link.word if produced(schedule.steps[wire.block].block, wire.port) == link.word else 1
    for periods in sorted({affordable(schedule, per_period, FEWEST_BITS, bits, SEARCH_WORK) for bits in SEARCH_BITS}):
        run = ShortRun(schedule, periods + 2 * reach).start(("alignment",), 0)
        received, sent = run.read(link.taps, periods + 2 * reach)
        received = received[margin:-margin]
        planned, scatter = correlation(received, sent[margin:-margin]), chance(received, sent[margin:-margin])
        found = covariances(received, sent)[0]
        found[np.arange(len(found)) % stride != 0] = 0
        # An inverted echo is no better a match for a link that works.
        found = found if planned > BEYOND_CHANCE * scatter else np.abs(found)
        best = np.flatnonzero(found >= 0.99 * found.max())  # a pattern that repeats gives equal peaks
        start = int(best[np.abs(best - margin).argmin()]) if len(best) else margin
        peak = correlation(received, sent[start : start + len(received)])
        if abs(peak) < BEYOND_CHANCE * scatter:
            continue
        if start == margin:
            break
        if abs(peak) > max(BETTER * abs(planned), abs(planned) + CLEARLY * scatter):
            return Peak(margin - start, peak, planned)
    return None


def _without_timing_errors(link: Link) -> Link:
    timing = link.plan.timing
    written = [path for path, block in link.samplers().items() if block.lateness and path not in timing.offsets]
    return link.retimed(replace(timing, offsets={**timing.offsets, **dict.fromkeys(written, 0.0)}))


def guesses_of(link: Link) -> list[Step]:
    """The steps whose latency may be other than declared: each remembers, or joins two paths of the data."""

    def is_guess(step: Step) -> bool:
        paths = sum(not data_rank(step.block.signals[name]) for name in step.taps)
        return bool(step.block.memory or step.block.history or step.block.latency or paths > 1)

    return list(filter(is_guess, link.receiving_steps))


def _shifted(link: Link, peak: Peak) -> Link | None:
    """The shift goes to a block that can have caused it, so that all the blocks after that one follow."""

    def items(step: Step) -> float:
        return peak.shift * link.items(step) / link.bits_per_period

    def is_unlikely(step: Step) -> tuple[bool, bool]:
        latency = step.block.latency + items(step)
        in_loop = link.schedule.stages[link.schedule.stage_index[step.path]].is_loop
        return in_loop, not 0 <= latency <= (max(step.block.memory, step.block.history) or math.inf)

    latest_first = guesses_of(link)[::-1]
    for step in sorted(latest_first, key=is_unlikely):
        if (moved := link.later(step.path, items(step))) is not None:
            size = abs(moved.score(link.trial_periods).correlation)
            if size > (abs(peak.correlation) + abs(peak.planned)) / 2:
                return moved
    return None


def _reframed(link: Link) -> Link:
    """A block that takes its items in the wrong groups garbles them, which no shift of the bits can show."""
    best, planned, least = link, None, math.inf
    for path, items in _other_framings(link):
        planned = planned or link.score(link.trial_periods)
        if planned.wrong <= CLEARLY**2:
            break
        if (moved := link.later(path, items)) is not None:
            score = moved.score(link.trial_periods)
            if score.beats(planned) and score.wrong < least:
                best, least = moved, score.wrong
    return best


def _other_framings(link: Link) -> Iterator[tuple[str, float]]:
    """Other latencies for the last guess before each block that takes several symbols at once."""
    guesses, seen = list(itertools.filterfalse(reads_symbols, guesses_of(link))), set()
    for step in reversed(guesses):
        framers = [each for each in link.framers(step) if each.path not in seen]
        seen |= {each.path for each in framers}
        readers = list(itertools.takewhile(reads_symbols, link.framers(step)))
        if all(map(reads_symbols, framers)) or link.is_written(step.path, "delay"):
            continue
        # The instant within a symbol is the sampler's own affair.
        stride = link.items(step) / readers[0].firings if readers else 1
        before = nx.ancestors(link.schedule.graph, step.path) | {step.path}
        chain = [(each.block, link.items(step) / each.firings) for each in reversed(guesses) if each.path in before]
        undone = np.cumsum([-block.latency * scale / stride for block, scale in chain])
        room = sum(max(block.memory, block.history) * scale / stride for block, scale in chain)
        possible = range(math.floor(undone[-1]), math.ceil(min(room + undone[-1], NEAREST_FRAMINGS)) + 1)
        nearest = [steps for steps in range(-NEAREST_FRAMINGS // 2, NEAREST_FRAMINGS // 2 + 1) if steps in possible]
        for steps in sorted({*nearest, *map(math.floor, undone)} - {0}, key=abs):
            yield step.path, steps * stride
