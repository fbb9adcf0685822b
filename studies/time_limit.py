"""Holds --max-time and Ctrl-C over work of any kind, even a user's block that never returns."""

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from berflow.engine.base.cancel import Cancelled, cancellable, check_cancelled

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.4  # for work to stop by itself and sum up, of the second within which a limit must hold
THREAD_NAME = "berflow"

T = TypeVar("T")


class TimeLimit:
    """Runs one piece of work on a thread of its own, so that the caller can leave it behind."""

    def __init__(self, seconds: float, interrupt: threading.Event | None = None) -> None:
        self._deadline = time.monotonic() + seconds
        self._interrupt = interrupt or threading.Event()
        self._abandoned = threading.Event()
        self._reporting = threading.Lock()

    def run(self, work: Callable[[], T]) -> T:
        """Raises Cancelled if the work is not over soon after the deadline or an interrupt."""
        future: Future[T] = Future()

        def settle() -> None:
            try:
                with cancellable(self._abandoned):
                    future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        thread = threading.Thread(target=contextvars.copy_context().run, args=(settle,), name=THREAD_NAME)
        over = threading.Event()
        future.add_done_callback(lambda _: over.set())
        try:
            thread.start()
            while not (over.wait(POLL_SECONDS) or self._interrupt.is_set() or time.monotonic() > self._deadline):
                pass
            if not over.wait(GRACE_SECONDS):
                raise Cancelled
            return future.result()
        finally:
            self._abandoned.set()
            with self._reporting:
                pass  # a save that has begun ends first

    def report(self, action: Callable[[], None]) -> None:
        """For the work to show or save its progress, which it must not do once it has been left behind."""
        with self._reporting:
            check_cancelled()
            action()


def work_is_stuck() -> bool:
    """Whether a thread ignores that it was cancelled. Python would wait for it before it exits."""
    deadline = time.monotonic() + 4 * POLL_SECONDS
    threads = [thread for thread in threading.enumerate() if thread.name.startswith(THREAD_NAME) and not thread.daemon]
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
    return any(thread.is_alive() for thread in threads)
