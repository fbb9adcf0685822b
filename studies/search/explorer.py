"""Estimates the BER at the values that a search asks for, and keeps its accounts."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment
from berflow.engine.netlist import format_quantity
from berflow.engine.netlist.diagram import Diagram
from berflow.estimators.core.driver import Driver
from berflow.estimators.core.estimate import Z_95, Estimate, Settings, Stopped
from berflow.estimators.core.stopping import nothing_yet
from berflow.estimators.methods import estimate
from berflow.studies.runner import Runner
from berflow.studies.search.question import Question
from berflow.studies.study import Point, Study

ROUGH_ACCURACY = 0.25
ROUGH_PATIENCE, FINE_PATIENCE = 50_000, 1_000_000  # biased bits that an estimate gets to earn trust
TIME_SHARE = 1 / 3  # of what is left, so that one hopeless value cannot use it all
TIME_RESERVE = 0.15  # of the whole, for the BER at the value found
SEED_STRIDE = 0x9E3779B97F4A7C15


class HaltedError(Exception):
    """The search is out of time, or was interrupted."""


class Finding(NamedTuple):
    """Positions: of the value found, and of the ends of its 95% interval."""

    position: float
    low: float
    high: float
    warnings: tuple[str, ...] = ()
    trusted: bool = True


class Visit(NamedTuple):
    position: float
    ber: float
    trials: int  # spent by its end


@dataclass(frozen=True)
class Sample:
    position: float
    estimate: Estimate

    @property
    def log_ber(self) -> float:
        return math.log(self.estimate.ber) if self.estimate.ber else -math.inf

    @property
    def deviation(self) -> float:
        """The standard deviation of `log_ber`."""
        low, high = self.estimate.interval
        return max(math.log(high / low) / (2 * Z_95), 1e-9) if low > 0 else math.inf

    def exceeds(self, other: "Sample", sigmas: float = 3.0) -> bool:
        if not other.estimate.ber:
            return self.estimate.ber > (other.estimate.interval[1] if other.estimate.trusted else 0)
        return self.log_ber - other.log_ber > sigmas * math.hypot(self.deviation, other.deviation)


class Explorer:
    """One counter at one point. A search is deterministic, so on a saved ledger it skips what it had done.

    Rough estimates share one seed and fine ones another: common random numbers within a stage, and none between the
    stage that chooses where to look and the one that measures there.
    """

    def __init__(
        self,
        study: Study,
        point: Point,
        counter: str,
        runner: Runner,
        ledger: dict[str, Any],
        on_progress: Callable[[], None],
    ) -> None:
        assert study.question
        self.question: Question = study.question
        self.settings = study.settings
        self.trials = 0
        self.samples: list[Sample] = []
        self.visits: list[Visit] = []
        self.cut_short: Stopped | None = None
        self._study, self._point, self._counter, self._runner = study, point, counter, runner
        self._ledger, self._on_progress = ledger, on_progress
        self._deadline = time.monotonic() + self.settings.max_time

    def diagram(self, position: float) -> Diagram:
        return self._study.diagram({**self._point, **self.question.override(position)})

    def value(self, position: float) -> Any:
        """In SI units, as a row has it."""
        return self.diagram(position).parameters[self.question.name]

    def place(self, position: float) -> str:
        name = self.question.name
        return f"{name} = {format_quantity(self.value(position), self._study.netlist.unit_of(name))}"

    def experiment(self, position: float) -> Experiment:
        """Raises HaltedError after an interrupt."""
        try:
            experiment = self._runner.set_up(self.diagram(position), self._counter)
        except BerflowError as error:
            cause = f"{error.cause} (the search tried {self.question.name} = {self.question.text(position)})"
            raise BerflowError(cause, f"{error.cure} Or list the values with --sweep.", error.location) from None
        if experiment is None:
            self.cut_short = "interrupted"
            raise HaltedError
        return experiment

    def rough(self, position: float, settles: Callable[[Estimate], bool] | None = None) -> Sample:
        """An estimate that ends as soon as it `settles` what the search wants to know."""
        accuracy = max(ROUGH_ACCURACY, self.settings.accuracy)
        return self._sample(position, 1, accuracy, ROUGH_PATIENCE, settles)

    def fine(self, position: float, looseness: float = 1.0) -> Sample:
        return self._sample(position, 2, min(looseness * self.settings.accuracy, 0.5), FINE_PATIENCE)

    def final(self, position: float, is_worth_it: bool) -> Estimate:
        """With the user's own seed, so that it is the row that a plain run gives there, and a check on the search."""
        settings = replace(self.settings, max_time=self._deadline - time.monotonic())

        def suffices(found: Estimate) -> bool:
            is_bounded = not found.ber and found.interval[1] < (self.question.target or 0)
            return not is_worth_it and (is_bounded or _is_hopeless(found, ROUGH_PATIENCE))

        try:
            experiment = self.experiment(position)
        except HaltedError:
            return replace(nothing_yet(settings.method), stopped="interrupted")
        found = estimate(experiment, self._driver(f"final {position!r}", settings, suffices))
        self.trials += found.trials
        return replace(found, stopped="bits") if found.stopped == "accuracy" and suffices(found) else found

    def driver(
        self, name: str, stream: int, accuracy: float, suffices: Callable[[Estimate], bool] | None = None
    ) -> Driver:
        """For one step of the search. Raises HaltedError if there can be no more."""
        left = self._deadline - time.monotonic()
        if self._runner.interrupt.is_set() or left < TIME_RESERVE * self.settings.max_time:
            self.cut_short = "interrupted" if self._runner.interrupt.is_set() else "time"
            raise HaltedError
        seed = (self.settings.seed + stream * SEED_STRIDE) % 2**63
        settings = replace(self.settings, seed=seed, accuracy=accuracy, max_time=TIME_SHARE * left)
        return self._driver(f"step {len(self.visits)}, {name}, stream {stream}", settings, suffices)

    def record(self, position: float, ber: float, trials: int, driver: Driver) -> None:
        self.trials += trials
        self.visits.append(Visit(position, ber, self.trials))
        self.cut_short = driver.halted or self.cut_short
        self._on_progress()
        if driver.halted == "interrupted":
            raise HaltedError

    def doubts(self, samples: list[Sample]) -> tuple[str, ...]:
        """About an answer that rests on these samples."""
        for sample in samples:
            if not sample.estimate.trusted or not sample.estimate.ber:
                why = " ".join(sample.estimate.warnings) or "No errors were seen. Use method auto, or give more time."
                return (f"The value rests on the BER at {self.place(sample.position)}, which is not known. {why}",)
        return ()

    def _sample(
        self,
        position: float,
        stream: int,
        accuracy: float,
        patience: int,
        settles: Callable[[Estimate], bool] | None = None,
    ) -> Sample:
        def suffices(found: Estimate) -> bool:
            return _is_hopeless(found, patience) or bool(settles and found.trusted and settles(found))

        position = self.question.snapped(position)
        driver = self.driver(repr(position), stream, accuracy, suffices)
        found = estimate(self.experiment(position), driver)
        self.record(position, found.ber, found.trials, driver)
        if not found.bits and driver.halted:
            raise HaltedError
        self.samples.append(Sample(position, found))
        return self.samples[-1]

    def _driver(self, name: str, settings: Settings, suffices: Callable[[Estimate], bool] | None) -> Driver:
        return Driver(
            settings,
            self._runner.workers,
            ledger=self._ledger.setdefault(name, {}),
            interrupt=self._runner.interrupt,
            on_progress=lambda _: self._on_progress(),
            suffices=suffices,
        )


def _is_hopeless(found: Estimate, bits: int) -> bool:
    """Gives up on a bias that does not work. Monte Carlo and splitting always earn trust in the end."""
    return found.method in ("importance", "adaptive", "mixture") and not found.trusted and found.bits > bits
