"""Solves sparse parity checks for the parity bits, by approximate triangulation (Richardson and Urbanke, 2001).

Most parity bits follow one by one, each from a check in which it is the last unknown. The few checks that are left
over form a small dense system. Sets of such checks are held as the bits of Python's integers.
"""

import heapq
from collections.abc import Iterator, Sequence

from berflow.blocks.codes.xor_network import Gates, XorNetwork
from berflow.engine.base.errors import BerflowError

MAX_GAP = 3000  # checks in the dense system, whose cost grows as the square; the standards' codes need under 900

Checks = Sequence[Sequence[int]]  # the columns of each check


class Triangulation:
    """The parity bits are the last columns where the checks allow that. Redundant checks are allowed."""

    def __init__(self, checks: Checks, columns: int) -> None:
        self._checks, self._columns = checks, columns
        self._solve(len(checks))
        if (rank := len(self._steps) + len(self._dense)) < len(checks):
            self._solve(rank)
        parity = {*self._steps.values(), *self._dense}
        self.information = [column for column in range(columns) if column not in parity]

    def network(self, outputs: Sequence[int]) -> XorNetwork:
        """From the information bits to the columns `outputs`."""
        gates = Gates(len(self.information))
        nodes = [gates.zero] * self._columns
        for column, node in zip(self.information, gates.message, strict=True):
            nodes[column] = node
        self._substitute(gates, nodes)
        if self._dense:
            # The first pass took the dense bits as 0, and the left-over checks show what they have to be.
            syndrome = [gates.xor(nodes[column] for column in self._checks[check]) for check in self._left_over]
            for column, terms in self._dense.items():
                nodes[column] = gates.xor(syndrome[term] for term in _members(terms))
            self._substitute(gates, nodes)
        return gates.network(nodes[column] for column in outputs)

    def _substitute(self, gates: Gates, nodes: list[int]) -> None:
        for check, solved in self._steps.items():
            nodes[solved] = gates.xor(nodes[column] for column in self._checks[check] if column != solved)

    def _solve(self, unknowns: int) -> None:
        self._steps = _peel(self._checks, range(max(0, self._columns - unknowns), self._columns))
        self._left_over = [check for check in range(len(self._checks)) if check not in self._steps]
        if len(self._left_over) > MAX_GAP:
            raise BerflowError(
                f"encoding it needs a dense system of {len(self._left_over)} checks, past the limit of {MAX_GAP}",
                "Put the parity bits in the last columns, in a form close to triangular, or use a shorter code.",
            )
        self._dense = _invert(self._effects())

    def _effects(self) -> dict[int, int]:
        """For each column that no step solves, from the last: the left-over checks that flip with it."""
        effects = dict.fromkeys(reversed(range(self._columns)), 0)
        for place, check in enumerate(self._left_over):
            for column in self._checks[check]:
                effects[column] ^= 1 << place
        for check, solved in reversed(self._steps.items()):
            effect = effects.pop(solved)
            for column in self._checks[check]:
                if column != solved:
                    effects[column] ^= effect
        return effects


def _peel(checks: Checks, unknowns: range) -> dict[int, int]:
    """The column that each check solves, in order. Where no check has one unknown, one with the fewest is taken, and
    its other unknowns are left to the dense system."""
    open_columns = [{column for column in check if column in unknowns} for check in checks]
    checks_of: dict[int, list[int]] = {column: [] for column in unknowns}
    for check, columns in enumerate(open_columns):
        for column in columns:
            checks_of[column].append(check)
    queue = sorted((len(columns), check) for check, columns in enumerate(open_columns) if columns)
    steps = {}
    while queue:
        _, check = heapq.heappop(queue)
        # The busiest columns are the best to set aside, since that frees the most checks.
        settled = sorted(open_columns[check], key=lambda column: (len(checks_of[column]), -column))
        if settled:
            steps[check] = settled[0]
        for column in settled:
            for other in checks_of[column]:
                open_columns[other].remove(column)
                if open_columns[other]:
                    heapq.heappush(queue, (len(open_columns[other]), other))
    return steps


def _invert(effects: dict[int, int]) -> dict[int, int]:
    """Picks the first independent columns, and gives for each the checks whose sum says whether it must flip."""
    basis: dict[int, tuple[int, int]] = {}  # by leading check: an effect, and the picked columns that make it up
    picked: list[int] = []
    most = max(effects.values(), default=0).bit_length()
    for column, effect in effects.items():
        makers = 1 << len(picked)
        while effect and (known := basis.get(effect.bit_length() - 1)):
            effect, makers = effect ^ known[0], makers ^ known[1]
        if effect:
            basis[effect.bit_length() - 1] = effect, makers
            picked.append(column)
            if len(picked) == most:
                break
    leads = sum(1 << lead for lead in basis)
    flips: dict[int, int] = {}  # the picked columns that together flip one leading check and no other
    terms = [0] * len(picked)
    for lead, (effect, makers) in sorted(basis.items()):
        for lower in _members(effect & leads ^ 1 << lead):
            makers ^= flips[lower]
        flips[lead] = makers
        for maker in _members(makers):
            terms[maker] |= 1 << lead
    return dict(zip(picked, terms, strict=True))


def _members(bits: int) -> Iterator[int]:
    return (place for place, digit in enumerate(f"{bits:b}"[::-1]) if digit == "1")
