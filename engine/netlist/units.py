"""Units: their dimensions, their size in SI, and how to show a value with one."""

import functools
import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal
from typing import NamedTuple

from berflow.engine.base.errors import BerflowError, suggest
from berflow.engine.netlist.tree import quoted

# Decimal arithmetic makes 11.6 pW exactly the float 1.16e-11. Nothing traps: results are checked to be finite.
EXACT = Context(prec=40, Emax=9999, Emin=-9999, traps=[])

Dimension = tuple[float, ...]  # powers of the base units
_BASES = ("W", "A", "s", "m", "K", "dB")


def _dimension(**powers: float) -> Dimension:
    return tuple(powers.get(base, 0) for base in _BASES)


PLAIN, POWER, DECIBELS = _dimension(), _dimension(W=1), _dimension(dB=1)
_RATE = _dimension(s=-1)

_DIMENSIONS = {
    **{base: _dimension(**{base: 1}) for base in _BASES},
    "V": _dimension(W=1, A=-1),
    "ohm": _dimension(W=1, A=-2),
    "Hz": _RATE,
    "baud": _RATE,
    "bit/s": _RATE,
    "J": _dimension(W=1, s=1),
    "C": _dimension(A=1, s=1),
    "F": _dimension(W=-1, A=2, s=1),
    "rad": PLAIN,
    "bit": PLAIN,
}
_SPELLINGS = {"Ω": "ohm", "\u2126": "ohm", "Ohm": "ohm", "ohms": "ohm", "Bd": "baud", "Baud": "baud", "sec": "s"}
_SPELLINGS |= {"b": "bit", "bits": "bit", "bps": "bit/s"}
_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15}
_PREFIX_OF = {power: prefix for prefix, power in _PREFIXES.items()}
# With the greatest power of ten that a prefix may stand for: nobody speaks of kiloseconds.
_SHOWN_WITH_PREFIX = {"s": 0, "m": 3, "m^2": 0} | dict.fromkeys(
    ("W", "A", "V", "ohm", "Hz", "baud", "bit/s", "J", "C", "F", "W/Hz", "A/Hz^0.5", "V/Hz^0.5"), 15
)

# Quantities that nobody thinks of in SI, so that a bare number would be a silent mistake.
FIELD_UNITS = {
    _dimension(s=1, m=-1): "ps/nm",
    _dimension(s=1, m=-2): "ps/nm/km",
    _dimension(s=1, m=-3): "ps/nm^2/km",
    _dimension(dB=1, m=-1): "dB/km",
    _dimension(W=-1, m=-1): "1/W/km",
}


class Unit(NamedTuple):
    scale: Decimal
    dimension: Dimension
    si: str
    logarithmic: bool = False  # decibels above `scale`


def _named_units() -> dict[str, Unit]:
    units = {}
    for prefix, power in (_PREFIXES | {"u": -6, "μ": -6, "c": -2}).items():
        for name, si in ({name: name for name in _DIMENSIONS} | _SPELLINGS).items():
            if not prefix or (si != "dB" and (prefix != "c" or si == "m")):
                units[prefix + name] = Unit(Decimal(10) ** power, _DIMENSIONS[si], si)
    degree = Unit(EXACT.divide(Decimal(math.pi), 180), PLAIN, "rad")
    return units | {
        **{prefix: Unit(Decimal(10) ** _PREFIXES[prefix], PLAIN, "") for prefix in "kMG"},
        "%": Unit(Decimal("0.01"), PLAIN, ""),
        "deg": degree,
        "°": degree,
        "min": Unit(Decimal(60), _DIMENSIONS["s"], "s"),
        "h": Unit(Decimal(3600), _DIMENSIONS["s"], "s"),
        "dBm": Unit(Decimal("0.001"), POWER, "W", logarithmic=True),
        "dBW": Unit(Decimal(1), POWER, "W", logarithmic=True),
    }


_NAMED = _named_units()
_FACTOR = re.compile(
    r"(?:sqrt\((?P<root>[^\W\d]+)\)|(?P<radical>√)?(?P<name>[^\W\d²³]++|[%°])(?!\())"
    r"(?:(?:\^|\*\*)(?P<power>-?[0-9](?:\.5)?)(?![0-9.])|(?P<raised>[²³]))?"
)
_JOIN = re.compile(r"\s*([/*·])\s*(\(?)")
_RECIPROCAL = re.compile(r"1?(?=\s*/)")


def combined(first: Dimension, second: Dimension, power: float) -> Dimension:
    """The dimension of `first` times `second` to a power."""
    if second == PLAIN:
        return first
    return tuple(round(a + b * power, 9) for a, b in zip(first, second, strict=True))


