"""Keys for the streams of variates, and the choice of instruction set."""

import hashlib
import os

from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.kernels._noise import Stream, best_isa

INSTRUCTION_SETS = ("portable", "avx2", "avx512")


def available_instruction_sets() -> tuple[str, ...]:
    return INSTRUCTION_SETS[: best_isa() + 1]


def instruction_set() -> int:
    """The best one that this processor has, unless BERFLOW_ISA names another."""
    available = available_instruction_sets()
    name = os.environ.get("BERFLOW_ISA") or available[-1]
    if name not in available:
        raise BerflowError(
            f"this processor has no instruction set '{name}'",
            f"Unset the variable, or choose from: {', '.join(available)}.",
            Location("BERFLOW_ISA"),
        )
    return available.index(name)


def stream_key(*parts: object) -> bytes:
    """Different parts give independent streams."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=32).digest()


def normal_stream(*parts: object) -> Stream:
    return Stream(stream_key(*parts), True, instruction_set())


def uniform_stream(*parts: object) -> Stream:
    return Stream(stream_key(*parts), False, instruction_set())
