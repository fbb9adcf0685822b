"""Each check raises a BlockError that says which promise the block breaks, and what to declare."""

import math
import random

import numpy as np

from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array, as_symbols
from berflow.engine.contract.memory import agree, check_memory
from berflow.engine.contract.rig import Feed, Rig
from berflow.engine.model.block import produced
from berflow.engine.model.roles import Decider
from berflow.engine.planning.block_errors import is_built_in
from berflow.engine.trials.trials import as_reals

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
DRAW_FROM_THE_ENGINE = "Subclass RandomBlock, declare `normals` or `uniforms`, and use the variates that are passed in."
CHUNKS = (1, 1, 2, 3, 1, 5, 16, 7, 64, 33, 1, 129)  # firings: uneven, and on both sides of a vector's width
MOST_SYMBOLS = 16  # wrong ones that a margin is tried on: all of a short word's, and a spread of a long one's
AUDIBLE = 0.01  # the share of a response's peak power from which it counts as having arrived
FEWEST_ANSWERS = 8  # a decoder mends most changes, and answers the rest a little early or late


def check_contract(rig: Rig) -> None:
    for check in (check_replay, check_chunks, check_memory, check_linearity, check_picks, check_latency, check_margin):
        check(rig)
    if is_built_in(type(rig.block)):  # a user's block that cannot be copied still runs
        check_snapshot(rig)


def check_replay(rig: Rig) -> None:
    for name, value in rig.changed_state().items():
        if isinstance(value, GENERATORS):
            raise BlockError(f"it draws from a random generator of its own, `{name}`", DRAW_FROM_THE_ENGINE)
    # A decider may toss a coin for a tie, and the coin changes with the seed.
    if not agree(rig.expected, rig.run(rig.feed, seed=0 if isinstance(rig.block, Decider) else 1), 0):
        raise BlockError(
            "a replay of the same inputs and variates gives other outputs, so it has a random generator of its own, "
            "or state that outlives a batch",
            f"{DRAW_FROM_THE_ENGINE} Set any state in `start`.",
        )


def check_chunks(rig: Rig) -> None:
    if not agree(rig.expected, rig.run(rig.feed, CHUNKS), 1e-9):
        raise BlockError(
            "its output depends on the chunk size, and the engine may cut a stream anywhere",
            "Declare `history` to see earlier items, or `consumes` to get a fixed number together, "
            "or carry a copy of the state from one chunk to the next.",
        )


def check_snapshot(rig: Rig) -> None:
    if not agree(*rig.run_restored(), 0):
        raise BlockError(
            "a run that is saved and taken up again gives other outputs, so it has state that cannot be copied",
            "Keep its state in attributes, and not in a class attribute or a global.",
        )


def check_linearity(rig: Rig) -> None:
    if not rig.block.linear or not rig.feed.inputs or not all(map(_is_analogue, rig.feed.inputs.values())):
        return
    # The sum is shifted in time and gets other variates, since the response must depend on neither.
    shift = rig.firings // 3 | 1
    feed, other = rig.feed, rig.feed.rolled(shift + 1)
    responses = _response(rig, feed), _response(rig, other)
    for gains in ((0.3, -0.8), (-1e3, 2e3)):
        inputs = {name: _mixed(rows, other.inputs[name], gains, shift) for name, rows in feed.inputs.items()}
        found = _response(rig, Feed(inputs, feed.normals[::-1], feed.uniforms[::-1]))
        for name, rows in found.items():
            due = _mixed(responses[0][name], responses[1][name], gains, shift)
            if np.abs(rows - due).max() > 1e-9 * max(map(abs, gains)) * np.abs(rig.expected[name]).max():
                raise BlockError(
                    "it declares `linear = True`, but its response to a sum of scaled and shifted inputs is not the "
                    "sum of its responses",
                    "Remove `linear`: it promises a fixed linear function of the inputs, plus terms free of them.",
                )


def _is_analogue(values: Array) -> bool:
    return values.dtype.kind in "fc"


def _response(rig: Rig, feed: Feed) -> dict[str, Array]:
    """The outputs, less those for silence."""
    silent = rig.run(feed.with_inputs(np.zeros_like))
    return {name: rows * 1.0 - silent[name] for name, rows in rig.run(feed).items()}


