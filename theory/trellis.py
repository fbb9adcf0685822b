"""The trellis of a punctured convolutional code without feedback, and its distances."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from berflow.theory.checks import check_list, check_range

MOST_CONSTRAINT_LENGTH = 15
MOST_GENERATORS = 8
LONGEST_PERIOD = 64

# The bits of a rate-1/2 code that are sent, step by step, in DVB-S (EN 300 421, table 2) and CCSDS 131.0-B.
PUNCTURING = {
    "2/3": (1, 1, 0, 1),
    "3/4": (1, 1, 0, 1, 1, 0),
    "5/6": (1, 1, 0, 1, 1, 0, 0, 1, 1, 0),
    "7/8": (1, 1, 0, 1, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0),
}


@dataclass(frozen=True)
class Trellis:
    """A branch is the register: the new bit above the old state. Dropping its lowest bit gives the new state."""

    generators: tuple[int, ...]
    puncture: tuple[int, ...]  # whether each output is sent, step after step

    @property
    def constraint_length(self) -> int:
        return max(self.generators).bit_length()

    @property
    def states(self) -> int:
        return 1 << (self.constraint_length - 1)

    @property
    def period(self) -> int:
        """Steps in the puncturing pattern."""
        return len(self.puncture) // len(self.generators)

    @functools.cached_property
    def outputs(self) -> NDArray[np.uint8]:
        """[branch, generator]."""
        return np.bitwise_count(np.arange(2 * self.states)[:, None] & np.array(self.generators)) & 1

    @functools.cached_property
    def weights(self) -> NDArray[np.int64]:
        """[step of the period, branch]: the ones that are sent."""
        return np.reshape(self.puncture, (self.period, -1)) @ self.outputs.T

    @functools.cached_property
    def is_catastrophic(self) -> bool:
        """Whether a path can stay away from state 0 for ever, or leave it and return, and send only zeros."""
        reached = np.ones(self.states, bool)
        while True:
            before = reached
            for weights in self.weights:
                silent = np.tile(reached, 2) & (weights == 0)
                silent[0] = False
                reached = silent[::2] | silent[1::2]
            if np.array_equal(before, reached):
                return bool(reached.any()) or self.free_distance == 0

    @functools.cached_property
    def free_distance(self) -> int:
        least = np.inf
        for merged, unmerged in self._lightest_paths():
            if (least := min(least, merged)) <= unmerged:
                break
        return int(least)

    def depth_for(self, weight: int) -> int:
        """Steps after which each path that has left state 0 and not come back is at least that heavy."""
        return next(depth for depth, (_, unmerged) in enumerate(self._lightest_paths(), 1) if unmerged >= weight)

    def wrong_bits(self, heaviest: int) -> NDArray[np.float64]:
        """By weight, the ones at the input of all the error events that start at one step, averaged over the period."""
        paths = np.zeros((2, self.states, heaviest + 1))  # their number, and their ones
        total = np.zeros(heaviest + 1)
        for step in itertools.count():
            paths[0, 0, 0] = step < self.period
            if not paths.any():
                break
            taken = np.tile(paths, (1, 2, 1))
            taken[:, 0] = 0
            taken[1, self.states :] += paths[0]
            weights, heavier = self.weights[step % self.period], np.zeros_like(taken)
            for weight in range(min(len(self.generators), heaviest) + 1):
                heavier[:, weights == weight, weight:] = taken[:, weights == weight, : heaviest + 1 - weight]
            paths = heavier[:, ::2] + heavier[:, 1::2]
            total += paths[1, 0]
            paths[:, 0] = 0
        return total / self.period

    def _lightest_paths(self) -> Iterator[tuple[float, float]]:
        """Step by step after leaving state 0: the lightest path that returns just then, and the lightest still away."""
        lightest = np.full((self.period, self.states), np.inf)  # by the phase of the next step
        lightest[:, 0] = 0
        while True:
            taken = np.tile(lightest, 2) + self.weights
            taken[:, 0] = np.inf
            lightest = np.roll(np.minimum(taken[:, ::2], taken[:, 1::2]), 1, axis=0)
            yield lightest[:, 0].min(), lightest[:, 1:].min()
            lightest[:, 0] = np.inf


def trellis_of(
    generators: Sequence[float], rate: float | None = None, puncture: Sequence[float] | None = None
) -> Trellis:
    """From generators whose decimal digits are read as octal, and a standard rate or a puncturing pattern."""
    generators = check_list("generators", generators)
    if not 2 <= len(generators) <= MOST_GENERATORS:
        raise ValueError(f"generators must list from 2 to {MOST_GENERATORS} numbers, not {len(generators)}")
    for each in generators:
        if not (each >= 1 and each % 1 == 0 and set(str(int(each))) <= set("01234567")):
            raise ValueError(f"generators must be octal numbers above 0, not {each:g}")
    taps = tuple(int(str(int(each)), 8) for each in generators)
    if not 2 <= (length := max(taps).bit_length()) <= MOST_CONSTRAINT_LENGTH:
        raise ValueError(f"generators must be from 2 to {MOST_CONSTRAINT_LENGTH} bits long, not {length}")
    trellis = _trellis(taps, _pattern(len(taps), rate, puncture))
    if trellis.is_catastrophic:
        cause = "generators" if all(trellis.puncture) else "generators, punctured in this way,"
        raise ValueError(f"{cause} make a catastrophic code, in which a few wrong bits can spoil any number")
    return trellis


def _pattern(outputs: int, rate: float | None, puncture: Sequence[float] | None) -> tuple[int, ...]:
    if puncture is None:
        rate = None if rate is None else check_range("rate", rate)
        known = {f"1/{outputs}": (1,) * outputs, **(PUNCTURING if outputs == 2 else {})}
        for pattern in known.values():
            if rate is None or abs(len(pattern) / outputs / sum(pattern) - rate) < 0.005:
                return pattern
        raise ValueError(f"rate must be one of {', '.join(known)}, not {rate:g}; any other needs a puncture pattern")
    if rate is not None:
        raise ValueError("rate and puncture cannot both be given")
    puncture = check_list("puncture", puncture)
    period, left = divmod(len(puncture), outputs)
    if left or not 1 <= period <= LONGEST_PERIOD or not set(puncture) <= {0, 1}:
        raise ValueError(f"puncture must list {outputs} zeros or ones for each of 1 to {LONGEST_PERIOD} steps")
    if sum(puncture) <= period:
        raise ValueError(f"puncture must keep more than {period} bits of its {period} steps, not {sum(puncture):g}")
    return tuple(map(int, puncture))


_trellis = functools.lru_cache(maxsize=16)(Trellis)
