"""Runs batches on the threads of this process."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from berflow.engine.base.cancel import cancellable

T = TypeVar("T")


def usable_cores() -> int:
    """The cores that this process may run on, which a batch system or `taskset` can narrow."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadWorkers:
    """Even a single worker is a thread, which leaves the main thread free to see Ctrl-C."""

    def __init__(self, count: int) -> None:
        self.ahead = 2 * count  # so that no thread waits while the main one merges
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="berflow")

    def submit(self, task: Callable[[int], T], batch: int, cancel: threading.Event) -> Future[T]:
        return self._pool.submit(_run, task, batch, cancel)

    def explain_timeout(self) -> None:
        """Threads, unlike a cluster, are never why a point ran out of time."""

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def _run(task: Callable[[int], T], batch: int, cancel: threading.Event) -> T:
    with cancellable(cancel):
        return task(batch)