def _mixed(shifted: Array, other: Array, gains: tuple[float, float], shift: int) -> Array:
    total = gains[1] * other
    total[shift:] += gains[0] * shifted[:-shift]
    return total


def check_picks(rig: Rig) -> None:
    if rig.block.picks is None:
        return
    read = [pick % rig.taken for pick in rig.block.picks]

    def others_changed(rows: Array) -> Array:
        changed = rows[::-1].copy()
        changed[:, read] = rows[:, read]
        return changed

    if not agree(rig.expected, rig.run(rig.feed.with_inputs(others_changed))):
        raise BlockError("it reads items that its `picks` leaves out", "List them all, or remove `picks`.")


def check_latency(rig: Rig) -> None:
    """Changes a firing's inputs here and there, and looks how much later the main output changes."""
    spacing = 2 * rig.reach + 4
    changed = np.arange(rig.reach, rig.firings - spacing, spacing)
    if not rig.feed.inputs or not len(changed) or not math.isfinite(rig.block.memory):
        return

    def swapped(rows: Array) -> Array:
        rows = rows.copy()
        rows[changed] = rows[(changed * 7 + 3) % rig.firings]
        return rows

    main = next(iter(rig.expected))
    difference = np.abs(rig.run(rig.feed.with_inputs(swapped))[main] * 1.0 - rig.expected[main]) ** 2
    answers = difference.reshape(rig.firings, -1).sum(axis=1)[changed[:, None] + np.arange(spacing)]
    if answers.any(axis=1).sum() < (1 if _is_analogue(rig.expected[main]) else FEWEST_ANSWERS):
        return
    power = answers.sum(axis=0)
    heard = np.flatnonzero(power >= AUDIBLE * power.max())
    late = rig.block.latency / rig.taken
    if not heard[0] - 1 < late < heard[-1] + 1:
        raise BlockError(
            f"it declares `latency = {rig.block.latency:g}`, but its output follows its input most strongly "
            f"{power.argmax() * rig.taken} items later",
            "Set `latency` to the items by which the data comes out late, so that the counter can allow for it.",
        )


def check_margin(rig: Rig) -> None:
    decider = rig.block
    if not isinstance(decider, Decider) or not decider.has_margin or not rig.feed.inputs:
        return
    main = next(iter(rig.expected))
    bits = produced(decider, main)
    for feed in (rig.feed, rig.feed.with_inputs(_blended)):
        statistics = as_reals(next(iter(feed.inputs.values())))
        decided = rig.run(feed)[main].reshape(rig.firings, -1)[:, :bits]
        others = {(2**bits - 2) * step // (MOST_SYMBOLS - 1) + 1 for step in range(MOST_SYMBOLS)}
        for other in (0, *sorted(others)):
            sent = decided ^ np.array([other >> shift & 1 for shift in range(bits)[::-1]], np.uint8)
            symbols = as_symbols(sent), as_symbols(decided)
            _check_sign("margin", decider.margin_of_bits(statistics.copy(), sent), statistics, *symbols)
            if (planes := decider.boundaries()) is not None:
                _check_sign("boundaries", planes.gaps(statistics, symbols[0]).min(axis=0), statistics, *symbols)


def _blended(rows: Array) -> Array:
    """Each firing moved part of the way to another, so that some lie close to every boundary."""
    if not _is_analogue(rows):
        return rows
    share = (np.arange(len(rows)) * (math.sqrt(5) - 1) / 2 % 1).reshape(-1, *[1] * (rows.ndim - 1))
    return share * rows + (1 - share) * rows[::-1]


def _check_sign(method: str, margins: Array, statistics: Array, sent: Array, decided: Array) -> None:
    cure = "Give one number for each row: positive where the block decides the sent symbol, and negative elsewhere."
    margins = np.asarray(margins, float)
    if margins.shape != sent.shape or np.isnan(margins).any():
        raise BlockError(f"its `{method}` gives NaN, or shape {margins.shape} where {sent.shape} was due", cure)
    tie = 1e-9 * np.abs(margins[np.isfinite(margins)]).max(initial=0)
    if (wrong := np.where(sent == decided, margins < -tie, margins > tie)).any():
        row = wrong.argmax()
        raise BlockError(
            f"for the statistics {np.array2string(statistics[row], threshold=8)} it decides symbol {decided[row]}, "
            f"but its `{method}` gives {margins[row]:.3g} for symbol {sent[row]}",
            cure,
        )
