"""Runs batches on Dask. Tallies come back one a batch, so the result is that of a single thread."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, InvalidStateError
from contextlib import ExitStack, suppress
from typing import Any, cast

from distributed import Client, KilledWorker

from berflow.engine.base.errors import BerflowError
from berflow.studies import cluster_watch
from berflow.studies.cluster_watch import RESUME, WHY_WORKERS_DIE, Watch, connection_lost
from berflow.studies.shipment import Outcome, Packer, run_bundle

# One Dask task should last long enough to hide its own overhead, and to spare a scheduler that serves many threads.
TASK_SECONDS = 0.2
TASK_SECONDS_PER_THREAD = 0.002
MAX_BUNDLE = 256
TASKS_AHEAD = 4  # for each thread
# Dask gives a task up once four workers have died with it, though it may only have been waiting on them. One that
# sees three times as many go, in separate waves, is what kills them.
MOST_DEATHS = 12
MOST_COPIES = 3  # of a task whose workers fall silent, which may be the task's own doing


class DaskWorkers:
    """Gathers consecutive batches into bundles, and makes one Dask task of each. No method waits for the scheduler."""

    def __init__(self, client: Client, packer: Packer, watch: Watch, resources: ExitStack) -> None:
        self._client = client
        self._packer = packer
        self._watch = watch
        self.close = resources.close
        resources.callback(self._start(watch.run()).cancel)
        self._batch_seconds = 0.0
        self._delivered = 0  # batches of the current task
        self._last_delivery = (time.monotonic(), 0)  # with the number of workers that had left by then
        self._task: Callable[[int], Any] | None = None
        self._packed = b""
        self._unsent: list[_Batch] = []
        self._retrying = asyncio.Lock()
        self._recoveries = 0

    @property
    def ahead(self) -> int:
        return TASKS_AHEAD * self._threads * self._full_bundle()

    def submit(self, task: Callable[[int], Any], batch: int, cancel: threading.Event) -> Future[Any]:
        if task is not self._task:
            self._send()
            self._task, self._packed, self._delivered = task, self._packer.pack(task), 0
        self._unsent.append(future := _Batch(batch, self._before_waiting))
        if len(self._unsent) >= self._full_bundle():
            self._send()
        return future

    def explain_timeout(self) -> None:
        """Raises if the cluster is why a point ran out of time, since more time would then not help."""
        self._watch.check(out_of_time=True)
        moment, departures = self._last_delivery
        is_stalled = time.monotonic() - moment > cluster_watch.CALM_SECONDS
        if is_stalled and self._watch.census["departures"] > departures + 1:
            raise BerflowError("workers keep dying, and no batch gets done", f"{WHY_WORKERS_DIE} {RESUME}")

    @property
    def _threads(self) -> int:
        return max(self._watch.census["threads"], 1)

    def _full_bundle(self) -> int:
        """Bundles grow as a stage goes on, so that a short one still spreads over every thread."""
        seconds = max(TASK_SECONDS, TASK_SECONDS_PER_THREAD * self._threads)
        earned = self._delivered / (2 * TASKS_AHEAD * self._threads)
        return 1 + int(min(seconds / max(self._batch_seconds, 1e-6), earned, MAX_BUNDLE))

    def _before_waiting(self, batch: "_Batch") -> None:
        """Whoever waits for a batch sends its bundle off, full or not."""
        if not batch.is_sent:
            self._send()
        self._watch.check()

    def _send(self) -> None:
        batches, self._unsent = [batch for batch in self._unsent if not batch.cancelled()], []
        if batches:
            bundle = self._start(self._deliver(self._packed, batches))
            for batch in batches:
                batch.is_sent = True
            batches[-1].add_done_callback(lambda last: last.cancelled() and bundle.cancel())

    def _start(self, work: Coroutine[Any, Any, None]) -> Future[None]:
        return asyncio.run_coroutine_threadsafe(work, cast(Any, self._client.loop).asyncio_loop)

    # The rest runs on the client's event loop.

    async def _deliver(self, packed: bytes, batches: list["_Batch"]) -> None:
        try:
            tallies, failure, self._batch_seconds = await self._run(packed, [batch.number for batch in batches])
        except Exception as error:
            is_lost = isinstance(error, CancelledError | OSError) or self._client.status != "running"
            tallies, failure = [], connection_lost() if is_lost else error
        self._delivered += len(tallies)
        self._last_delivery = (time.monotonic(), self._watch.census["departures"])
        for index, batch in enumerate(batches):
            with suppress(InvalidStateError):  # it was cancelled meanwhile
                if index < len(tallies):
                    batch.set_result(tallies[index])
                else:
                    batch.set_exception(failure)

    async def _run(self, packed: bytes, numbers: list[int]) -> Outcome:
        """Bundles that Dask gave up go again one by one until one gets through, in case they all kill workers."""
        try:
            return await self._attempt(packed, numbers)
        except KilledWorker as error:
            deaths, recoveries = error.allowed_failures + 1, self._recoveries
        async with self._retrying:
            if recoveries == self._recoveries:
                await self._watch.calm()
                outcome = await self._retry(packed, numbers, deaths)
                self._recoveries += 1
                return outcome
        return await self._retry(packed, numbers, deaths)

    async def _retry(self, packed: bytes, numbers: list[int], deaths: int) -> Outcome:
        while True:
            try:
                return await self._attempt(packed, numbers, priority=1)
            except KilledWorker as error:
                if (deaths := deaths + error.allowed_failures + 1) >= MOST_DEATHS:
                    raise BerflowError(f"{deaths} workers died on the same batch", WHY_WORKERS_DIE) from None
            await self._watch.calm()

    async def _attempt(self, packed: bytes, numbers: list[int], priority: int = 0) -> Outcome:
        """A frozen worker would hold up every later batch for minutes, so another gets a copy to race it."""
        tasks: list[Any] = []
        results, name = [], self._packer.shipment.name
        try:
            while True:
                answering, stuck = self._watch.census["answering"], self._watch.census["stuck"]
                if not tasks or (answering and tasks[-1].key in stuck and len(tasks) < MOST_COPIES):
                    options: dict[str, Any] = {"pure": False, "priority": priority + len(tasks)}
                    options |= {"workers": answering, "allow_other_workers": True} if answering else {}
                    tasks.append(self._client.submit(run_bundle, name, packed, numbers, **options))
                    results.append(asyncio.ensure_future(tasks[-1]))
                done, _ = await asyncio.wait(results, timeout=cluster_watch.TICK_SECONDS, return_when=FIRST_COMPLETED)
                if done:
                    return done.pop().result()
        finally:
            for task, result in zip(tasks, results, strict=True):
                task.release()
                # Not cancelled, since Dask fetches several results in one call. Its error is only marked as seen.
                result.add_done_callback(lambda ended: ended.cancelled() or ended.exception())


class _Batch(Future[Any]):
    def __init__(self, number: int, before_waiting: Callable[["_Batch"], None]) -> None:
        super().__init__()
        self.number = number
        self.is_sent = False
        self._before_waiting = before_waiting

    def exception(self, timeout: float | None = None) -> BaseException | None:
        if not self.done():
            self._before_waiting(self)
        return super().exception(timeout)

    def result(self, timeout: float | None = None) -> Any:
        self.exception(timeout)
        return super().result()
