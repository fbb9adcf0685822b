"""Lets long work on a worker thread end early."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_local = threading.local()


class Cancelled(Exception):
    """The work's result is no longer wanted."""


@contextmanager
def cancellable(event: threading.Event) -> Iterator[None]:
    """Make `check_cancelled` on this thread follow `event`."""
    previous, _local.event = getattr(_local, "event", None), event
    try:
        yield
    finally:
        _local.event = previous


def check_cancelled() -> None:
    """Call this at least every tenth of a second in a long loop."""
    event = getattr(_local, "event", None)
    if event is not None and event.is_set():
        raise Cancelled
