"""Follows a cluster from the client's event loop, so that the run itself never waits for the scheduler."""

import asyncio

from distributed import Client

from berflow.engine.base.errors import BerflowError
from berflow.studies.lease import Census

TICK_SECONDS = 0.25
PATIENCE_SECONDS = 30.0  # with a silent scheduler: Dask's own limit for a dead connection
NO_WORKER_SECONDS = 30.0  # enough for one to be started again
SILENT_WORKER_SECONDS = 4.0  # past its heartbeat; a false alarm costs only a copy of its tasks
CALM_SECONDS = 2.0  # with no worker leaving, after which a wave of deaths counts as over

RESUME = "A run with --out carries on with --resume."
WHY_WORKERS_DIE = "See their logs; they may be short of memory or time, or a plugin may crash."


class Watch:
    """Spans of time are counted in ticks, so that a client that was itself suspended blames nobody."""

    def __init__(self, client: Client, lease_name: str) -> None:
        self._ask = getattr(client.scheduler, lease_name)
        self.census = Census(threads=1, silent=0, answering=[], stuck=[], departures=0)
        self._is_lost = False
        self._unanswered = self._deserted = self._calm = 0.0

    async def count(self) -> None:
        if (census := await self._ask(silent_seconds=SILENT_WORKER_SECONDS)) is None:
            raise ConnectionError("the scheduler has ended the lease")
        if census["departures"] != self.census["departures"]:
            self._calm = 0
        self.census = census

    async def run(self) -> None:
        while not self._is_lost:
            counting = asyncio.ensure_future(self.count())
            try:
                while not (await asyncio.wait([counting], timeout=TICK_SECONDS))[0]:
                    self._unanswered += TICK_SECONDS
            finally:
                counting.cancel()
            self._is_lost, self._unanswered = counting.exception() is not None, 0
            await asyncio.sleep(TICK_SECONDS)
            self._calm += TICK_SECONDS
            self._deserted = 0 if self._has_workers else self._deserted + TICK_SECONDS

    async def calm(self) -> None:
        """Wait for a wave of deaths to end. On a large cluster it may never do so."""
        self._calm = 0
        for _ in range(round(PATIENCE_SECONDS / TICK_SECONDS)):
            if self._calm >= CALM_SECONDS:
                return
            await asyncio.sleep(TICK_SECONDS)

    def check(self, out_of_time: bool = False) -> None:
        """Raises if the cluster is past hope, or if it is in trouble and the run has no time left to wait."""
        if self._is_lost:
            raise connection_lost()
        if self._deserted >= NO_WORKER_SECONDS or (out_of_time and not self._has_workers):
            raise BerflowError("every worker has gone, and no new one has joined", f"{WHY_WORKERS_DIE} {RESUME}")
        if self._unanswered >= (CALM_SECONDS if out_of_time else PATIENCE_SECONDS):
            raise not_answering(self._unanswered)
        if out_of_time and not self.census["threads"]:
            raise BerflowError("no worker answers", f"See their logs and their machines' load. {RESUME}")

    @property
    def _has_workers(self) -> bool:
        """A silent one may only be in a long call. Dask drops it in the end if it is not."""
        return bool(self.census["threads"] or self.census["silent"])


def connection_lost() -> BerflowError:
    return BerflowError("the connection to the Dask scheduler was lost", f"Start it again. {RESUME}")


def not_answering(seconds: float) -> BerflowError:
    cause = f"the Dask scheduler has not answered for {seconds:.0f} s"
    return BerflowError(cause, f"See its log and its machine's load, or start it again. {RESUME}")
