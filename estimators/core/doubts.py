"""Why a result cannot be believed."""

from enum import Enum, auto
from typing import NamedTuple


class Cause(Enum):
    MODEL = auto()  # a block or the counter's timing is in doubt, so no method or length helps
    TOO_SHORT = auto()  # a longer run would cure it
    NO_ERRORS = auto()
    TOO_SMALL = auto()  # the BER is below the smallest number
    UNEVEN = auto()  # a few trials or repeats hold most of the estimate
    MISSED = auto()  # some errors lie where the method does not go
    SEARCH = auto()  # a design search did not find what it was asked for


class Doubt(NamedTuple):
    cause: Cause
    text: str  # what is wrong, in the user's terms
    cure: str = ""  # for someone who chose the method or wrote the bias; auto leaves it out

    def __str__(self) -> str:
        return f"{self.text} {self.cure}".rstrip()
