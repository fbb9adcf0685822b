"""Independent trials, laid end to end in one chunk, whose variates and wires an estimator may read and change."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from berflow.engine.base.cancel import check_cancelled
from berflow.engine.base.errors import BlockError
from berflow.engine.base.signals import Array
from berflow.engine.kernels._noise import Stream
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.model.block import consumed, produced
from berflow.engine.model.roles import Decider
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.schedule import Step, Tap
from berflow.engine.running.machine import Key, Machine
from berflow.engine.trials.measurement import Measurement

Hook = Callable[["TrialWindow"], object]


class Trials:
    """Each trial is guard words, then the counted period. Arrays have a row for each trial."""

    _used: bool

    def __init__(self, experiment: Measurement, machine: Machine, key: Key, count: int) -> None:
        self.experiment = experiment
        self.machine = machine
        self.key = key
        self.count = count
        self.periods = count * experiment.layout.periods
        self._start()

    def draw(self) -> None:
        """Fill every random block's variates from its stream."""
        for index in range(len(self.experiment.schedule.stages)):
            self.machine.program.draw(index, self.periods)

    def centre(self) -> None:
        """In place of `draw`, for a caller that supplies the variates that matter: put the rest at their medians."""
        layout = self.experiment.layout
        for step in self.experiment.schedule.steps.values():
            reach, firings = layout.reach.get(step.path, range(0)), layout.periods * step.firings
            if step.is_random and len(reach) < firings:
                for rows, median in ((self.machine.normals, 0.0), (self.machine.uniforms, 0.5)):
                    used = rows[step.path][: self.count * firings]
                    by_trial = used.reshape(self.count, firings, used.shape[1])
                    by_trial[:, : reach.start] = by_trial[:, reach.stop :] = median

    def run(self, hooks: Mapping[str, Hook] | None = None) -> None:
        """Run on the variates as they stand, so a second call replays the first. A hook runs in its block's place."""
        check_cancelled()
        if self._used:
            self._start()
        self._used = True
        for index, stage in enumerate(self.experiment.schedule.stages):
            hooked = [step.path for step in stage.steps if hooks and step.path in hooks]
            if not (hooks and hooked):
                self.machine.program.run(index, self.periods)
                continue
            with self.experiment.plan.blaming(hooked[0]):
                if stage.is_loop:
                    raise BlockError("a block inside a feedback loop cannot be biased", "Use splitting or mc.")
                window = self.window(hooked[0])
                window.silence_unreached()
                hooks[hooked[0]](window)

    def window(self, path: str) -> "TrialWindow":
        return TrialWindow(self, self.experiment.schedule.steps[path])

    def items(self, tap: Tap) -> Array:
        """A view of a wire: [trial, item], then the lane if there are several."""
        values = self.machine.read(tap, self.periods)
        return values.reshape(self.count, -1, *values.shape[1:])

    def wrong_bits(self) -> Array:
        """[trial, counted word]"""
        return self.items(self.experiment.wrong_bits)[:, -self.experiment.words_per_period :]

    def sent(self) -> Array:
        """The symbols that were sent: [trial, counted word]."""
        experiment = self.experiment
        bits = self.items(experiment.schedule.steps[experiment.counter].taps["sent"])[:, -experiment.bits_per_period :]
        return as_symbols(bits.reshape(self.count, experiment.words_per_period, experiment.bits_per_word))

    def statistics(self) -> Array:
        """The decider's input as reals: [trial, counted word, statistic]."""
        experiment, decider = self.experiment, self.experiment.decider
        assert decider is not None
        values = as_reals(self.items(next(iter(decider.taps.values()))))
        words = values.reshape(self.count, experiment.layout.periods * experiment.words_per_period, -1)
        last = experiment.layout.reach[decider.path].stop
        return words[:, last - experiment.words_per_period : last]

    def margins(self) -> Array:
        """[trial, counted word]"""
        decider = self.experiment.decider
        assert decider is not None and isinstance(decider.block, Decider)
        statistics, sent = self.statistics(), self.sent()
        with self.experiment.plan.blaming(decider.path):
            return np.reshape(decider.block.margin(statistics.reshape(sent.size, -1), sent.ravel()), sent.shape)

    def _start(self) -> None:
        self.machine.start(self.key, self.experiment.layout.periods)
        self._used = False


class TrialWindow:
    """One block's part in a run of trials. `Window` describes its members."""

    def __init__(self, trials: Trials, step: Step) -> None:
        self.trials = trials
        self.step = step
        self.block = step.block
        self.count = trials.count
        self.firings_per_word = step.firings / trials.experiment.words_per_period
        layout = trials.experiment.layout
        self.reach = layout.reach[step.path]
        own = layout.own[step.path]
        self.own = slice(own.start - self.reach.start, max(own.start, own.stop) - self.reach.start)

    def run(self) -> None:
        trials = self.trials
        trials.machine.program.run(trials.experiment.schedule.stage_index[self.step.path], trials.periods)

    def silence_unreached(self) -> None:
        """A hook need write only the outputs that matter; what an earlier batch left in the others must not leak."""
        for output in self.step.outputs():
            items, count = self.trials.items(Tap(output, 0)), produced(self.step.block, output.port)
            items[:, : self.reach.start * count] = items[:, self.reach.stop * count :] = 0

    @property
    def normals(self) -> Array:
        return self._variates(self.trials.machine.normals[self.step.path])

    @property
    def uniforms(self) -> Array:
        return self._variates(self.trials.machine.uniforms[self.step.path])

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
        return self._extra_stream.draw(*shape)

    @functools.cached_property
    def _extra_stream(self) -> Stream:
        return uniform_stream(*self.trials.key, self.trials.experiment.plan.stream_names[self.step.path], "extra")

    def _counted_period(self) -> float:
        """Where the counted data lies in a trial at its source, in periods."""
        experiment = self.trials.experiment
        late = experiment.plan.blocks[experiment.counter].input.latency or 0
        return experiment.layout.periods - 1 - late / experiment.bits_per_period

    def _variates(self, rows: Array) -> Array:
        firings = self.trials.experiment.layout.periods * self.step.firings
        by_trial = rows[: self.trials.count * firings].reshape(self.trials.count, firings, rows.shape[1])
        return by_trial[:, self.reach.start : self.reach.stop]

    def _cut(self, tap: Tap, per_firing: int) -> Array:
        return self.trials.items(tap)[:, self.reach.start * per_firing : self.reach.stop * per_firing]


def as_symbols(words: Array) -> Array:
    """[trial, word, bit] as binary numbers with the first bit highest: [trial, word]."""
    symbols = words[:, :, 0].astype(np.intp)
    for position in range(1, words.shape[2]):
        symbols = 2 * symbols + words[:, :, position]
    return symbols


def as_reals(values: Array) -> Array:
    """A view of [trial, item, ...] as [trial, real number]."""
    flat = values.reshape(len(values), -1)
    return flat.view(np.float64) if flat.dtype.kind == "c" else flat
