"""Independent trials, laid end to end in one chunk, whose variates and wires an estimator may read and change."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array, as_symbols
from berflow.engine.kernels._noise import Stream
from berflow.engine.kernels.streams import stream_key, uniform_stream
from berflow.engine.model.block import consumed, produced
from berflow.engine.model.roles import Decider
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.schedule import Step, Tap
from berflow.engine.running.machine import Key, Machine
from berflow.engine.trials.measurement import Measurement

T = TypeVar("T")
Hook = Callable[["TrialWindow"], object]


class Bench:
    """A machine that runs trials, on one thread. It refers to no experiment, so that both are freed as soon as done."""

    def __init__(self, experiment: Measurement, capacity: int) -> None:
        self.machine = Machine(experiment.schedule, capacity * experiment.layout.periods)
        self.machine.start(("trials",), experiment.layout.periods)
        self.cold = self.machine.save()
        self.capacity = capacity
        # A search runs the same few trials hundreds of times, and making the views would cost more than the kernels.
        self.count = 0
        self.views: dict[object, Any] = {}


def _kept(method: Callable[..., T]) -> Callable[..., T]:
    """For a method of `Trials` that gives views, which stay right for as long as the count does."""

    @functools.wraps(method)
    def look_up(trials: "Trials", *arguments: object) -> T:
        views, key = trials.bench.views, (method, trials.count, *arguments)
        return views[key] if key in views else views.setdefault(key, method(trials, *arguments))

    return look_up


class Trials:
    """Each trial is guard words, then the counted period. Arrays have a row for each trial."""

    def __init__(self, experiment: Measurement, bench: Bench, key: Key, count: int) -> None:
        self.experiment = experiment
        self.bench = bench
        self.machine = bench.machine
        self.key = key
        self.count = count
        self.periods = count * experiment.layout.periods
        self._salt = int.from_bytes(stream_key(*key)[:8])
        if bench.count != count:
            bench.count, bench.views = count, {}

    def draw(self) -> None:
        """Fill every random block's variates from its stream."""
        self.machine.seed(self.key)
        for index in range(len(self.experiment.schedule.stages)):
            self.machine.program.draw(index, self.periods)

    def centre(self) -> None:
        """In place of `draw`, for a caller that supplies the variates that matter: put the rest at their medians."""
        for unreached, median in self._unreached():
            unreached[...] = median

    @_kept
    def _unreached(self) -> list[tuple[Array, float]]:
        layout, views = self.experiment.layout, []
        for step in self.experiment.schedule.steps.values():
            reach, firings = layout.reach.get(step.path, range(0)), layout.periods * step.firings
            for rows, median in ((self.machine.normals[step.path], 0.0), (self.machine.uniforms[step.path], 0.5)):
                by_trial = rows[: self.count * firings].reshape(self.count, firings, rows.shape[1])
                views += [
                    (view, median) for view in (by_trial[:, : reach.start], by_trial[:, reach.stop :]) if view.size
                ]
        return views

    def run(self, hooks: Mapping[str, Hook] | None = None) -> None:
        """Run on the variates as they stand, so a second call replays the first. A hook runs in its block's place."""
        check_cancelled()
        schedule, program, done = self.experiment.schedule, self.machine.program, 0
        self.machine.restore(self.bench.cold, self._salt)
        for index, path in sorted((schedule.stage_index[path], path) for path in hooks or ()):
            assert hooks
            program.run(done, self.periods, index - done)
            with self.experiment.plan.blaming(path):
                if schedule.stages[index].is_loop:
                    raise BlockError("a block inside a feedback loop cannot be biased", "Use method auto.")
                window = self.window(path)
                window.silence_unreached()
                hooks[path](window)
            done = index + 1
        program.run(done, self.periods, len(schedule.stages) - done)

    def window(self, path: str) -> "TrialWindow":
        return TrialWindow(self, self.experiment.schedule.steps[path])

    @_kept
    def items(self, tap: Tap) -> Array:
        """A view of a wire: [trial, item], then the lane if there are several."""
        values = self.machine.read(tap, self.periods)
        return values.reshape(self.count, -1, *values.shape[1:])

    @_kept
    def variates(self, path: str) -> tuple[Array, Array]:
        """A block's normals and uniforms that reach the decision: [trial, firing, variate] each."""
        layout, machine = self.experiment.layout, self.machine
        firings, reach = layout.periods * self.experiment.schedule.steps[path].firings, layout.reach[path]
        normals, uniforms = (
            rows[: self.count * firings].reshape(self.count, firings, rows.shape[1])[:, reach.start : reach.stop]
            for rows in (machine.normals[path], machine.uniforms[path])
        )
        return normals, uniforms

    def wrong_bits(self) -> Array:
        """[trial, counted word]"""
        return self.items(self.experiment.wrong_bits)[:, -self.experiment.words_per_period :]

    def sent_bits(self) -> Array:
        """[trial, counted word, bit]"""
        experiment = self.experiment
        bits = self.items(experiment.schedule.steps[experiment.counter].taps["sent"])[:, -experiment.bits_per_period :]
        return bits.reshape(self.count, experiment.words_per_period, experiment.bits_per_word)

    def sent(self) -> Array:
        """The symbols that were sent: [trial, counted word]."""
        return as_symbols(self.sent_bits())

    def statistics(self) -> Array:
        """The last decider's input as reals: [trial, counted word, statistic]."""
        assert self.experiment.decider is not None
        return self._decided(self.experiment.decider.path)[0]

    def margins(self, path: str | None = None, *, from_sent: bool = False) -> Array:
        """A decider's margin wire over the counted data, the last one's by default: [trial, decision].

        Where the decider feeds the counter, or `from_sent` says that it regenerates the data, it is the distance from
        losing what was sent, and negative for an error. Elsewhere it is the distance from deciding otherwise.
        """
        path = path or self.experiment.deciders[-1]
        block, (statistics, bits) = self.experiment.plan.blocks[path], self._decided(path)
        assert isinstance(block, Decider)
        is_counted = from_sent or self.experiment.decider is self.experiment.schedule.steps[path]
        bits = self.sent_bits() if is_counted else bits
        with self.experiment.plan.blaming(path):
            rows = (each.reshape(self.count * bits.shape[1], -1) for each in (statistics, bits))
            margins = np.reshape(block.margin_of_bits(*rows), bits.shape[:2])
        return margins if is_counted else np.abs(margins)

    def decisions(self, path: str) -> Array:
        """A decider's bits for the counted data: [trial, decision, bit]."""
        return self._decided(path)[1]

    @_kept
    def _decided(self, path: str) -> tuple[Array, Array]:
        """A decider's statistics and bits for the counted data: [trial, decision, item] each."""
        window = self.window(path)
        own = slice(-self.experiment.words_per_period, None) if window.step is self.experiment.decider else window.own
        shape = self.count, len(window.reach), -1
        return as_reals(window.input()).reshape(shape)[:, own], window.output().reshape(shape)[:, own]


