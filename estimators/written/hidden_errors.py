"""Looks for errors that a bias draws too seldom for its run to show.

Where either of two causes is enough, as in a relay with noise on each hop, a bias finds one with perfect weights and
says nothing of the other. So these trials ignore the bias. Each drives one variate, or one symbol's worth together, far
into a tail, or moves a few at once, and then asks what weight the bias would give to an error that it finds there.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.model.laws import Firings, put_scores, take_scores
from berflow.engine.model.roles import DataSource, TiltableSource
from berflow.engine.planning.schedule import Step
from berflow.engine.trials.trials import Trials
from berflow.estimators.core.batches import LONG_WORK
from berflow.estimators.core.driver import Driver
from berflow.estimators.weighted.default_biases import data_blocks, symbol_spans
from berflow.estimators.weighted.outcomes import count_ways
from berflow.estimators.weighted.sampling import drawn_passes
from berflow.estimators.weighted.sums import log_sum
from berflow.estimators.weighted.trust import HeavyErrors
from berflow.estimators.weighted.widening import widening
from berflow.estimators.written.blind_spots import PROBE_TRIALS, is_linear

if TYPE_CHECKING:
    from berflow.estimators.written.importance import BiasedSampler

NEAREST, FURTHEST = 3.0, 10.0  # standard deviations
TRIALS_FOR_EACH_DRIVE = 256
MOST_DRIVES = 48
MOST_SINGLE_FIRINGS = 16  # of one block, for each to be driven alone
SCOUTS = 2048
MOST_SHIFTS = 8
TRIALS_FOR_EACH_SHIFT = 128
LEAST_LOG_TERM, MOST_LOG_WEIGHT = -700, 50

Scores = Mapping[str, Array]  # each block's variates as standard normals: [trial, firing, variate]


class Drive(NamedTuple):
    """Moves one variate of each of some firings together, to depths spread evenly over both tails."""

    path: str
    span: slice
    variate: int
    trials: int

    def move(self, scores: Scores, rows: Array, turns: Array) -> None:
        depths = (NEAREST + (FURTHEST - NEAREST) * (turns + 0.5) / self.trials) * (-1) ** turns
        steps = (depths - self._depths(scores)[rows]) / math.sqrt(self.span.stop - self.span.start)
        scores[self.path][rows, self.span, self.variate] += steps[:, None]

    def log_ratio(self, scores: Scores) -> Array:
        """Of its density to the true one."""
        sizes = np.abs(self._depths(scores))
        flat = math.log(math.sqrt(2 * math.pi) / (2 * (FURTHEST - NEAREST)))
        return np.where((sizes > NEAREST) & (sizes < FURTHEST), flat + sizes**2 / 2, -np.inf)

    def _depths(self, scores: Scores) -> Array:
        values = scores[self.path][:, self.span, self.variate]
        return values.sum(axis=1) / math.sqrt(values.shape[1])


class Shift(NamedTuple):
    """Centres the counted word's variates on an error that was found earlier."""

    centre: Scores  # of one trial
    trials: int = TRIALS_FOR_EACH_SHIFT

    @property
    def path(self) -> str:
        return max(self.centre, key=lambda path: np.sum(self.centre[path] ** 2))

    def move(self, scores: Scores, rows: Array, turns: Array) -> None:
        for path, centre in self.centre.items():
            scores[path][rows] += centre

    def log_ratio(self, scores: Scores) -> Array:
        return np.sum([np.sum((scores[path] - at / 2) * at, axis=(1, 2)) for path, at in self.centre.items()], axis=0)


