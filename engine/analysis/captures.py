"""Finds a recorded pattern in a captured waveform, as a BER tester does: at any place, and of either polarity."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from berflow.engine.analysis.alignment import lateness_notes
from berflow.engine.analysis.correlation import BEYOND_CHANCE, PLAIN, chance, correlation, covariances
from berflow.engine.analysis.retiming import CLEARLY, Findings, Link, Score, counted, lag_words, reads_symbols
from berflow.engine.analysis.short_runs import feeders
from berflow.engine.base.signals import Array
from berflow.engine.model.roles import Recording
from berflow.engine.planning.schedule import Step
from berflow.engine.planning.timing import Excerpt

MOST_BITS = 1 << 22  # of a capture that are searched; more would slow the start
PIECES = 16  # in which a slip is looked for; more would place it better, with fewer bits to tell it by
SHORTEST_PIECE, LONGEST_SEARCH = 128, 1 << 14  # bits: enough for a match to beat chance, and more than any needs
LONG_PATTERN, NEAR = 1 << 17, 1024  # bits; so long a pattern is first searched near the last match
WIDEST_GRAY_WORD = 12  # bits; a longer word is no point of a constellation
SYMBOL_PHASES = 16  # tried within a symbol, so one is within 1/32 of the best
# Log likelihood ratios for bits that hold no pattern: up to any place, and up to the pattern's own first bit.
# Chance passes x with a probability of exp(-x) at most, and one place needs less than the best of many.
EVIDENCE, LIKELY_EVIDENCE = 25.0, 8.0
LUCKY_BITS = 16  # guesses are right so many times in a row once in 65,536
MOST_PHASES = 512  # tried within a frame; each costs a short run


class Sync(NamedTuple):
    """Where a pattern lies in some received bits."""

    place: int  # of the first received bit, in the pattern
    inverted: tuple[bool, ...]  # for each place in a word

    def expected(self, pattern: Array, first: int, count: int) -> Array:
        return Excerpt((self.place + first) % len(pattern), count, self.inverted).of(pattern)

    def match(self, pattern: Array, first: int, bits: Array) -> float:
        """In standard deviations of chance."""
        expected = self.expected(pattern, first, len(bits))
        return correlation(bits, expected) / chance(bits, expected)


def is_capture(link: Link) -> bool:
    """Whether the counter is sent a recorded pattern, and receives what other recordings make."""
    pattern = link.counter.taps["sent"].wire.block
    is_apart = pattern not in feeders(link.schedule, link.counter.taps["received"])
    return isinstance(link.schedule.steps[pattern].block, Recording) and is_apart and bool(_captures(link))


def synchronise(link: Link) -> Findings:
    """Cuts the pattern to the capture, so that the two start again together."""
    step, captures = link.schedule.steps[link.counter.taps["sent"].wire.block], _captures(link)
    assert isinstance(step.block, Recording)
    pattern, names = step.block.items, f"the pattern of '{step.path}' in the capture of '{captures[0].path}'"
    periods = min(each.block.recording // each.firings for each in captures)
    if not periods:
        return Findings(link.plan.timing, doubts=(f"The capture of '{captures[0].path}' is shorter than one word.",))
    link = _at_best_phase(link, captures, pattern, periods)
    lag, per_period = link.counter.taps["sent"].lag, link.bits_per_period
    received = link.bits(max(1, min(periods, MOST_BITS // per_period)))[0]
    sync, doubt = _search(received, pattern, link, names)

    first, notes = (sync.place + lag) % len(pattern), lateness_notes(link)
    inverted = tuple(np.roll(sync.inverted, -lag).tolist())
    lead = tail = 0
    if not doubt:
        if first or any(inverted):
            notes += (f"Found {names}: it starts at bit {first + 1:,}{' and is inverted' * any(inverted)}.",)
        wrong = (received != sync.expected(pattern, 0, len(received)))[lag:]
        lead = _lead_in(link, captures[0], wrong, -first % len(pattern))
        tail = math.ceil(_without_pattern(wrong[::-1]) / per_period) if len(received) == periods * per_period else 0
    for end, idle in (("first", lead), ("last", tail)):
        if idle:
            notes += (
                f"The capture has no pattern in its {end} {counted(idle * per_period, 'bit')}, which went uncounted.",
            )

    periods -= lead + tail
    length = periods * per_period
    excerpts = {each.path: Excerpt(lead * each.firings, periods * each.firings) for each in captures}
    excerpts[step.path] = Excerpt((first + lead * per_period) % len(pattern), length, inverted)
    is_whole = all(each.block.recording == periods * each.firings for each in captures)
    has_seam = not (is_whole and np.array_equal(pattern, np.roll(pattern, length)))
    return Findings(
        replace(link.plan.timing, excerpts=excerpts, seam_every=periods * has_seam), notes, (doubt,) if doubt else ()
    )


def unequal_recordings(link: Link) -> tuple[str, ...]:
    """A doubt where recordings of the data that were not cut to each other start again at different times."""
    sent = feeders(link.schedule, link.counter.taps["sent"])
    patterns = [step for path, step in link.schedule.steps.items() if path in sent and step.block.recording]
    for capture in _captures(link):
        for pattern in patterns:
            if capture.block.recording * pattern.firings % (pattern.block.recording * capture.firings):
                lasts, repeats = (
                    each.block.recording / each.firings * link.bits_per_period for each in (capture, pattern)
                )
                return (
                    f"The capture of '{capture.path}' lasts {counted(lasts, 'bit')} and the pattern of "
                    f"'{pattern.path}' {repeats:,.10g}, so they are out of step once the capture starts again. Cut it "
                    "to whole patterns, or wire a file of bits straight to the counter's 'sent'.",
                )
    return ()


def _captures(link: Link) -> list[Step]:
    return [step for step in link.receiving_steps if isinstance(step.block, Recording)]


def _planned(link: Link, pattern: Array) -> Sync:
    return Sync(-link.counter.taps["sent"].lag % len(pattern), (False,))


def _find(received: Array, pattern: Array, link: Link, usual: Sync) -> Sync:
    """The best match for the first of `received`. Inverting a Gray-coded signal turns over only some of its bits."""
    received = received[: max(1, LONGEST_SEARCH // link.word) * link.word]
    if correlation(received, usual.expected(pattern, 0, len(received))) > PLAIN:
        return usual

    def best_from(first: int, places: int) -> Sync:
        stretch = Excerpt(first % len(pattern), places + len(received) - 1).of(pattern)
        found = covariances(received, stretch, link.word if link.word <= WIDEST_GRAY_WORD else 1)
        # Of equal matches, as a short pattern has, the first upright one.
        sizes = np.abs(found).sum(axis=0) + 1e-3 * found.sum(axis=0)
        best = int(np.argmax(sizes >= sizes.max() * (1 - 1e-9)))
        return Sync((first + best) % len(pattern), tuple((found[:, best] < 0).tolist()))

    if len(pattern) > LONG_PATTERN:
        near = best_from(usual.place - NEAR, 2 * NEAR)
        if near.match(pattern, 0, received) > 2 * BEYOND_CHANCE:
            return near
    return best_from(usual.place, len(pattern))


def _search(received: Array, pattern: Array, link: Link, names: str) -> tuple[Sync, str | None]:
    """Where the pattern is, and any doubt of that. A capture may begin with silence, or slip on the way."""
    planned = _planned(link, pattern)
    if pattern.min() == pattern.max():
        return planned, None
    size = math.ceil(max(SHORTEST_PIECE, len(received) / PIECES) / link.word) * link.word
    pieces = [(first, received[first : first + size]) for first in range(0, len(received), size)]

    def found_in(first: int, bits: Array, usual: Sync) -> Sync:
        found = _find(bits, pattern, link, usual._replace(place=(usual.place + first) % len(pattern)))
        return found._replace(place=(found.place - first) % len(pattern))

    tries = (found_in(first, received[first:], planned) for first, _ in pieces[:: PIECES // 4])
    sync = next((each for each in tries if each.match(pattern, 0, received) > BEYOND_CHANCE), None)
    if sync is None:
        # Too short a capture proves nothing by itself, but may bear the plan out.
        expected = planned.expected(pattern, 0, len(received))
        if np.array_equal(received, expected) or correlation(received, expected) > PLAIN:
            return planned, None
        best = found_in(0, received, planned)
        wrong = np.mean(received != best.expected(pattern, 0, len(received)))
        slip = _slip(planned, best, pattern)
        place = f"{lag_words(slip, 'bit')} than planned" if slip else "as planned"
        return planned, (
            f"Could not find {names}: the best match, {place}, "
            f"has {wrong:.0%} of {len(received):,} bits wrong. Check the pattern, the samples a symbol and the "
            "threshold, or capture more."
        )
    for first, bits in pieces:
        other = found_in(first, bits, sync)
        if other.match(pattern, first, bits) > max(BEYOND_CHANCE, 2 * sync.match(pattern, first, bits)):
            slip = _slip(sync, other, pattern)
            return sync, (
                f"Lost {names}: near bit {first + len(bits) // 2:,} the data is "
                f"{lag_words(slip, 'bit') if slip else 'inverted'}{' than elsewhere' * bool(slip)}. Check the samples "
                "a symbol against the capture's true clock, or cut the capture there."
            )
    if _has_stray_bits(received, sync, pattern, link.word):
        return (
            sync,
            f"Found only part of {names}: the bits of a word come in another order. Turn the constellation back.",
        )
    return sync, None


def _has_stray_bits(received: Array, sync: Sync, pattern: Array, word: int) -> bool:
    """Whether some place in each word holds another place's bit, as when a constellation is a quarter turn out."""
    if not 1 < word <= WIDEST_GRAY_WORD:
        return False
    received = received[: LONGEST_SEARCH // word * word]
    shifts = range(1 - 2 * word, 2 * word)
    for place in range(word):
        bits = received[place::word]
        sizes = {n: abs(correlation(bits, sync.expected(pattern, n, len(received))[place::word])) for n in shifts}
        if max(sizes.values()) > max(2 * sizes[0], BEYOND_CHANCE * chance(bits)):
            return True
    return False


def _lead_in(link: Link, capture: Step, wrong: Array, start: int) -> int:
    """The periods before the pattern begins. `start` is where its own first bit falls, if it was sent from there."""
    assert isinstance(capture.block, Recording)
    periods, items = math.ceil(start / link.bits_per_period), capture.block.items[:LONGEST_SEARCH]
    before = items[: start // link.bits_per_period * capture.firings]
    is_silent = 0 < 2 * len(before) < len(items) and items.dtype.kind in "fc" and np.abs(before).max() < items.std() / 2
    return max(periods if is_silent else 0, math.ceil(_without_pattern(wrong, start) / link.bits_per_period))


def _without_pattern(wrong: Array, likely: int = 0) -> int:
    """How many bits at the start are as wrong as guesses are, by the likelihood ratio of a change point."""
    half = len(wrong) // 2
    rate = (np.count_nonzero(wrong[half // 2 : half + half // 2]) + 1) / (half + 2)
    evidence = np.r_[0, np.where(wrong[: half - 1], -math.log(2 * rate), -math.log(2 * (1 - rate))).cumsum()]
    if (
        likely < len(evidence)
        and wrong[:likely].sum() > 1
        and evidence[likely] > max(LIKELY_EVIDENCE, evidence.max() - EVIDENCE)
    ):
        return likely
    # The last few guesses may have been right by luck.
    return min(int(evidence.argmax()) + LUCKY_BITS, half - 1) if evidence.max() > EVIDENCE else 0


def _slip(usual: Sync, found: Sync, pattern: Array) -> int:
    half = len(pattern) // 2
    return (usual.place - found.place + half) % len(pattern) - half


def _at_best_phase(link: Link, captures: list[Step], pattern: Array, periods: int) -> Link:
    """A capture starts anywhere in a symbol or a frame. Unless the netlist says where, each place is tried."""
    framers = list(link.framers(captures[0]))
    is_told = any(link.is_written(each.path, "delay") for each in captures)
    if not framers or is_told or any(link.is_written(path, "offset") for path in link.samplers()):
        return link

    sync = _planned(link, pattern)

    def score(tried: Link | None) -> Score:
        nonlocal sync
        if tried is None:
            return planned
        received = tried.bits(min(periods, link.trial_periods))[0]
        sync = _find(received, pattern, tried, sync)
        return Score.of(received, sync.expected(pattern, 0, len(received)))

    def moved(items: int) -> Link | None:
        tried: Link | None = link
        for each in captures:
            tried = tried and tried.later(each.path, items * each.firings / captures[0].firings)
        return tried

    if not (planned := score(link)).wrong:
        return link
    frame = math.ceil(captures[0].firings / min(each.firings for each in framers))
    symbol = captures[0].firings / framers[0].firings if reads_symbols(framers[0]) else 1
    phases = range(0, frame, math.ceil(symbol / SYMBOL_PHASES))[:MOST_PHASES]
    scores = [planned, *(score(moved(items)) for items in phases[1:])]
    wrong = np.array([each.wrong for each in scores])
    best = _middle_of_best(wrong <= wrong.min() + math.sqrt(wrong.min()))
    # The errors of a clean phase are too few for the usual test.
    is_clear = scores[best].beats(planned) or CLEARLY * (wrong[best] + 1) < planned.wrong
    return (is_clear and moved(phases[best])) or link


def _middle_of_best(is_best: Array) -> int:
    """Of the longest run, where the end joins the start."""
    turn = int(is_best.argmin())
    edges = np.flatnonzero(np.diff(np.roll(is_best, -turn), prepend=False, append=False)).reshape(-1, 2)
    first, stop = edges[np.diff(edges).argmax()]
    return int(turn + (first + stop - 1) // 2) % len(is_best)
