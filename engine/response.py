"""The weight with which each output of a block reaches each statistic, measured through the kernels themselves."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np

from berflow.engine.base.signals import NEGLIGIBLE, Array
from berflow.engine.experiment import TRIAL_PASS_ITEMS, Experiment
from berflow.engine.planning.schedule import Step, Tap
from berflow.engine.running.machine import Machine
from berflow.engine.trials.trials import as_reals

MOST_PROBE_ITEMS = 1 << 28  # simulated to measure a response; a costlier one is done without, to start soon


class Response(NamedTuple):
    """Row t is weights[bounds[t]:bounds[t + 1]], and starts at column starts[t] of the block's window."""

    starts: Array
    bounds: Array
    weights: Array
    columns: int

    def row(self, statistic: int) -> Array:
        """As a dense array over the window."""
        weights, start = self._weights(statistic), self.starts[statistic]
        return np.pad(weights, (start, self.columns - start - len(weights)))

    def apply(self, statistic: int, outputs: Array) -> Array:
        """What outputs[trial, column] add to a statistic."""
        weights = self._weights(statistic)
        return outputs[:, self.starts[statistic] :][:, : len(weights)] @ weights

    def _weights(self, statistic: int) -> Array:
        return self.weights[self.bounds[statistic] : self.bounds[statistic + 1]]


def linear_response(experiment: Experiment, source: Step) -> Response | None:
    """None unless `source` reaches the counter only through linear blocks and then the decider."""
    between = _linear_path(experiment, source)
    if between is None or experiment.decider is None:
        return None
    schedule, layout = experiment.schedule, experiment.layout
    output, statistics = Tap(source.outputs()[0], 0), next(iter(experiment.decider.taps.values()))
    given, taken = (schedule.wires[tap.wire] for tap in (output, statistics))
    # The path looks the same after each of its own laps, so the impulses of one lap tell everything.
    laps = math.gcd(given.items, taken.items, *(schedule.steps[path].firings for path in between))
    inputs, outputs = (wire.items * wire.signal.width // laps for wire in (given, taken))
    if inputs * 2 * layout.periods * schedule.period_items > MOST_PROBE_ITEMS:
        return None
    impulses = _impulse_responses(experiment, between, output, statistics, inputs)
    impulses[np.abs(impulses) < NEGLIGIBLE * np.abs(impulses).max()] = 0
    # For each statistic of a lap, its weights over all earlier inputs, oldest first.
    shapes = impulses.reshape(inputs, -1, outputs)[:, ::-1].transpose(2, 1, 0).reshape(outputs, -1)

    per_firing = given.items * given.signal.width // source.firings
    reach = layout.reach[source.path]
    window = range(reach.start * per_firing, reach.stop * per_firing)
    last = layout.reach[experiment.decider.path].stop * laps * outputs // experiment.decider.firings
    spans = [np.flatnonzero(shape) for shape in shapes]
    starts, rows = [], []
    for statistic in range(last - laps * outputs, last):
        lap, phase = divmod(statistic, outputs)
        origin = (lap + 1) * inputs - shapes.shape[1]
        first, stop = window.start, window.start
        if len(span := spans[phase]):
            first = min(max(origin + span[0], window.start), window.stop)
            stop = max(first, min(origin + span[-1] + 1, window.stop))
        starts.append(first - window.start)
        rows.append(shapes[phase, first - origin : stop - origin])
    bounds = np.cumsum([0, *map(len, rows)])
    return Response(np.array(starts, np.intp), bounds.astype(np.intp), np.concatenate(rows), len(window))


def _linear_path(experiment: Experiment, source: Step) -> set[str] | None:
    schedule, decider = experiment.schedule, experiment.decider
    if decider is None or len(decider.taps) != 1 or len(source.outputs()) != 1 or experiment.words_per_period > 1:
        return None
    if schedule.stages[schedule.stage_index[source.path]].is_loop or decider.block.memory or decider.block.history:
        return None
    reached = nx.descendants(schedule.graph, source.path) & experiment.layout.reach.keys()
    between = reached - {decider.path, experiment.counter}
    sent = schedule.steps[experiment.counter].taps["sent"].wire.block
    if decider.path not in reached or sent in reached or sent == source.path:
        return None
    return between if all(schedule.steps[path].block.linear for path in between) else None


def _impulse_responses(experiment: Experiment, between: set[str], output: Tap, statistics: Tap, count: int) -> Array:
    """[impulse, statistic over a trial]. Impulses lie two trials apart, so that none is heard in the next."""
    schedule, spacing = experiment.schedule, 2 * experiment.layout.periods
    at_once = min(count, max(1, TRIAL_PASS_ITEMS // (spacing * schedule.period_items)))
    machine = Machine(schedule, at_once * spacing)
    stages = sorted({schedule.stage_index[path] for path in between})

    def respond(places: Array) -> Array:
        machine.silence()
        machine.start(("response",), experiment.layout.periods)
        inputs = as_reals(machine.read(output, machine.capacity).reshape(at_once, -1))
        inputs[np.arange(len(places)), places] = 1
        machine.run(machine.capacity, stages, draw=False)
        heard = as_reals(machine.read(statistics, machine.capacity).reshape(at_once, -1))
        return heard[:, : heard.shape[1] // 2].copy()

    silence = respond(np.arange(0))
    passes = [respond(np.arange(first, min(count, first + at_once))) - silence for first in range(0, count, at_once)]
    return np.concatenate(passes)[:count]
