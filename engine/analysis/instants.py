"""Finds the instant at which a sampler or an integrator opens the eye widest."""

import functools
import math
from collections.abc import Callable

import networkx as nx
import numpy as np

from berflow.engine.analysis.alignment import guesses_of
from berflow.engine.analysis.retiming import Link, counted, reads_symbols
from berflow.engine.analysis.short_runs import (
    affordable,
    find_decisions,
    noise_steps,
    own_decisions,
    run_altered,
    silence,
)
from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.limits import MAX_BUFFER_BYTES
from berflow.engine.base.signals import Array
from berflow.engine.model.roles import SymbolSampler
from berflow.engine.planning.schedule import Schedule, Tap
from berflow.engine.running.machine import CHUNK_BYTES, Machine

FEWEST_WORDS, MOST_WORDS = 256, 2048  # 2,048 hold nearly every pattern of ten bits
EYE_WORK = 1 << 22  # nanoseconds, roughly: the most that is spent unasked
WIDEST_WORD = 8  # bits; more points than that are seen too seldom to find their centres
COARSE, FINE = 1 / 8, 1 / 256  # steps of the search, in symbols: to find the eye, and then its best point
FARTHEST = 0.75  # of a symbol: half, and room for an instant that the alignment could barely choose
NUDGE = 1 / 32  # of a symbol; if the eye is no better this far to either side, the search is spared
# An instant is far from the best if it costs both this factor in BER and this share of the log BER, which is 0.1 dB.
COSTLY_FACTOR, COSTLY_SHARE = 2.0, 0.023


class Eye:
    """One noiseless stream, whose sampler can be moved without running again what comes before it.

    The eye is judged at the decider, so an equaliser after the sampler counts.
    """

    waveform: Array  # on the sampler's input

    def __init__(self, link: Link, path: str) -> None:
        counter, (self.tap, *_) = link.counter.path, link.schedule.steps[path].taps.values()
        # Asking for the feeder makes a filter compute the samples that the sampler now skips.
        self.schedule = schedule = Schedule(link.plan, {counter, self.tap.wire.block} & link.plan.blocks.keys())
        self.step, self.first = schedule.steps[path], link.guard + 1
        self.periods = _eye_periods(link)
        self.machine = Machine(schedule, self.periods)
        after = {schedule.stage_index[each] for each in nx.descendants(schedule.graph, path)}
        self.later_stages = sorted(after)
        # Where more than a decider lies before the counter, its noiseless decisions stand for what was sent.
        later = (step for step in link.receiving_steps if schedule.stage_index[step.path] in after)
        decisions = find_decisions(schedule, counter) or next(filter(None, map(own_decisions, later)), None)
        self.decisions = decisions if decisions and decisions.word <= WIDEST_WORD else None
        self._run(None)
        noisy, noisy_waveform = self._table()[0], self.waveform
        self._run(lambda machine: silence(machine, noise_steps(schedule, counter)))
        quiet, symbols = self._table()
        if not (np.isfinite(quiet).all() and np.ptp(self.waveform)):  # a fade made of noise takes the signal with it
            self.decisions, self.waveform = None, noisy_waveform
        if self.decisions:
            self.labels = np.unique(symbols, return_inverse=True)[1]
            self.sigmas = self._spread(noisy - quiet)
            if not self.sigmas.all():  # a capture's noise is in the waveform itself
                self.sigmas = np.hypot(self.sigmas, self._spread(quiet)) + 1e-3 * quiet.std()
            if len(self.sigmas) < 2 or not self.sigmas.all():
                self.decisions = None

    def closure(self, offset: float) -> float:
        """The log of a rough BER. Where no decider shows one, a blind measure that is least at the same place."""
        check_cancelled()
        machine, block = self.machine, self.step.block
        output = machine.read(Tap(self.step.outputs()[0], 0), self.periods)
        machine.start(("eye",))
        if isinstance(block, SymbolSampler):
            output[...] = block.values_at(self.waveform, offset)
        else:  # it moves by whole samples
            samples = round(offset * len(self.waveform) / self.periods / self.step.firings)
            machine.read(self.tap, self.periods)[...] = np.roll(self.waveform, -samples, axis=0)
            machine.run(self.periods, [self.schedule.stage_index[self.step.path]], draw=False)
        if self.decisions is None:
            return -_blind_opening(self._counted(output))
        machine.run(self.periods, self.later_stages, draw=False)
        return _log_error_rate(self._table()[0], self.labels, self.sigmas)

    def _run(self, alter: Callable[[Machine], None] | None) -> None:
        check_cancelled()
        self.machine.start(("eye",))
        run_altered(self.machine, self.periods, alter)
        self.waveform = self.machine.read(self.tap, self.periods).copy()

    def _counted(self, items: Array) -> Array:
        """Without the ends, where an instant may lie outside the stream."""
        per_period = len(items) // self.periods
        return items[self.first * per_period : -per_period]

    def _table(self) -> tuple[Array, Array]:
        if self.decisions is None:
            return self.waveform, self.waveform
        statistics, sent = (self._counted(self.machine.read(tap, self.periods)) for tap in self.decisions.taps)
        return self.decisions.table(statistics.copy(), sent)

    def _spread(self, values: Array) -> Array:
        """For each symbol, the standard deviation of one real number; that of all, unless it clearly differs."""
        squares = ((values - _centres(values, self.labels)[self.labels]) ** 2).mean(axis=1, keepdims=True)
        each, counts = _centres(squares, self.labels)[:, 0], np.bincount(self.labels)
        is_chance = np.abs(each - squares.mean()) < 4 * squares.mean() * np.sqrt(2 / counts)
        return np.sqrt(np.where(is_chance, squares.mean(), each))


