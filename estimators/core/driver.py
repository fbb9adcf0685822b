"""Runs an estimator's batches on any number of workers, and merges them in batch order.

An estimator is straight-line code made of named stages. The ledger holds each stage's merged tally and batch count as
plain JSON data, so running the estimator again on a saved ledger skips what was done and ends with the same result.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any, Protocol, Self, TypeVar

from berflow.engine.base.cancel import Cancelled, cancellable
from berflow.engine.kernels.streams import stream_key
from berflow.estimators.core.estimate import Estimate, Settings, Stopped

POLL_SECONDS = 0.05  # between looks at the clock and at Ctrl-C: well within the second that a stop may take
REPORT_SECONDS = 0.1  # between reports of progress: quick to the eye, and seldom enough to cost little


class Tally(Protocol):
    """The sums of one or more batches."""

    def merged(self, later: Self) -> Self: ...

    def to_json(self) -> Any: ...

    @classmethod
    def from_json(cls, data: Any) -> Self: ...


@dataclass(frozen=True)
class PlainSums:
    """A tally whose fields are numbers that add up."""

    def merged(self, later: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(vars(self).values(), vars(later).values(), strict=True)))

    def to_json(self) -> Any:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        return cls(**data)


T = TypeVar("T", bound=Tally)


class Workers(Protocol):
    """Somewhere to run batches. A task can be pickled, and gives the same tally for the same batch number."""

    @property
    def ahead(self) -> int:
        """How many batches to keep submitted."""

    def submit(self, task: Callable[[int], T], batch: int, cancel: threading.Event) -> Future[T]:
        """Start a batch. Once `cancel` is set, its result is not wanted."""


class InlineWorkers:
    """Runs each batch on the calling thread."""

    ahead = 1

    def submit(self, task: Callable[[int], T], batch: int, cancel: threading.Event) -> Future[T]:
        future: Future[T] = Future()
        with cancellable(cancel):
            future.set_result(task(batch))
        return future


class Driver:
    """One counter at one point: its clock, its ledger and its workers."""

    def __init__(
        self,
        settings: Settings,
        workers: Workers | None = None,
        *,
        ledger: dict[str, Any] | None = None,
        interrupt: threading.Event | None = None,
        on_progress: Callable[[Estimate | None], None] | None = None,
        suffices: Callable[[Estimate], bool] | None = None,
    ) -> None:
        """`on_progress` runs between batches, when the ledger is fit to save; it gets None during a pilot.

        An estimate that `suffices` ends the run as if it had reached the accuracy.
        """
        self.settings = settings
        self.suffices = suffices or (lambda _: False)
        self.ledger = {} if ledger is None else ledger
        self._workers = workers or InlineWorkers()
        self._interrupt = interrupt or threading.Event()
        self._on_progress = on_progress
        self._reported = time.monotonic()
        self._deadline = self._reported + settings.max_time
        self.halted: Stopped | None = None  # why a stage was cut short, if one was

    def accumulate(
        self,
        stage: str,
        task: Callable[[int], T],
        empty: T,
        *,
        batches: int | None = None,
        until: Callable[[T], bool] | None = None,
        preview: Callable[[T], Estimate] | None = None,
    ) -> T:
        """Merge batches 0, 1, ... until there are `batches`, `until` holds, or the run halts.

        The name of a stage must change with anything in the settings that changes its batches.
        """
        done, tally = 0, empty
        if saved := self.ledger.get(stage):
            done, tally = saved["batches"], type(empty).from_json(saved["tally"])
        pending: deque[Future[T]] = deque()
        cancel = threading.Event()
        try:
            while not (done == batches or (done and until and until(tally)) or self._must_halt()):
                # Looking further ahead as a stage grows wastes little on the short ones.
                ahead = self._workers.ahead if until is None else min(self._workers.ahead, done + 2)
                while len(pending) < ahead and done + len(pending) != batches:
                    pending.append(self._workers.submit(task, done + len(pending), cancel))
                if _finished(pending[0]):
                    tally = tally.merged(pending.popleft().result())
                    done += 1
                if self._on_progress and time.monotonic() - self._reported > REPORT_SECONDS:
                    self.ledger[stage] = {"batches": done, "tally": tally.to_json()}
                    self._on_progress(preview(tally) if preview and done else None)
                    self._reported = time.monotonic()
        except Cancelled:
            self.halted = "interrupted"
        finally:
            cancel.set()
            for future in pending:
                future.cancel()
            self.ledger[stage] = {"batches": done, "tally": tally.to_json()}
        return tally

    def gather(self, stage: str, task: Callable[[int], Any], count: int) -> list[Any] | None:
        """The JSON data that `task` gives for each of `count` batches; None if the run halts first."""
        items = self.accumulate(stage, _Gathering(task), _Gathered([]), batches=count).items
        return items if len(items) == count else None

    def once(self, stage: str, task: Callable[[int], Any]) -> Any:
        """The same for a single batch."""
        return (self.gather(stage, task, 1) or [None])[0]

    def remember(self, stage: str, decide: Callable[[], Any]) -> Any:
        """A decision that must stand on resuming, when the tallies that led to it have grown. None is not kept."""
        if stage not in self.ledger and (decision := decide()) is not None:
            self.ledger[stage] = {"batches": 0, "tally": decision}
        return self.ledger.get(stage, {}).get("tally")

    @contextmanager
    def part(self, name: str, share: float) -> Iterator["Driver"]:
        """For another experiment within this run: with streams and a ledger of its own, and a share of the time left.

        Most parts end early, so the share is a generous one.
        """
        seed, left = int.from_bytes(stream_key(self.settings.seed, name)[:8]), self._deadline - time.monotonic()
        ledger = self.ledger.setdefault(name, {"batches": 0, "tally": {}})["tally"]
        report = self._on_progress and (lambda _: self._on_progress and self._on_progress(None))
        part = Driver(
            replace(self.settings, seed=seed),
            self._workers,
            ledger=ledger,
            interrupt=self._interrupt,
            on_progress=report,
        )
        part._deadline = self._deadline - left * (1 - share) / 3
        yield part
        self._must_halt()

    def _must_halt(self) -> bool:
        if self._interrupt.is_set():
            self.halted = "interrupted"
        elif time.monotonic() > self._deadline:
            self.halted = "time"
        return self.halted is not None


@dataclass(frozen=True)
class _Gathered:
    items: list[Any]

    def merged(self, later: Self) -> Self:
        return type(self)(self.items + later.items)

    def to_json(self) -> Any:
        return self.items

    @classmethod
    def from_json(cls, data: Any) -> Self:
        return cls(list(data))


@dataclass(frozen=True)
class _Gathering:
    task: Callable[[int], Any]

    def __call__(self, batch: int) -> _Gathered:
        return _Gathered([self.task(batch)])


def _finished(future: Future[Any]) -> bool:
    try:
        future.exception(POLL_SECONDS)
    except TimeoutError:
        return False
    return True