class TrialWindow:
    """One block's part in a run of trials. `Window` describes its members."""

    def __init__(self, trials: Trials, step: Step) -> None:
        self.trials = trials
        self.step = step
        self.block = step.block
        self.count = trials.count
        self._extra_stream: Stream | None = None
        self.firings_per_word = step.firings / trials.experiment.words_per_period
        layout = trials.experiment.layout
        self.reach = layout.reach[step.path]
        self._is_cut = len(self.reach) < layout.periods * step.firings
        own = layout.own[step.path]
        self.own = slice(own.start - self.reach.start, max(own.start, own.stop) - self.reach.start)

    def run(self) -> None:
        trials = self.trials
        trials.machine.program.run(trials.experiment.schedule.stage_index[self.step.path], trials.periods)

    def silence_unreached(self) -> None:
        """A hook need write only the outputs that matter; what an earlier batch left in the others must not leak."""
        for output in self.step.outputs() if self._is_cut else ():
            items, count = self.trials.items(Tap(output, 0)), produced(self.step.block, output.port)
            items[:, : self.reach.start * count] = items[:, self.reach.stop * count :] = 0

    @property
    def normals(self) -> Array:
        return self.trials.variates(self.step.path)[0]

    @property
    def uniforms(self) -> Array:
        return self.trials.variates(self.step.path)[1]

    def input(self, port: str | None = None) -> Array:
        port = port or next(iter(self.step.taps))
        return self._cut(self.step.taps[port], consumed(self.step.block, port))

    def output(self) -> Array:
        main = self.step.outputs()[0]
        return self._cut(Tap(main, 0), produced(self.step.block, main.port))

    def watched(self, port: str) -> Array | None:
        block, schedule = self.step.block, self.trials.experiment.schedule
        if port not in block.signals:
            return None
        # It is read ahead of its delays, which could put the counted word's item beyond the trial's end.
        wire = schedule.input_tap(Endpoint(self.step.path, port)).wire
        control, main, values = schedule.wires[wire].signal, block.input, self.trials.items(Tap(wire, 0))
        per_firing = values.shape[1] / (self.trials.experiment.layout.periods * self.step.firings)
        own_start = self.reach.start + self.own.start
        if main.latency is None:
            late = own_start - self._counted_period() * self.step.firings
        else:
            late = main.latency / consumed(block, next(iter(self.step.taps)))
        middles = np.arange(self.reach.start, self.reach.stop) + 0.5 - late
        index = np.floor(middles * per_firing + (control.latency or 0)).astype(int)
        return values[:, np.clip(index, 0, values.shape[1] - 1)]

    def extra_uniforms(self, *shape: int) -> Array:
        if self._extra_stream is None:
            name = self.trials.experiment.plan.stream_names[self.step.path]
            self._extra_stream = uniform_stream(*self.trials.key, name, "extra")
        return self._extra_stream.draw(*shape)

    def _counted_period(self) -> float:
        """Where the counted data lies in a trial at its source, in periods."""
        experiment = self.trials.experiment
        late = experiment.plan.blocks[experiment.counter].input.latency or 0
        return experiment.layout.periods - 1 - late / experiment.bits_per_period

    def _cut(self, tap: Tap, per_firing: int) -> Array:
        return self.trials.items(tap)[:, self.reach.start * per_firing : self.reach.stop * per_firing]


def as_reals(values: Array) -> Array:
    """A view of [trial, item, ...] as [trial, real number]."""
    flat = values.reshape(len(values), -1)
    return flat.view(np.float64) if flat.dtype.kind == "c" else flat
