"""Turns Ctrl-C and SIGTERM into a request to stop, so that a run can keep what it has."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

GRACE_SECONDS = 2.0  # tools such as `timeout` send a signal twice, which must not count as insisting


class Interrupt(threading.Event):
    signal_number: int | None = None


@contextmanager
def catching_signals() -> Iterator[Interrupt]:
    """The first signal sets the event. A later one raises KeyboardInterrupt, for code that does not look at it."""
    interrupt = Interrupt()
    first_time = 0.0

    def handle(number: int, _frame: FrameType | None) -> None:
        nonlocal first_time
        if interrupt.signal_number is None:
            interrupt.signal_number, first_time = number, time.monotonic()
            interrupt.set()
        elif time.monotonic() - first_time > GRACE_SECONDS:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield interrupt
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
