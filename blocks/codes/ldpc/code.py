"""An LDPC code, apart from its decoder."""

import functools
import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from berflow.blocks.codes.ldpc.triangulation import Checks, Triangulation
from berflow.blocks.codes.xor_network import GateCode, XorNetwork
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.signals import Array

# DVB-S2, the largest standard code, has 64,800 columns and up to 285,119 ones.
MAX_COLUMNS = 1 << 17
MAX_ONES = 1 << 19

Circulant = tuple[int, int, int]  # a block row, a block column and a shift


class LdpcCode(GateCode):
    """The words c with H c = 0. H has `columns` columns, and `checks` lists the ones in each of its rows.

    `information` holds the k columns that carry the message, and `sent` the column of each of the n bits that are
    sent: a punctured column is missing there, and a repeated one comes twice. Turning every block of `lifting`
    columns by one place maps the checks, and the sent columns, onto themselves.
    """

    decoder = "ldpc_decoder"

    def __init__(self, checks: Checks, columns: int, sent: Sequence[int] | None = None, lifting: int = 1) -> None:
        self.checks = [sorted(check) for check in checks if len(check)]
        self.columns = columns
        check_size(columns, sum(map(len, self.checks)))
        if not self.checks:
            raise BerflowError("the parity-check matrix has no ones", "Give a matrix with at least one check.")
        self._triangulation = Triangulation(self.checks, columns)
        self.information = np.array(self._triangulation.information, np.int32)
        self.sent = np.array(range(columns) if sent is None else sent, np.int32)
        self.n, self.k = len(self.sent), len(self.information)
        if not self.k:
            raise BerflowError(
                f"the parity-check matrix has rank {columns}, its number of columns, which leaves no information bits",
                "Give a row for each check and a column for each code bit.",
            )
        if self.n < self.k:
            raise BerflowError(f"only {self.n} bits are sent for {self.k} information bits", "Puncture fewer.")
        self.starts = np.cumsum([0, *map(len, self.checks)], dtype=np.int32)  # of each check among the edges
        self.edges = np.fromiter(itertools.chain(*self.checks), np.int32)  # the column of each one of H, row by row
        self.lifting = lifting if columns % lifting == 0 and self._turns_onto_itself(lifting) else 1

    def __repr__(self) -> str:
        return f"LDPC ({self.n}, {self.k})"

    @functools.cached_property
    def network(self) -> XorNetwork:
        return self._triangulation.network(self.sent.tolist())

    def words(self, messages: ArrayLike) -> Array:
        """Every column's bit, punctured or not, for each row of k bits."""
        return self._triangulation.network(range(self.columns)).encode(messages)

    def syndromes(self, words: Array) -> Array:
        """H c for each row c of `columns` bits."""
        return np.bitwise_xor.reduceat(words[..., self.edges], self.starts[:-1], axis=-1)

    def _turns_onto_itself(self, lifting: int) -> bool:
        """Lifted checks do, unless columns were removed; puncturing may also cut a block."""
        blocks = np.bincount(self.sent, minlength=self.columns).reshape(-1, lifting)
        turned = np.roll(np.arange(self.columns).reshape(-1, lifting), -1, axis=1).ravel().tolist()
        checks = {frozenset(check) for check in self.checks}
        return bool((blocks == blocks[:, :1]).all()) and all(
            frozenset(turned[column] for column in check) in checks for check in self.checks
        )


def lift(circulants: Iterable[Circulant], lifting: int) -> list[list[int]]:
    """The checks of a quasi-cyclic code. Row i of a block with shift s has a one in column (i + s) mod `lifting`."""
    by_row: dict[int, list[tuple[int, int]]] = {}
    for row, column, shift in circulants:
        by_row.setdefault(row, []).append((column * lifting, shift))
    return [
        [first + (i + shift) % lifting for first, shift in by_row[row]]
        for row in sorted(by_row)
        for i in range(lifting)
    ]


def check_size(columns: int, ones: int) -> None:
    for count, limit, what in ((columns, MAX_COLUMNS, "columns"), (ones, MAX_ONES, "ones")):
        if count > limit:
            raise BerflowError(
                f"the parity-check matrix has more {what} than the limit of {limit}", "Use a shorter code."
            )
