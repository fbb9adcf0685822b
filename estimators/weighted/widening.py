"""Widening all of a trial's variates at once, which finds errors that need several rare ones."""

import math

MOST_WIDENED = 12  # variates
WIDENED_DEPTH = 5.0  # standard deviations, of all of them together


def widening(variates: int) -> float | None:
    """The factor on each; None where there is only one, or too many for this to find anything."""
    return math.sqrt(1 + WIDENED_DEPTH**2 / variates) if 1 < variates <= MOST_WIDENED else None
