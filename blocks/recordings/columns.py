"""Tells a table's signals from its times and indices, and finds the ones that a netlist asks for."""

from berflow.blocks.recordings.headings import Unit, find_unit, folded, is_time, may_be_axis, split_unit
from berflow.blocks.recordings.table import Column, Table, refusal
from berflow.blocks.recordings.time_axis import FEW_ROWS, is_ramp, rises, steps_evenly
from berflow.engine.base.errors import BlockError, suggest
from berflow.engine.netlist.tree import quoted

COMPLEX_PARTS = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("inphase", "quadrature"))
IMAGINARY_PARTS = [imaginary for _, imaginary in COMPLEX_PARTS]


def unit_of(column: Column) -> Unit | None:
    """As given apart from the heading, or in it. A heading such as s or A is a name."""
    named = (split_unit(name)[1] or (find_unit(name) if len(name) > 1 else None) for name in column.names)
    return find_unit(column.unit) or next(filter(None, named), None)


class Columns:
    def __init__(self, name: str, table: Table) -> None:
        self._name, self._table, self.all = name, table, table.columns
        self.axes: list[int] = []
        self._guessed: list[int] = []  # axes that only their values give away
        numeric = [place for place, column in enumerate(self.all) if not column.is_text]
        for place in numeric:
            if self._is_named_as_axis(place, is_alone=len(numeric) == 1):
                self.axes.append(place)
            elif self._looks_like_axis(place, numeric):
                self.axes.append(place)
                self._guessed.append(place)
        self.signals = [place for place in numeric if place not in self.axes]

    def label(self, place: int) -> str:
        """A name that no other column has, or else the number."""
        others = {name for other, column in enumerate(self.all) if other != place for name in column.names}
        return next((name for name in self.all[place].names if name and name not in others), str(place + 1))

    def choose(self, wanted: str | None, imaginary: str | None, as_complex: bool) -> list[int]:
        """The place of the signal, or those of its real and imaginary parts."""
        if imaginary is not None:
            second = self._find(imaginary, "imaginary_column")
            chosen = [self._only(but=second) if wanted is None else self._find(wanted, "column"), second]
        elif wanted is not None:
            chosen = [self._find(wanted, "column")]
        elif len(self.signals) == 2 and (pair := self._as_parts(as_complex)):
            chosen = pair
        elif as_complex and len(self.all) == 2 and self._guessed:
            cause = f"column {self.axes[0] + 1} of '{self._name}' rises like a time or an index, and is no signal"
            raise refusal(cause, "Give the other as 'column'. If the two are real and imaginary, head them I and Q.")
        else:
            chosen = [self._only()]
        if self._table.ambiguous_comma and 1 not in chosen:
            raise self._table.ambiguous_comma
        if len({len(self.all[place].values) for place in chosen}) > 1:
            cause = f"the real and imaginary parts in '{self._name}' differ in length"
            raise BlockError(cause, "Pick two columns that belong together.", "imaginary_column")
        return chosen

    def axes_of(self, place: int) -> list[int]:
        """Those that belong to a signal, the nearest to its left first."""
        fitting = (axis for axis in self.axes if len(self.all[axis].values) == len(self.all[place].values))
        return sorted(fitting, key=lambda axis: (axis > place, abs(axis - place)))

    def _is_named_as_axis(self, place: int, is_alone: bool) -> bool:
        column = self.all[place]
        unit = unit_of(column)
        if column.values.dtype.kind == "c":
            return False
        if unit and unit.si != "s":
            return False
        if unit and (column.unit or not find_unit(column.names[0])):  # but sec or ms alone may be a name
            return True
        if any(map(is_time, column.names)):
            return True
        if is_alone or not (unit or any(map(may_be_axis, column.names))):
            return column.names == ("",) and not is_alone
        values = column.values
        if len(values) >= FEW_ROWS or values[0] == 0 or "t" in column.names:
            return rises(values)
        return len(values) > 2 and rises(values) and steps_evenly(values)

    def _looks_like_axis(self, place: int, numeric: list[int]) -> bool:
        column = self.all[place]
        others = [self.all[other] for other in numeric if other != place and other not in self.axes]
        if unit_of(column) or not any(len(other.values) == len(column.values) for other in others):
            return False
        if any(folded(name) in IMAGINARY_PARTS for other in others for name in other.names[:1]):
            return len(column.values) >= FEW_ROWS and is_ramp(column.values, leads=False)
        return is_ramp(column.values, leads=place == numeric[0])

    def _as_parts(self, as_complex: bool) -> list[int] | None:
        names = [folded(self.label(place)) for place in self.signals]
        for order in (1, -1):
            first, second = names[::order]
            for real, imaginary in COMPLEX_PARTS:
                stem = first.removesuffix(real)
                if stem != first and second == stem + imaginary:
                    return self.signals[::order]
        are_real = all(self.all[place].values.dtype.kind != "c" for place in self.signals)
        return self.signals if as_complex and are_real else None

    def _only(self, but: int | None = None) -> int:
        left = [place for place in self.signals if place != but]
        if len(left) == 1:
            return left[0]
        if not left:
            raise refusal(f"'{self._name}' holds no signal, only times or labels", "Export a channel too.")
        if self._table.ambiguous_comma:
            raise self._table.ambiguous_comma
        raise refusal(f"'{self._name}' has {len(left)} columns of values", f"Pick one with 'column'. {self._choices()}")

    def _choices(self) -> str:
        labels = [self.label(place) for place in self.signals]
        return f"Choose from: {', '.join(labels[:40])}{', ...' * (len(labels) > 40)}." if labels else ""

    def _find(self, wanted: str, parameter: str) -> int:
        named = self._named(wanted)
        if len(named) > 1:
            cause = f"'{self._name}' has {len(named)} columns called {quoted(wanted)}"
            raise BlockError(cause, self._choices(), parameter)
        numbers = [str(place + 1) for place in range(len(self.all))]
        if not named and wanted not in numbers:
            if self._table.ambiguous_comma:
                raise self._table.ambiguous_comma
            cure = suggest(wanted, {name for place in self.signals for name in self.all[place].names})
            cure = cure if cure.startswith("Did") else self._choices()
            raise BlockError(f"'{self._name}' has no column {quoted(wanted)}", cure, parameter)
        place = named[0] if named else numbers.index(wanted)
        if place in self.axes and not (named and place in self._guessed):
            cure = " If it is a signal, give it a heading and ask for that." * (place in self._guessed)
            cause = f"column {quoted(wanted)} of '{self._name}' is a time or an index, and no signal"
            raise BlockError(cause, self._choices() + cure, parameter)
        return place

    def _named(self, wanted: str) -> list[int]:
        """By the very heading; or else by any of its names, in any case and without the unit."""
        exact = [place for place, column in enumerate(self.all) if column.names[:1] == (wanted,)]
        return exact or [
            place
            for place, column in enumerate(self.all)
            if any(folded(wanted) in (folded(name), folded(split_unit(name)[0])) for name in column.names)
            and folded(wanted)
        ]
