"""A mixture over ways to fail: the proposal for data, fades, interferers and any other noise."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.kernels.streams import normal_stream, stream_key
from berflow.engine.running.machine import Key
from berflow.engine.trials.variates import Variates
from berflow.estimators.proposals.bells import Bells
from berflow.estimators.proposals.part import Part
from berflow.estimators.weighted.sums import log_sum

PLAIN_SHARE = 0.04  # of the draws follow the true law, so that no outcome is impossible and no weight is above 25
NEVER = -1e6  # the logarithm of a density of 0, which can still be multiplied by 0
CACHED_VALUES = 1 << 15  # in an array that stays in the second cache


def generator(key: Key) -> np.random.Generator:
    """For an estimator's own choices."""
    return np.random.default_rng(int.from_bytes(stream_key(*key, "choices")))


class _Stacked(NamedTuple):
    """All the parts side by side, so that a few matrix products weigh a point under every one."""

    constants: Array  # [part]
    shifts: Array  # [part, coordinate]
    axes: Array  # [axis, coordinate]
    bells: Bells  # [axis, 1]
    owners: Array  # [part, axis]
    tables: Array  # [part, place and value]


@dataclass(frozen=True)
class Mixture:
    """Part 0 is the true law."""

    variates: Variates
    parts: tuple[Part, ...]
    shares: Array

    @classmethod
    def of(cls, variates: Variates, parts: Sequence[Part] = (), shares: Array | None = None) -> "Mixture":
        shares = np.ones(len(parts)) if shares is None else shares
        shares = np.append(PLAIN_SHARE, (1 - PLAIN_SHARE) * shares / shares.sum()) if parts else np.ones(1)
        return cls(variates, (Part.plain(variates), *parts), shares)

    def to_json(self) -> Any:
        return [[part.to_json() for part in self.parts], self.shares.tolist()]

    @classmethod
    def from_json(cls, data: Any, variates: Variates) -> "Mixture":
        return cls(variates, tuple(map(Part.from_json, data[0])), np.array(data[1]))

    def draw(self, key: Key, count: int) -> Array:
        """Independent points, sorted by their parts."""
        variates, random = self.variates, generator(key)
        points = normal_stream(*key, "mixture").draw(count, variates.dimension)
        if len(self.parts) > 1:
            symbols, ends = variates.symbols(points), np.cumsum(random.multinomial(count, self.shares))
            for part, first, last in zip(self.parts[1:], ends, ends[1:], strict=False):
                if last > first:
                    part.move(points[first:last, : variates.noise], symbols[first:last], random)
            variates.set_symbols(points, symbols)
        return points

    def log_ratio(self, points: Array) -> Array:
        """Of its density to the true one. A trial's weight is the inverse."""
        return log_sum(self.log_ratios(points)) if len(self.parts) > 1 else np.zeros(len(points))

    def log_ratios(self, points: Array) -> Array:
        """[part, point]: the terms of that ratio."""
        size = max(CACHED_VALUES // (len(self._stacked.axes) + self.variates.dimension + 1), 256)
        return np.hstack([self._log_ratios(points[first : first + size]) for first in range(0, len(points) or 1, size)])

    def _log_ratios(self, points: Array) -> Array:
        stacked, noise = self._stacked, points[:, : self.variates.noise].T
        places, values = self.variates.prior.shape
        is_sent = (self.variates.symbols(points).T[:, None] == np.arange(values)[:, None]).reshape(
            places * values, len(points)
        )
        ratios = stacked.shifts @ noise + stacked.tables @ is_sent + stacked.constants[:, None]
        ratios += stacked.owners @ stacked.bells.log_ratios(stacked.axes @ noise)
        for part, own in zip(self.parts, ratios, strict=True):
            if part.sites.coordinates.size:
                possible = np.flatnonzero(own > NEVER / 2)
                own[possible] += part.sites.log_ratio(noise[:, possible])
        return ratios

    @functools.cached_property
    def _stacked(self) -> _Stacked:
        parts, prior = self.parts, np.maximum(self.variates.prior, 1e-300)
        shifts, tables = np.array([part.shift for part in parts]), np.zeros((len(parts), *prior.shape))
        for part, table in zip(parts, tables, strict=True):
            if len(part.places):
                table[part.places] = np.where(
                    part.tables, np.log(np.maximum(part.tables, 1e-300) / prior[part.places]), NEVER
                )
        return _Stacked(
            np.log(self.shares) - np.sum(shifts**2, axis=1) / 2,
            shifts,
            np.vstack([part.axes for part in parts]),
            Bells(*np.hstack([np.array(part.bells) for part in parts])[:, :, None]),
            np.repeat(np.eye(len(parts)), [len(part.axes) for part in parts], axis=1),
            tables.reshape(len(parts), -1),
        )
