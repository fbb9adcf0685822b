"""Writes to stdout and stderr. A reader that has gone, as under `| head`, stops neither the run nor its files."""

import os
import shutil
import sys
from contextlib import suppress
from typing import TextIO

from berflow.engine.base.errors import BerflowError


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the shell
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        if reconfigure := getattr(getattr(sys, name), "reconfigure", None):
            reconfigure(errors="backslashreplace")


def terminal_width() -> int | None:
    """None where stdout is a pipe or a file, whose lines may be of any length."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def say(*lines: str) -> None:
    write_out("".join(f"{line}\n" for line in lines))


def write_out(content: str | bytes) -> None:
    try:
        _write(sys.stdout, content)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise BerflowError(f"cannot write to stdout: {error.strerror}", "Send the output elsewhere.") from None


def tell(message: str) -> None:
    from berflow.text import printable  # brings NumPy, which `main` must set up first

    with suppress(OSError):
        _write(sys.stderr, f"{printable(message)}\n")


def _write(stream: TextIO, content: str | bytes) -> None:
    try:
        if isinstance(content, bytes):
            stream.buffer.write(content)
        else:
            stream.write(content)
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would fail on it again at exit
        raise
