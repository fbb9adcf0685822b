"""The standards' LDPC codes, by name: the family, n and k."""

import functools
import re
from collections.abc import Callable, Iterator

from berflow.blocks.codes.ldpc.code import Circulant, LdpcCode, lift
from berflow.blocks.codes.tables import sections
from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.netlist.tree import quoted

WIMAX_LIFTINGS = range(24, 97, 4)
AR4JA_INFORMATION_BLOCKS = (2, 4, 8)  # at rates 1/2, 2/3 and 4/5
NR_SETS = (2, 3, 5, 7, 9, 11, 13, 15)  # a lifting is one of these times a power of two (TS 38.212, table 5.3.2-1)
NR_MAX_LIFTING = 384
NR_MAX_SENT = 1 << 17


@functools.lru_cache(maxsize=8)
def standard_code(name: str) -> LdpcCode:
    plain = name.lower()
    if match := re.fullmatch(r"nr_([0-9]{1,9})_([0-9]{1,9})", plain):
        return nr_code(*map(int, match.groups()))
    if plain not in (known := tabled_codes()):
        nearest = suggest(plain, [*known, "nr_1024_512"])
        if not nearest.startswith("Did"):
            nearest = "Try wimax_576_288, wifi_648_540, ccsds_128_64 or nr_1024_512."
        raise BerflowError(f"no LDPC code is called {quoted(name)}", f"{nearest} A name is the family, n and k.")
    return known[plain]()


@functools.cache
def tabled_codes() -> dict[str, Callable[[], LdpcCode]]:
    """All but 5G NR's, which have any n and k."""
    codes: dict[str, Callable[[], LdpcCode]] = {}
    for family, file in (("ccsds", "ccsds_telecommand"), ("wifi", "wifi")):
        for size, base in sections(file).items():
            codes[f"{family}_{size}"] = functools.partial(_lifted, base, int(size.split("_")[0]) // len(base[0]), int)
    for k in (1024, 4096):
        for blocks in AR4JA_INFORMATION_BLOCKS:
            codes[f"ccsds_{k + 2 * k // blocks}_{k}"] = functools.partial(_ar4ja, k // blocks, blocks)
    for rate, base in sections("wimax").items():
        for lifting in WIMAX_LIFTINGS:
            name = f"wimax_{24 * lifting}_{(24 - len(base)) * lifting}{'_b' if rate.endswith('B') else ''}"
            codes[name] = functools.partial(_wimax, rate, lifting)
    return codes


def nr_code(n: int, k: int) -> LdpcCode:
    """One code block of TS 38.212, sections 5.2.2, 5.3.2 and 5.4.2.1, at redundancy version 0.

    The filler bits are known zeros, so their columns are left out. So are the checks whose own parity bit is not sent.
    """
    if not 0 < k < n <= NR_MAX_SENT:
        raise BerflowError(f"a 5G NR code cannot have n = {n} and k = {k}", f"Keep 0 < k < n <= {NR_MAX_SENT}.")
    graph = 2 if k <= 292 or 4 * k <= n or (k <= 3824 and 100 * k <= 67 * n) else 1
    blocks = 22 if graph == 1 else 10
    if k > blocks * NR_MAX_LIFTING:
        raise BerflowError(
            f"at this rate one 5G NR code block holds at most {blocks * NR_MAX_LIFTING} bits, but k is {k}",
            "Simulate one of the blocks into which the standard would cut it.",
        )
    used = blocks if graph == 1 or k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    sizes = ((least << power, index) for index, least in enumerate(NR_SETS) for power in range(8))
    lifting, index = min(size for size in sizes if used * size[0] >= k)
    table = sections("nr_ldpc")
    rows = zip(table[f"graph {graph}, columns"], table[f"graph {graph}, set {index}"], strict=True)
    circulants = [(i, int(j), int(shift)) for i, row in enumerate(rows) for j, shift in zip(*row, strict=True)]
    fillers = blocks * lifting - k
    checks = [
        [j if j < k else j - fillers for j in check if not k <= j < k + fillers] for check in lift(circulants, lifting)
    ]
    ring = range(min(2 * lifting, k), k + len(checks))
    sent = [ring[i % len(ring)] for i in range(n)]
    columns = max(max(sent) + 1, k + 4 * lifting)  # the first four rows of blocks are solved together
    return LdpcCode(checks[: columns - k], columns, sent, lifting)


def _wimax(rate: str, lifting: int) -> LdpcCode:
    """Shifts shrink in proportion to the blocks, except at rate 2/3 A, where they wrap."""
    return _lifted(sections("wimax")[rate], lifting, int if rate == "2/3 A" else lambda s: int(s) * lifting // 96)


def _ar4ja(size: int, information_blocks: int) -> LdpcCode:
    """Each permutation of `size` is four circulants. The last block of columns is punctured."""
    table, columns = sections("ccsds_telemetry"), (information_blocks + 3) * size
    theta, phi = table["theta"][0], table[str(size)]
    circulants: list[Circulant] = []
    for row, column, term in _terms([cells[-information_blocks - 3 :] for cells in table["matrix"]]):
        for j in range(4):
            turn, shift = (0, 0) if term == "I" else (int(theta[int(term) - 1]), int(phi[j][int(term) - 1]))
            circulants.append((4 * row + j, 4 * column + (turn + j) % 4, shift))
    return LdpcCode(lift(circulants, size // 4), columns, range(columns - size), size // 4)


def _lifted(base: list[list[str]], lifting: int, shift: Callable[[str], int]) -> LdpcCode:
    circulants = ((row, column, shift(term)) for row, column, term in _terms(base))
    return LdpcCode(lift(circulants, lifting), len(base[0]) * lifting, lifting=lifting)


def _terms(base: list[list[str]]) -> Iterator[tuple[int, int, str]]:
    for row, cells in enumerate(base):
        for column, cell in enumerate(cells):
            yield from ((row, column, term) for term in cell.split("+") if term != ".")
