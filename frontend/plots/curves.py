"""Sorts rows into curves along one parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from matplotlib.axes import Axes

from berflow.engine.base.errors import BerflowError
from berflow.plots.figure import curve_colour, label
from berflow.studies.json_checks import is_number
from berflow.studies.result import Header, Result, distinguishing_names
from berflow.table import point_label, row_labels
from berflow.text import Scale, value_text

if TYPE_CHECKING:
    from berflow.overlay import Overlay

LOGARITHMIC_SPAN = 100  # positive values that differ by this factor get a logarithmic axis
LOGARITHMIC_LIMIT = 1e100  # beyond it, the margins of such an axis overflow


@dataclass(frozen=True)
class Dataset:
    """The rows of one run."""

    header: Header
    rows: Sequence[Result]
    name: str = ""  # in the legend, where there are several
    overlay: "Overlay | None" = None

    def labelled_rows(self) -> list[tuple[str, Result]]:
        """Each row with what tells it from all the others of a picture."""
        places = (", ".join(filter(None, (self.name, place))) for place in row_labels(self.header, self.rows))
        return list(zip(places, self.rows, strict=True))


@dataclass(frozen=True)
class Abscissa:
    """The horizontal axis: a parameter's numbers in a handy unit, or else a place for each of its values."""

    name: str  # empty where nothing varies
    unit: str = ""  # as the header has it
    scale: Scale = field(default_factory=Scale)
    categories: tuple[str, ...] = ()

    @classmethod
    def of(cls, datasets: Sequence[Dataset]) -> Self:
        """Take the swept parameter with the most values, numbers before words."""
        rows = [row for dataset in datasets for row in dataset.rows]
        swept = [name for dataset in datasets for name in dataset.header.swept] or distinguishing_names(rows)
        columns = {name: [row.parameters.get(name) for row in rows] for name in swept}
        if not columns:
            return cls("", categories=("",))
        name = max(columns, key=lambda name: (all(map(is_number, columns[name])), len(set(map(repr, columns[name])))))
        _check_shared(name, datasets)
        unit = next((dataset.header.units[name] for dataset in datasets if name in dataset.header.units), "")
        if not all(map(is_number, columns[name])):
            return cls(name, unit, categories=tuple(dict.fromkeys(value_text(x, unit) for x in columns[name])))
        return cls(name, unit, Scale.of([row.parameters[name] for row in rows], unit))

    def position(self, row: Result) -> float:
        if self.categories:
            return self.categories.index(value_text(row.parameters.get(self.name), self.unit))
        return self.scale.number(row.parameters[self.name])

    def decorate(self, axes: Axes, curves: Sequence["Curve"]) -> None:
        axes.set_xlabel(axis_label(self.name, self.scale))
        positions = sorted({x for curve in curves for x in curve.positions})
        if self.categories:
            axes.set_xticks(range(len(self.categories)), [label(text, 20) for text in self.categories])
            axes.set_xlim(-0.5, len(self.categories) - 0.5)
        elif not self.scale.decibels and _is_logarithmic(positions):
            axes.set_xscale("log")


@dataclass(frozen=True)
class Curve:
    dataset: Dataset
    name: str
    colour: str
    rows: list[Result]
    positions: list[float]


def split_into_curves(datasets: Sequence[Dataset], abscissa: Abscissa) -> list[Curve]:
    """One curve for each dataset, counter, and value of the other swept parameters."""
    curves: list[Curve] = []
    for dataset in datasets:
        others = [name for name in dataset.header.swept if name != abscissa.name]
        several_counters = len({row.counter for row in dataset.rows}) > 1
        groups: dict[str, list[Result]] = {}
        for row in sorted(dataset.rows, key=abscissa.position):
            parts = (dataset.name, point_label(dataset.header, row, others), row.counter if several_counters else "")
            groups.setdefault(", ".join(filter(None, parts)), []).append(row)
        for name, rows in groups.items():
            curves.append(Curve(dataset, name, curve_colour(len(curves)), rows, list(map(abscissa.position, rows))))
    return curves


def axis_label(name: str, scale: Scale) -> str:
    return label(f"{name} ({scale.unit})" if scale.unit else name)


def title_of(datasets: Sequence[Dataset]) -> str:
    return ", ".join(dict.fromkeys(dataset.header.netlist for dataset in datasets))


def _check_shared(name: str, datasets: Sequence[Dataset]) -> None:
    """Otherwise a whole sweep would pile up at one nameless place on the axis."""
    for dataset in datasets if len(datasets) > 1 else ():
        if dataset.header.swept and not any(name in row.parameters for row in dataset.rows):
            cause = f"'{dataset.name}' sweeps {', '.join(dataset.header.swept)} and has no parameter '{name}'"
            raise BerflowError(f"{cause}, so the files share no axis", "Plot them apart, or sweep the same name.")


def _is_logarithmic(positions: Sequence[float]) -> bool:
    """Evenly spaced values stay on a linear axis however wide they span."""
    if len(positions) < 3 or positions[-1] / LOGARITHMIC_SPAN < positions[0]:
        return False
    if not 1 / LOGARITHMIC_LIMIT < positions[0] < positions[-1] < LOGARITHMIC_LIMIT:
        return False
    return positions[len(positions) // 2] < positions[-1] / 4
