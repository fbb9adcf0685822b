"""The true system and the fast one, run on the same variates."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment
from berflow.engine.kernels.streams import uniform_stream
from berflow.engine.planning.plan import Plan
from berflow.engine.planning.schedule import Step
from berflow.engine.trials.trials import Trials
from berflow.estimators.core.batches import BatchSizes
from berflow.estimators.counting.stratified.sums import Strata, Stratum
from berflow.estimators.weighted.sampling import require_trials

KEEP_THE_SHAPE = "Change only values that keep the frames, words and samples the same, such as a step size or a power."


class Shared(NamedTuple):
    """The firings of a random block's window that belong to the same data in both systems."""

    true_path: str
    true_firings: slice
    fast_path: str
    fast_firings: slice


class Pair:
    def __init__(self, true: Experiment) -> None:
        diagram = true.plan.diagram
        if diagram.fast is None:
            raise BerflowError(
                "method stratified needs a fast system, and none is named",
                "Give the values that make one, with --fast NAME=VALUE or under 'run:' as 'fast: {NAME: VALUE}'.",
                diagram.location,
            )
        require_trials(true, "stratified")
        try:
            plan = Plan(diagram.fast)
            if true.counter not in plan.counters:
                raise BerflowError(f"there is no counter '{true.counter}'", "Keep the subsystem that holds it.")
            self.true, self.fast = true, Experiment(plan, true.counter)
            require_trials(self.fast, "stratified")
            self.shared = list(self._match_variates())
        except BerflowError as error:
            location = error.location or diagram.location
            raise BerflowError(f"in the fast system, {error.cause}", error.cure, location) from None

    def run(self, fast: Trials, acceptance: float) -> Strata:
        """`fast` has its variates drawn. A quiet trial goes through the true system with probability `acceptance`."""
        fast.run()
        marked = fast.wrong_bits().sum(axis=1) > 0
        chosen = np.flatnonzero(marked | (uniform_stream(*fast.key, "acceptance").draw(fast.count) < acceptance))
        wrong, true_ffts = np.zeros((0, 1), int), 0
        for first in range(0, len(chosen), self.true.trials_per_pass):
            true = self._replay(fast, chosen[first : first + self.true.trials_per_pass])
            wrong = np.concatenate([wrong, true.wrong_bits()]) if first else true.wrong_bits().copy()
            true_ffts += true.machine.ffts
        return Strata(
            Stratum.of(int(marked.sum()), wrong[marked[chosen]]),
            Stratum.of(int((~marked).sum()), wrong[~marked[chosen]]),
            fast.machine.ffts,
            true_ffts,
        )

    def _replay(self, fast: Trials, rows: Array) -> Trials:
        true = self.true.trials((*fast.key, "true", int(rows[0])), len(rows))
        true.draw()  # for the variates that the fast system has no use for
        for shared in self.shared:
            source, target = fast.window(shared.fast_path), true.window(shared.true_path)
            target.normals[:, shared.true_firings] = source.normals[rows, shared.fast_firings]
            target.uniforms[:, shared.true_firings] = source.uniforms[rows, shared.fast_firings]
        true.run()
        return true

    def _match_variates(self) -> Iterator[Shared]:
        """The systems may differ in memory, and a block may be random in only one of them."""
        true, fast = self.true, self.fast
        if fast.bits_per_period != true.bits_per_period:
            cause = f"a trial counts {fast.bits_per_period} bits, and in the true one {true.bits_per_period}"
            raise BerflowError(cause, KEEP_THE_SHAPE, true.location)
        twins = {fast.plan.stream_names[step.path]: step for step in fast.random_steps}
        for step in true.random_steps:
            if (twin := twins.get(true.plan.stream_names[step.path])) is None:
                continue
            if _shape(twin) != _shape(step):
                cause = f"'{twin.path}' draws {_shape(twin)}, and in the true one {_shape(step)}, so they cannot share"
                raise BerflowError(cause, KEEP_THE_SHAPE, fast.plan.diagram.nodes[twin.path].location)
            (true_before, true_after), (fast_before, fast_after) = _extent(true, step), _extent(fast, twin)
            before, after = min(true_before, fast_before), min(true_after, fast_after)
            yield Shared(
                step.path,
                slice(true_before - before, true_before + after),
                twin.path,
                slice(fast_before - before, fast_before + after),
            )


@dataclass(frozen=True)
class Round:
    """Batches `first`, `first` + 1 and so on, at one acceptance."""

    pair: Pair
    seed: int
    sizes: BatchSizes
    first: int
    acceptance: float

    def __call__(self, batch: int) -> Strata:
        batch, strata = self.first + batch, Strata()
        for trials in self.pair.fast.drawn_trials((self.seed, "stratified", batch), self.sizes.size(batch)):
            strata = strata.merged(self.pair.run(trials, self.acceptance))
        return strata


def _shape(step: Step) -> str:
    return f"{step.firings} × ({step.block.normals} normal + {step.block.uniforms} uniform) variates a word or frame"


def _extent(experiment: Experiment, step: Step) -> tuple[int, int]:
    """The firings of a block's window before the counted data begins, and from there on."""
    reach, own = experiment.layout.reach[step.path], experiment.layout.own[step.path]
    start = min(own.start, reach.stop)
    return start - reach.start, reach.stop - start
