"""What names mean: a column's unit, whether it is a time or an index, and a setting that states the rate."""

import re
import unicodedata
from typing import NamedTuple

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES |= {"": 1.0, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3}
_UNITS = {"s": "s|secs?|seconds?", "V": "v|volts?", "A": "a|amps?|amperes?", "W": "w|watts?", "Hz": "hz|sa?/s|sps"}
_UNIT = re.compile(f"({'|'.join(_PREFIXES)})(?i:{'|'.join(f'(?P<{si}>{words})' for si, words in _UNITS.items())})")
# Time (ns), time[ns], t/ns, time_ns, C1 in V, in s, and Rigol's CH1V
_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]]|(?:\bin |[/_, ])\s*(\w+)|(?<=CH\d)([VAW]))")

_TIME = re.compile(r"time(s|stamps?|tags?|axis|base)?|xaxis|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間")
_MAYBE_AXIS = re.compile(r"[tnkx]|samples?|(sample)?(index|idx|no|nr|num|number)|sequence|points?|row|unnamed0")

LONGEST_STEP = 1e6  # a greater `ts` is a time stamp
_STEP_KEYS = (
    r"sampl(?:e|ing)[ _]?(?:interval|period|time)|time[ _]?(?:step|interval)|(?:[xt][ _]?|^)inc(?:rement|r)?|tinterval"
    r"|signalresolution|delta[ _]?[tx]|dt|ts"
)
_RATE_KEYS = r"samp(?:le|ling)?[ _]?(?:rate|frequency|freq)|fs|sr"
_KEY = rf"(?:(?P<step>{_STEP_KEYS})|{_RATE_KEYS})"
_STATED_UNIT = r"(?:\s*[(\[_](?P<unit>[\w/]+)[)\]]?)?"


class Unit(NamedTuple):
    symbol: str
    si: str
    size: float


def find_unit(text: str) -> Unit | None:
    found = _UNIT.fullmatch(unicodedata.normalize("NFKC", text.strip("()[] ")))
    if not found:
        return None
    si, size = str(found.lastgroup), _PREFIXES[found[1]]
    return Unit(next(prefix for prefix in _PREFIXES if _PREFIXES[prefix] == size) + si, si, size)


def split_unit(heading: str) -> tuple[str, Unit | None]:
    parts = _WITH_UNIT.fullmatch(heading[:200])
    unit = parts and find_unit(parts[2] or parts[3] or parts[4] or "")
    # Channel A is not in amperes.
    if parts and unit and not (parts[3] in ("A", "a") and " in " not in heading):
        return parts[1], unit
    return heading, None


def folded(name: str) -> str:
    """The same for CH1, ch1 and "CH 1"."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def is_time(heading: str) -> bool:
    return bool(_TIME.fullmatch(folded(re.split(r"[(\[]", split_unit(heading)[0])[0])))


def may_be_axis(heading: str) -> bool:
    """Such as t, n and X, which some give to a signal."""
    return bool(_MAYBE_AXIS.fullmatch(folded(split_unit(heading)[0])))


def rate_in_line(line: str, decimal_marks: str) -> float | None:
    """The rate that a line such as `Sample Interval,4e-10` or `# fs = 1 MHz` states."""
    number = rf"(?P<value>\+?\d+(?:[{decimal_marks}]\d*)?(?:e[-+]?\d+)?)(?![\d:/-])"
    after = r"(?: ?|[,;\t]\"?(?=[mun]?s\b))(?P<after>(?:[^\W\d]|/)*)"
    found = re.search(rf"(?i)(?<![\w/]){_KEY}{_STATED_UNIT}[\s\":=,;]+(?:CH\d:)?{number}{after}", line[:1000])
    return found and _rate(found, float(found["value"].replace(",", ".")), found["after"])


def rate_in_setting(name: str, value: float) -> float | None:
    """The rate that a variable such as `fs` or `Tinterval` states."""
    found = re.fullmatch(f"(?i){_KEY}{_STATED_UNIT}", name)
    return found and _rate(found, value, "")


def _rate(key: re.Match[str], value: float, unit_after: str) -> float | None:
    si = "s" if key["step"] else "Hz"
    unit = find_unit(unit_after or key["unit"] or si)
    if unit is None or unit.si != si or not 1e-30 < value < (LONGEST_STEP if key["step"] else 1e30):
        return None
    return 1 / (value * unit.size) if key["step"] else value * unit.size