@np.errstate(all="ignore")  # the run names the block that overflows
def best_offset(link: Link, path: str) -> float:
    if obstacle := _obstacle(link, path, MAX_BUFFER_BYTES):
        node = link.plan.diagram.nodes[path]
        cause = f"the best instant for '{path}' cannot be measured, since {obstacle}"
        raise BerflowError(cause, "Sweep its 'offset', and give the best as a number.", node.location)
    eye = Eye(link, path)
    return _least(functools.cache(eye.closure), FARTHEST if eye.decisions else 0.5)


def guessed_windows(link: Link) -> list[str]:
    """The integrators and their like that are placed by a filter's guessed latency."""
    last = {}
    for step in guesses_of(link):
        if (reader := next(link.framers(step), None)) and reads_symbols(reader) and len(reader.taps) == 1:
            last[reader.path] = step
    filters = {path: step for path, step in last.items() if step.block.latency and "delay" in step.block.parameters}
    guessed = (path for path, step in filters.items() if not link.is_written(step.path, "delay"))
    return [path for path in guessed if path not in link.samplers()]


@np.errstate(all="ignore")
def note_on_instant(link: Link, path: str) -> str | None:
    """For a block at its usual instant, if that is far from the best and it is cheap to tell."""
    is_cheap = _eye_periods(link) * link.schedule.period_work <= 2 * EYE_WORK
    signal = link.plan.blocks[path].input  # a frame's filters have no delay to be guessed
    if not is_cheap or signal.frame or signal.samples_per_symbol == 1 or _obstacle(link, path, CHUNK_BYTES):
        return None
    eye = Eye(link, path)
    closure = functools.cache(eye.closure)
    is_sampler, samples = path in link.samplers(), len(eye.waveform) // (eye.periods * eye.step.firings)
    nudge = NUDGE if is_sampler else max(NUDGE, 1 / samples)
    if eye.decisions is None or closure(0) <= min(closure(-nudge), closure(nudge)):
        return None
    best = _least(closure, FARTHEST)
    gain = closure(0) - closure(best)
    if not gain > max(math.log(COSTLY_FACTOR), -COSTLY_SHARE * closure(0)):
        return None
    cost = f"about {float(f'{math.exp(gain):.1g}'):,.0f} times" if gain < math.log(1e3) else "over 1,000 times"
    side, late = "before" if best > 0 else "after", abs(round(best * samples))
    fault, cure = f"it samples {abs(best):.2g} of a symbol", f"Set its `offset` to best, or to {best:.2g}."
    if not is_sampler:
        fault = f"it starts {counted(late, 'sample')}"
        cure = (
            f"Write a `delay` for the filter before it, {late} {'more' if best > 0 else 'less'} than the guessed one."
        )
    return f"Block '{path}': {fault} {side} the best instant, and the BER is {cost} what it would be there. {cure}"


def _eye_periods(link: Link) -> int:
    return link.guard + 2 + affordable(link.schedule, link.counter.firings, FEWEST_WORDS, MOST_WORDS, EYE_WORK)


def _obstacle(link: Link, path: str, most_bytes: int) -> str | None:
    schedule = link.schedule
    if schedule.stages[schedule.stage_index[path]].is_loop:
        return "it is inside a feedback loop"
    return "its eye needs too much memory" if _eye_periods(link) * schedule.period_bytes > most_bytes else None


def _least(closure: Callable[[float], float], farthest: float) -> float:
    """Where the eye is flat, the usual instant if that is as good, and else the middle of the flat part."""
    grid = np.arange(-farthest, farthest + COARSE / 2, COARSE)
    values = np.nan_to_num([closure(offset) for offset in grid.tolist()], nan=math.inf)
    flat = grid[values <= values.min() + 1e-9 * abs(values.min())]
    if len(flat) > 1:
        return 0.0 if 0 in flat else float(flat[(len(flat) - 1) // 2])
    best, step = float(flat[0]), COARSE
    while (step := step / 2) >= FINE:
        best = min((best, best - step, best + step), key=closure)
    return best


def _blind_opening(values: Array) -> float:
    """The signal's size times its excess kurtosis, which interference lowers (Shalvi and Weinstein, 1990)."""
    values = values - values.mean(axis=0)
    powers = np.abs(values) ** 2
    cumulant = np.mean(powers**2) - 2 * powers.mean() ** 2 - abs(np.mean(values**2)) ** 2
    return float(abs(cumulant) / powers.mean() ** 1.5)


def _centres(values: Array, labels: Array) -> Array:
    return np.column_stack([np.bincount(labels, column) for column in values.T]) / np.bincount(labels)[:, None]


def _log_error_rate(statistics: Array, labels: Array, sigmas: Array) -> float:
    """Gaussian noise on each noiseless point, against thresholds that lie between the centres as the sigmas do."""
    centres = _centres(statistics, labels)
    inner, words = centres @ centres.T, np.arange(len(labels))
    apart = np.sqrt(np.abs(inner.diagonal()[:, None] + inner.diagonal() - 2 * inner))
    along = (statistics - centres[labels]) @ centres.T
    towards = (along - along[words, labels][:, None]) / apart[labels]
    gaps = (apart / (sigmas[:, None] + sigmas))[labels] - towards / sigmas[labels][:, None]
    gaps[words, labels] = math.inf
    least = np.nan_to_num(gaps, nan=0, posinf=math.inf).min(axis=1)
    size = np.abs(least)
    tails = -(size**2) / 2 - np.log((size + np.sqrt(size**2 + 8 / math.pi)) * math.sqrt(math.pi / 2))  # Q, within 6%
    tails = np.where(least < 0, np.log1p(-np.exp(tails)), tails)
    return float(tails.max() + np.log(np.exp(tails - tails.max()).mean()))
