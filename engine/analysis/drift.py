"""Whether a state that never settles makes the error rate depend on the time since a batch began."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from berflow.engine.analysis.retiming import Link
from berflow.engine.analysis.short_runs import ShortRun, affordable, carries_data, find_decisions, noise_steps, silence
from berflow.engine.base.signals import NEGLIGIBLE, Array
from berflow.engine.model.roles import Decider
from berflow.engine.planning.schedule import Stage, Tap
from berflow.engine.running.machine import Machine

FEWEST_WORDS, MOST_WORDS = 1 << 12, 1 << 18  # in the long run; more would show a slower drift, and delay the start
LONG_WORK = 1 << 27  # nanoseconds, roughly: a costly diagram gets fewer words
ROUNDS = 512  # pieces of the long run, each as long as a fresh start is followed
STARTS = 16  # fresh ones: enough to know their scatter within a fifth
# A mean given to the variates that drive the state. A random walk then goes as far in 2^18 steps as it would in 2^28,
# while a state that forgets within a thousand steps moves by about its usual spread.
PUSH = 1 / 16
NEAR_SHARE = 0.02  # of the words that count as near misses, if they have lost half the usual margin
BLUR = 0.1  # of the usual margin, over which a word turns from a hit into a near miss
RARE = 1e-3  # a share of near misses that tells nothing
STEADY = 1.7  # the growth in a doubled time of what still moves in a line; a sine's, for a sixth of its cycle
MATERIAL = 1.2  # the ratio of two error rates that matters
CLEARLY = 5.0  # standard errors; strict, since few starts give them and a false alarm spoils every run
CONVERGED = 0.05  # how near its end a running mean must stay: the default accuracy


class Drift(NamedTuple):
    doubt: str | None = None
    cycle: int = 0  # periods over which a state that keeps moving averages out


def find_drift(link: Link, restless: Sequence[Stage]) -> Drift:
    """Compares the start of many streams with the end of a long one. Near misses count, so errors need not be seen."""
    schedule = link.schedule
    inside = {step.path for stage in restless for step in stage.steps}
    feeding = set().union(*(nx.ancestors(schedule.graph, path) for path in inside))
    driving = inside | {path for path in feeding if not carries_data(schedule, schedule.steps[path])}
    driving &= set(noise_steps(schedule, link.counter.path))

    def push(machine: Machine) -> None:
        for path in driving:
            machine.normals[path] += PUSH

    periods = max(4 * STARTS, affordable(schedule, link.counter.firings, FEWEST_WORDS, MOST_WORDS, LONG_WORK))
    length = math.ceil(periods / ROUNDS)
    if _creeps(link, periods):
        return Drift(_doubt(link, restless, "it is still moving steadily at the end of a long trial"))
    run = ShortRun(schedule, 32 * length, push)
    young = np.array([_margins(link, run.start(("young", each), link.guard), length) for each in range(STARTS)])
    rounds = periods // length // (2 * STARTS) * 2 * STARTS
    old = _margins(link, run.start(("old",), link.guard), rounds * length).reshape(rounds, -1)
    usual = float(np.median(np.abs(young))) or 1
    near = np.clip(np.quantile(young, NEAR_SHARE), 0, usual / 2)
    young, old = ((1 - np.tanh((margins - near) / usual / BLUR)).mean(axis=1) / 2 for margins in (young, old))

    late = old[rounds // 2 :].reshape(STARTS, -1).mean(axis=1)
    # Under a slow fade the long stream may be no more than one draw of what each start is.
    is_faded = any(step.block.correlation > step.firings * length for step in schedule.steps.values())
    scatter = math.sqrt(young.var(ddof=1) / (1 if is_faded else STARTS) + late.var(ddof=1) / STARTS)
    lower, higher = sorted((young.mean(), late.mean()))
    if higher <= max(RARE, MATERIAL * lower, lower + CLEARLY * scatter):
        return Drift()
    quarters = old.reshape(4, -1).mean(axis=1)
    if not driving and quarters.max() < MATERIAL * quarters.min():
        so_far = old.cumsum() / np.arange(1, rounds + 1)
        return Drift(cycle=length * (1 + int(np.flatnonzero(abs(so_far / so_far[-1] - 1) > CONVERGED).max(initial=0))))
    return Drift(trend_doubt(link, restless, rises=late.mean() > young.mean()))


def _doubt(link: Link, stages: Sequence[Stage], sign: str) -> str:
    blocks = _names(link, stages)
    return (
        f"The state of {' or '.join(map(repr, blocks))} never settles: {sign}. This BER holds only for the short "
        "stretches that were simulated, each from a fresh start. Add what keeps the state in check, such as carrier "
        "recovery and differential coding for a phase, or a leak for an integrator."
    )


def trend_doubt(link: Link, stages: Sequence[Stage], *, rises: bool) -> str:
    return _doubt(link, stages, f"the error rate {'rises' if rises else 'falls'} with the time since the link started")


def _creeps(link: Link, periods: int) -> bool:
    """Whether the noiseless margins of the same data, sent over and over, move in a line for that long.

    That shows a drift, such as a small frequency offset, that is far too slow to cause an error in a trial.
    """
    noise, data = noise_steps(link.schedule, link.counter.path), dict[int, Array]()

    def repeat_quietly(machine: Machine) -> None:
        silence(machine, noise)
        for index, rows in enumerate((*machine.normals.values(), *machine.uniforms.values())):
            rows[...] = data.setdefault(index, rows.copy())

    run = ShortRun(link.schedule, periods // ROUNDS | 1, repeat_quietly)  # odd, so that no clock fits it
    length = run.machine.capacity
    run.start(("creep",), (link.guard // length + 1) * length)
    first, moved = _margins(link, run, length), 0.0
    for doubling in range(round(math.log2(periods / length)) + 1):
        latest = _margins(link, run, length * 2 ** max(0, doubling - 1))[-len(first) :]
        before, moved = moved, float(np.abs(latest - first).mean())
        if moved <= STEADY * before:
            return False
    return bool(moved > NEGLIGIBLE * np.abs(first).mean())


def _margins(link: Link, run: ShortRun, periods: int) -> Array:
    """Each word's. Where the decider gives none, a right word is far from an error and a wrong one deep in it."""
    decisions = find_decisions(link.schedule, link.counter.path)
    if decisions and isinstance(block := decisions.step.block, Decider) and block.has_margin:
        table = decisions.table(*run.read(decisions.taps, periods))
        with link.plan.blaming(decisions.step.path), np.errstate(all="ignore"):
            return np.clip(np.nan_to_num(np.ravel(block.margin(*table))), -1e150, 1e150)
    return np.where(run.read([Tap(link.counter.outputs()[0], 0)], periods)[0], -1.0, 1.0)


def _names(link: Link, stages: Sequence[Stage]) -> list[str]:
    """One block of each stage. An encoder's state is the least likely cause."""
    named = [next(step for step in stage.steps if step.path in link.plan.blocks) for stage in stages]
    analogue = [step for step in named if link.schedule.wires[step.outputs()[0]].signal.kind in ("real", "complex")]
    return [step.path for step in analogue or named]
