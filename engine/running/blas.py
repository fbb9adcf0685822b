"""Keeps NumPy's matrix products on their caller's thread."""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_lock, _held, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The workers fill the cores already, and a product's last digits must not depend on how it is shared out.

    The setting belongs to the process, so it lasts until the last of any runs that overlap has ended.
    """
    global _users
    with _lock:
        if not _users:
            _held.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _held.close()


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