def scan_unit(text: str, start: int) -> tuple[Unit, int] | None:
    """The longest unit that begins at `start`, such as ps/nm/km or ps/(nm*km), and where it ends."""
    factors: list[tuple[Unit, float]] = []
    if reciprocal := _RECIPROCAL.match(text, start):
        end = reciprocal.end()
    elif first := _scan_factor(text, start):
        factors, end = [first[:2]], first[2]
    else:
        return None
    while (join := _JOIN.match(text, end)) and (group := _scan_group(text, join.end(), bracketed=bool(join[2]))):
        factors += [(unit, -power if join[1] == "/" else power) for unit, power in group[0]]
        end = group[1]
    return (_product(factors), end) if factors else None


def _scan_factor(text: str, start: int) -> tuple[Unit, float, int] | None:
    factor = _FACTOR.match(text, start)
    if not factor or (unit := _NAMED.get(factor["root"] or factor["name"])) is None:
        return None
    power = float(factor["power"] or {"²": 2, "³": 3}.get(factor["raised"], 1))
    return unit, power / 2 if factor["root"] or factor["radical"] else power, factor.end()


def _scan_group(text: str, start: int, bracketed: bool) -> tuple[list[tuple[Unit, float]], int] | None:
    factors = []
    while factor := _scan_factor(text, start):
        factors.append(factor[:2])
        end = factor[2]
        if not bracketed or text.startswith(")", end):
            return factors, end + bracketed
        start = end + len(re.split(r"[^ *·]", text[end : end + 4])[0])
    return None


def _product(factors: list[tuple[Unit, float]]) -> Unit:
    if len(factors) == 1 and factors[0][1] == 1:
        return factors[0][0]
    scale, dimension = Decimal(1), PLAIN
    powers: dict[str, float] = {}
    for unit, power in factors:
        if unit.logarithmic:
            raise BerflowError("dBm and dBW cannot be part of a longer unit", "Use brackets: (-170 dBm) / (1 Hz).")
        scale = EXACT.multiply(scale, EXACT.power(unit.scale, Decimal(power)))
        dimension = combined(dimension, unit.dimension, power)
        powers[unit.si] = powers.get(unit.si, 0) + power
    return Unit(scale, dimension, _label(powers))


def _label(powers: dict[str, float]) -> str:
    terms = [(name if abs(n) == 1 else f"{name}^{abs(n):g}", n) for name, n in powers.items() if name and n]
    above = "*".join(term for term, power in terms if power > 0)
    below = "".join(f"/{term}" for term, power in terms if power < 0)
    return (above or "1") + below if below else above


@functools.lru_cache(maxsize=256)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, if it is one."""
    if not text:
        return Unit(Decimal(1), PLAIN, "")
    try:
        found = scan_unit(text, 0)
    except BerflowError:
        return None
    return found[0] if found and found[1] == len(text) else None


def si_name(dimension: Dimension) -> str:
    """The usual SI unit of a dimension."""
    if dimension == PLAIN:
        return ""
    named = (name for name, known in _DIMENSIONS.items() if known == dimension)
    return next(named, None) or _label(dict(zip(_BASES, dimension, strict=True)))


def si_unit(display_unit: str) -> str:
    """The SI form of a unit. A word that is no unit, such as "photons", stays as it is."""
    unit = find_unit(display_unit)
    return unit.si if unit else display_unit


def unknown_unit(name: str) -> BerflowError:
    same_letters = [known for known in _NAMED if known.lower() == name.lower()]
    cure = suggest(name, _NAMED)
    if same_letters:
        cure = f"Did you mean {' or '.join(map(quoted, same_letters))}? Capitals matter in units."
    elif not cure.startswith("Did"):
        cure = "Use a unit such as pW, dBm, mA, V, ns, GHz, Gbit/s, km, K, ohm, dB or %."
    return BerflowError(f"unknown unit {quoted(name)}", cure)


def best_prefix(values: Iterable[float], unit: str) -> tuple[float, str]:
    """The scale to divide SI values by for a table or an axis, and the label of the unit that they are then in."""
    known = find_unit(unit)
    if known is None:
        return 1.0, unit
    if known.logarithmic:
        return best_prefix(values, known.si)
    if known.dimension in FIELD_UNITS:
        unit = FIELD_UNITS[known.dimension]
        return float((find_unit(unit) or known).scale), unit
    if known.scale != 1:
        return float(known.scale), unit
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    if not largest or unit not in _SHOWN_WITH_PREFIX:
        return 1.0, unit
    order = 2 if unit == "m^2" else 1
    exponent = int(f"{largest:.5e}".partition("e")[2])
    power = max(-18, min(exponent // (3 * order) * 3, _SHOWN_WITH_PREFIX[unit]))
    return float(f"1e{power * order}"), _PREFIX_OF[power] + unit


def format_quantity(value: float, unit: str) -> str:
    """An SI value as people write it: "11.8 pW"."""
    scale, label = best_prefix([value], unit)
    number = str(value) if isinstance(value, int) and scale == 1 else f"{value / scale:.6g}"
    return f"{number}{label}" if label in ("", "%") else f"{number} {label}"
