"""A trial as a function of standard normals."""

import functools
import math
from collections.abc import Callable, Collection
from statistics import NormalDist
from typing import Any

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.model.block import consumed
from berflow.engine.model.roles import DataSource, MonotoneSource
from berflow.engine.planning.schedule import Step
from berflow.engine.trials._normal import write_normal_cdf
from berflow.engine.trials.measurement import Measurement
from berflow.engine.trials.trials import Hook, Trials, TrialWindow

FURTHEST = 37.0  # standard deviations; the tail beyond is 1e-300
MOST_SYMBOL_BITS = 4  # in a word that stays one symbol. A longer one is cut in halves, which in QAM are its two axes.
MOST_SITE_VARIATES = 16  # a larger site is left out, since it is too costly to fit and to move as one
MOST_HALVED_BITS = 12  # the largest constellation's


class Variates:
    """Gives a coordinate to each variate that reaches the decision. A uniform variate is Φ of its coordinate.

    A *point* is a row of coordinates, and under the true law they are independent standard normals. The first `noise`
    are the noise's. The rest are the data's: each makes a 1 below its threshold, and they fall into symbols.
    """

    def __init__(self, experiment: Measurement, leave: Collection[str] = (), smooth: bool = True) -> None:
        """The blocks in `leave` get none. With `smooth`, a block whose kernel jumps runs in its monotone form."""
        self.experiment, self._made_with = experiment, (tuple(leave), smooth)
        steps = [step for step in experiment.random_steps if step.path not in leave]
        self._steps = sorted(steps, key=_is_data)
        self.hooks: dict[str, Hook] = {s.path: _write_monotone for s in steps if smooth and self._has_monotone_form(s)}
        self.coordinates: dict[str, Array] = {}  # for each block: [firing, variate]
        self.dimension = 0
        for step in self._steps:
            widths = step.block.normals, 0 if step.path in self.hooks else step.block.uniforms
            self.coordinates[step.path] = np.hstack([self._allot(step, width) for width in widths])
        sources = [(step, step.block.probability) for step in self._steps if isinstance(step.block, DataSource)]
        ones = [p for step, p in sources if _is_data(step) for _ in self.coordinates[step.path]]
        self.noise = self.dimension - len(ones)
        self.thresholds = np.array([NormalDist().inv_cdf(p) for p in ones])
        sizes = [size for step in self._steps if _is_data(step) for size in self._symbol_sizes(step)]
        self._starts = np.cumsum([0, *sizes])[:-1]
        self.symbol_of_bit = np.repeat(np.arange(len(sizes)), sizes)
        self._shifts = np.array([shift for size in sizes for shift in range(size)[::-1]], np.intp)
        self.prior = np.ones((len(sizes), 2 ** max(sizes, default=0)))  # [symbol's place, its value]
        values = np.arange(self.prior.shape[1])
        for place, shift, p in zip(self.symbol_of_bit, self._shifts, ones, strict=True):
            self.prior[place] *= np.where(values >> shift & 1, p, 1 - p) * (values < 2 ** sizes[place])

    def __reduce__(self) -> tuple[Any, ...]:
        """Its steps hold users' blocks, which need not allow pickling."""
        return Variates, (self.experiment, *self._made_with)

    @functools.cached_property
    def is_own(self) -> Array:
        """For each coordinate, whether it belongs to the counted data."""
        return (
            self._by_coordinate(lambda step, late, _: late // max(len(self.experiment.layout.own[step.path]), 1) == 0)
            > 0
        )

    @functools.cached_property
    def kin(self) -> Array:
        """For each coordinate of the noise, a number that it shares with the same variate of like firings."""
        variate = self._by_coordinate(lambda _step, _late, variate: variate)
        return _numbered(self._block_of, variate, self.is_own)[: self.noise]

    @functools.cached_property
    def symbol_of(self) -> Array:
        """For each coordinate, a number that it shares with the same variate over one symbol or slot."""
        symbol = self._by_coordinate(lambda step, late, _: late // self._slot(step))
        return _numbered(self._block_of, self._by_coordinate(lambda _step, _late, variate: variate), symbol)

    @functools.cached_property
    def like_sites(self) -> list[Array]:
        """Sets of coordinates [site, variate] whose sites may play like parts in the counted word.

        They are the samples of the blocks at one rate or at one decider's, and the variates of a block with many.
        """
        own = [
            each[self.is_own[each[:, 0]]] for each in self.coordinates.values() if each.size and each.max() < self.noise
        ]
        own = [each for each in own if len(each)]
        rates = {*map(len, own), *(len(self.experiment.layout.own[path]) for path in self.experiment.deciders)} - {0, 1}
        by_rate = ([each.reshape(rate, -1) for each in own if len(each) % rate == 0] for rate in sorted(rates))
        sets = [
            *(np.hstack(each) for each in by_rate if each),
            *(each.reshape(-1, 1) for each in own if each.shape[1] > 2),
        ]
        return [each for each in sets if each.shape[1] <= MOST_SITE_VARIATES]

    def symbols(self, points: Array) -> Array:
        """The data: [point, place], each with its first bit highest."""
        bits = (points[:, self.noise : self.dimension] < self.thresholds) << self._shifts
        return np.add.reduceat(bits, self._starts, axis=1) if bits.size else bits[:, : len(self._starts)]

    def set_symbols(self, points: Array, symbols: Array) -> None:
        points[:, self.noise : self.dimension] = (
            self.thresholds + 0.5 - (symbols[:, self.symbol_of_bit] >> self._shifts & 1)
        )

    def supply(self, trials: Trials, points: Array) -> None:
        """Write the points into the trials, which then run with `hooks`. Further columns are passed over."""
        if max(points.max(initial=0), -points.min(initial=0)) > FURTHEST:
            points = np.clip(points, -FURTHEST, FURTHEST)
        column = 0
        for step in self._steps:
            normals, uniforms = trials.variates(step.path)
            if step.block.normals:
                normals[...] = points[:, column : column + normals[0].size].reshape(normals.shape)
                column += normals[0].size
            if step.block.uniforms and step.path not in self.hooks:
                write_normal_cdf(points, column, uniforms, trials.machine.isa)
                column += uniforms[0].size

    @property
    def _block_of(self) -> Array:
        return self._by_coordinate(lambda step, *_: self._steps.index(step))

    def _by_coordinate(self, value: Callable[[Step, Array, Array], Any]) -> Array:
        """`value` gets a block, its firings counted from the first of the counted data, and its variates."""
        values, layout = np.zeros(self.dimension, np.intp), self.experiment.layout
        for step in self._steps:
            coordinates, late = (
                self.coordinates[step.path],
                np.array(layout.reach[step.path]) - layout.own[step.path].start,
            )
            values[coordinates] = value(step, late[:, None], np.arange(coordinates.shape[1]))
        return values

    def _slot(self, step: Step) -> int:
        """Its firings in one symbol."""
        if main := next(iter(step.taps), None):
            return max(step.block.input.samples_per_symbol // consumed(step.block, main), 1)
        return max(step.firings // self.experiment.words_per_period, 1)

    def _allot(self, step: Step, width: int) -> Array:
        shape, first = (len(self.experiment.layout.reach[step.path]), width), self.dimension
        self.dimension += math.prod(shape)
        return np.arange(first, self.dimension).reshape(shape)

    def _symbol_sizes(self, step: Step) -> list[int]:
        """A source's bits are cut where its words are, as far as those are known."""
        word = step.firings // math.gcd(step.firings, self.experiment.words_per_period)
        half = 1 if word > MOST_HALVED_BITS else word if word <= MOST_SYMBOL_BITS else -(-word // 2)
        reach = self.experiment.layout.reach[step.path]
        starts = [firing for firing in reach if firing == reach.start or firing % word % half == 0]
        return np.diff([*starts, reach.stop]).tolist()

    def _has_monotone_form(self, step: Step) -> bool:
        """Nothing can run in a block's place inside a loop."""
        stage = self.experiment.schedule.stages[self.experiment.schedule.stage_index[step.path]]
        return isinstance(step.block, MonotoneSource) and step.block.uniforms > 0 and not stage.is_loop


def _numbered(*labels: Array) -> Array:
    """The same number wherever all the labels are the same."""
    numbers: dict[object, int] = {}
    return np.array(
        [numbers.setdefault(each, len(numbers)) for each in zip(*(a.tolist() for a in labels), strict=True)], np.intp
    )


def _is_data(step: Step) -> bool:
    return isinstance(step.block, DataSource) and 0 < step.block.probability < 1


def _write_monotone(window: TrialWindow) -> None:
    assert isinstance(window.block, MonotoneSource)
    window.block.write_monotone(window)
