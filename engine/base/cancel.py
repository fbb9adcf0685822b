"""Lets long work on a worker thread end early."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Local(threading.local):
    events: tuple[threading.Event, ...] = ()


_local = _Local()


class Cancelled(Exception):
    """The work's result is no longer wanted."""


@contextmanager
def cancellable(event: threading.Event) -> Iterator[None]:
    """Make `check_cancelled` on this thread follow `event`, as well as any that it follows already."""
    previous = _local.events
    _local.events = (*previous, event)
    try:
        yield
    finally:
        _local.events = previous


def check_cancelled() -> None:
    """Call this at least every tenth of a second in a long loop."""
    for event in _local.events:
        if event.is_set():
            raise Cancelled
