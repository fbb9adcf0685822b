"""Files that one process holds for as long as it has them open, whichever user it belongs to."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path

# A link or a pipe that is left in a shared folder is not followed or waited for. Windows has neither flag.
_CAREFULLY = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)


class NoLocks(Exception):
    """Some clusters' file systems have none."""


def open_to_lock(path: Path) -> int:
    """NFS locks only what is open for writing. Elsewhere reading is enough, which another user's file may allow."""
    try:
        return os.open(path, os.O_RDWR | _CAREFULLY)
    except PermissionError:
        return os.open(path, os.O_RDONLY | _CAREFULLY)


def hold(descriptor: int, path: Path) -> None:
    """Raises BlockingIOError if another has the file, and FileNotFoundError if its last holder has removed it."""
    from filelock import lock_descriptor

    try:
        is_held = lock_descriptor(descriptor, blocking=False)
    except OSError:
        raise NoLocks from None
    if not is_held:
        raise BlockingIOError
    if not os.path.samestat(os.fstat(descriptor), path.lstat()):
        raise FileNotFoundError


def take_lock(path: Path) -> ExitStack:
    """Hold the lock file at `path` until the stack closes. Only its holder removes it, or two could hold that name."""
    while True:
        with ExitStack() as held:
            try:
                descriptor, is_new = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
            except FileExistsError:
                try:
                    descriptor, is_new = open_to_lock(path), False
                except FileNotFoundError:
                    continue
            held.callback(os.close, descriptor)
            if is_new and os.chmod in os.supports_fd:
                with suppress(OSError):
                    os.chmod(descriptor, 0o666)  # it is empty, and every user of the folder must be able to try it
            try:
                hold(descriptor, path)
            except FileNotFoundError:
                continue
            except NoLocks:
                if not is_new:
                    return held.pop_all()
            held.callback(discard, path)
            return held.pop_all()


def discard_if_abandoned(path: Path) -> None:
    with suppress(OSError, NoLocks), open(open_to_lock(path), "rb") as file:
        hold(file.fileno(), path)
        path.unlink()


def discard(path: Path) -> None:
    """A folder such as /tmp keeps users from removing each other's files."""
    with suppress(OSError):
        path.unlink()