@dataclass(frozen=True)
class Search:
    experiment: Experiment
    sampler: "BiasedSampler"
    key: tuple[object, ...]

    def __call__(self, batch: int) -> tuple[list[HeavyErrors], int]:
        """The errors that were found, and the words that it took."""
        experiment, widths = self.experiment, self._widths()
        if not widths:
            return [], 0
        shifts, scouted = self._scout(widths)
        moves: list[Drive | Shift] = [*_drives(experiment, widths), *shifts]
        chosen = np.repeat(np.arange(len(moves)), [move.trials for move in moves])
        turns = np.concatenate([np.arange(move.trials) for move in moves])
        found, done = [], 0
        for trials in drawn_passes(experiment, self.key, len(chosen)):
            part, done = slice(done, done + trials.count), done + trials.count
            with _changing_scores(trials, widths) as scores:
                for index, move in enumerate(moves):
                    move.move(scores, rows := np.flatnonzero(chosen[part] == index), turns[part][rows])
            log_drawn = log_sum(np.array([math.log(move.trials) + move.log_ratio(scores) for move in moves]))
            log_errors, log_terms = self._run(trials)
            found.append([log_terms, np.exp(log_errors - log_drawn) / experiment.bits_per_period])
        paths = np.array([move.path for move in moves])[chosen]
        return list(_grouped(paths, *np.hstack(found))), (scouted + done) * experiment.words_per_period

    def _widths(self) -> dict[str, int]:
        """The variates a firing of each block that may be moved."""
        experiment, sampler = self.experiment, self.sampler
        skipped = {*data_blocks(experiment), *(sampler.g_method.paths if sampler.g_method else ())}
        skipped |= {path for path, bias in sampler.biases.items() if not bias.tells_weights}
        steps = (step for step in _noise(experiment) if step.path not in skipped)
        return {step.path: step.block.normals + step.block.uniforms for step in steps}

    def _scout(self, widths: Mapping[str, int]) -> tuple[list[Shift], int]:
        """Widens the counted word's variates, if they are few, to find errors that need several of them at once."""
        experiment = self.experiment
        own = {path: np.isin(experiment.layout.reach[path], experiment.layout.own[path])[:, None] for path in widths}
        factor = widening(sum(own[path].sum() * width for path, width in widths.items()))
        if not factor or not all(bias.tells_weights for bias in self.sampler.biases.values()):
            return [], 0
        found = []
        for trials in drawn_passes(experiment, (*self.key, "scouts"), count := _affordable(experiment, SCOUTS)):
            with _changing_scores(trials, widths) as scores:
                for path, values in scores.items():
                    values *= np.where(own[path], factor, 1)
            centres = {path: values * own[path] for path, values in scores.items()}
            # The errors that are both likely and heavy.
            ranks = np.minimum(self._run(trials)[1], 0) - sum((at**2).sum(axis=(1, 2)) for at in centres.values()) / 2
            best = (row for row in np.argsort(-ranks)[:MOST_SHIFTS] if np.isfinite(ranks[row]))
            found += [(-ranks[row], Shift({path: at[row].copy() for path, at in centres.items()})) for row in best]
        return [shift for _, shift in sorted(found, key=lambda each: each[0])[:MOST_SHIFTS]], count

    def _run(self, trials: Trials) -> tuple[Array, Array]:
        """ln of each trial's errors, and of its term if the bias had drawn it."""
        sampler = self.sampler
        trials.run(sampler.g_method.hooks if sampler.g_method else None)
        log_errors = sampler.outcomes(trials, np.zeros(trials.count)).log_terms
        return log_errors, log_errors + np.minimum(sampler.log_weight(trials), MOST_LOG_WEIGHT)


def _affordable(experiment: Experiment, trials: int) -> int:
    work = experiment.layout.periods * experiment.schedule.period_work
    return min(trials, max(int(LONG_WORK / work), PROBE_TRIALS))


def _drives(experiment: Experiment, widths: Mapping[str, int]) -> list[Drive]:
    ways: list[tuple[str, slice, int]] = []
    for path, width in widths.items():
        own = list(itertools.product([path], _spans(experiment, path), range(width)))
        ways += own[:: math.ceil(len(own) * len(widths) / MOST_DRIVES) | 1]  # an odd step keeps both quadratures
    each = math.ceil(_affordable(experiment, TRIALS_FOR_EACH_DRIVE * len(ways)) / len(ways))
    return [Drive(path, span, variate, each) for path, span, variate in ways]


def _noise(experiment: Experiment) -> list[Step]:
    return [step for step in experiment.random_steps if not isinstance(step.block, DataSource)]


def _spans(experiment: Experiment, path: str) -> list[slice]:
    """Of the block's window: each symbol, and each firing where there are few."""
    reach, own = experiment.layout.reach[path], experiment.layout.own[path]
    singles = next((firings for firings in (reach, own) if len(firings) <= MOST_SINGLE_FIRINGS), ())
    ends = {(span.start, span.stop) for span in symbol_spans(experiment, path).values()}
    ends |= {(firing - reach.start, firing - reach.start + 1) for firing in singles}
    return [slice(*each) for each in sorted(ends)]


@contextmanager
def _changing_scores(trials: Trials, paths: Iterable[str]) -> Iterator[Scores]:
    windows = {path: trials.window(path) for path in paths}
    firings = {path: Firings(each, np.ones((trials.count, len(each.reach)), bool)) for path, each in windows.items()}
    scores = {path: take_scores(firings[path]).reshape(trials.count, len(windows[path].reach), -1) for path in windows}
    yield scores
    for path, values in scores.items():
        put_scores(firings[path], values.reshape(-1, values.shape[2]))


def _grouped(paths: Array, log_terms: Array, shares: Array) -> Iterator[HeavyErrors]:
    kept = (shares > 0) & (log_terms > LEAST_LOG_TERM)
    paths, sizes, shares = paths[kept], np.floor(log_terms[kept]), shares[kept]
    for path, size in sorted(set(zip(paths.tolist(), sizes.tolist(), strict=True))):
        alike = shares[(paths == path) & (sizes == size)]
        yield HeavyErrors(path, size, float(alike.sum()), float(alike.max()))


def find_hidden_errors(
    experiment: Experiment, driver: Driver, stage: str, sampler: "BiasedSampler"
) -> tuple[list[HeavyErrors], int]:
    """Also gives the words spent. Linear noise of a known law fails only across the planes, which the run checks."""
    planes = experiment.boundaries
    linear = all(isinstance(s.block, TiltableSource) and is_linear(experiment, s.path) for s in _noise(experiment))
    if linear and planes and count_ways(experiment) == planes.level.shape:
        return [], 0
    stage = f"{stage}, hidden errors"
    found = driver.gather(stage, Search(experiment, sampler, (driver.settings.seed, stage)), 1)
    groups, spent = found[0] if found else ([], 0)
    return [HeavyErrors(*group) for group in groups], spent
