"""What a run keeps on the Dask scheduler, for exactly as long as its client is connected."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypedDict

from distributed import Scheduler, SchedulerPlugin
from distributed.metrics import time
from distributed.scheduler import heartbeat_interval


class Census(TypedDict):
    threads: int  # of the workers that answer
    silent: int  # workers
    answering: list[str]  # their addresses, given only if others are silent
    stuck: list[str]  # the keys of the tasks that silent workers hold
    departures: int  # of workers, since the run began


class Lease(SchedulerPlugin):
    """Hands the run's shipment to every worker, and takes it back however the client ends. It also counts workers."""

    def __init__(self, name: str, client: str, shipment: bytes) -> None:
        self.name = name
        self._client = client
        self._shipment = shipment
        self._departures = 0

    async def begin(self, seconds: float, dask_scheduler: Scheduler) -> None:
        """Runs on the scheduler. Waits `seconds` at most for the workers to get the shipment: one may be frozen."""
        self._scheduler = dask_scheduler
        if self._client in dask_scheduler.clients:
            dask_scheduler.add_plugin(self, name=self.name)
            dask_scheduler.handlers[self.name] = self.census
            sending = dask_scheduler.register_worker_plugin(None, self._shipment, self.name, idempotent=False)
            await asyncio.wait([_start(sending)], timeout=seconds)

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            del scheduler.handlers[self.name]
            _start(scheduler.unregister_worker_plugin(None, self.name))

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self._departures += 1

    def census(self, silent_seconds: float) -> Census:
        workers = self._scheduler.workers.values()
        cutoff = time() - heartbeat_interval(len(workers)) - silent_seconds
        silent = {worker for worker in workers if worker.last_seen < cutoff}
        answering = [worker for worker in workers if worker not in silent]
        return Census(
            threads=sum(worker.nthreads for worker in answering),
            silent=len(silent),
            answering=[worker.address for worker in answering] if silent else [],
            stuck=[str(task.key) for worker in silent for task in (*worker.processing, *worker.has_what)],
            departures=self._departures,
        )


def workers_pythons(dask_scheduler: Scheduler) -> dict[str, str]:
    """From what each worker said when it joined, so that one that is frozen holds nothing up."""
    return {address: worker.versions["host"]["python"] for address, worker in dask_scheduler.workers.items()}


_under_way: set[asyncio.Task[None]] = set()  # the event loop holds its tasks only weakly


def _start(broadcast: Coroutine[Any, Any, Any]) -> asyncio.Task[None]:
    async def run() -> None:
        with suppress(OSError):  # a worker has just gone
            await broadcast

    _under_way.add(task := asyncio.create_task(run()))
    task.add_done_callback(_under_way.discard)
    return task
