"""The rows of a run, and what can be done with them."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self, overload

from berflow.engine.base.errors import BerflowError
from berflow.studies.csv_file import flat_table
from berflow.studies.files import writable_path
from berflow.studies.json_file import json_lines
from berflow.studies.result import Header, Result
from berflow.studies.result_file import RESULT_SUFFIXES, write_results
from berflow.table import results_table

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from berflow.overlay import Overlay


class Results(Sequence[Result]):
    """One `Result` for each point and counter. With a single row, `results.ber` is `results[0].ber`.

    `run`, `optimize`, `solve` and `load` make these; the constructor is not public.
    """

    def __init__(
        self, header: Header, rows: Iterable[Result], overlay: "Overlay | None" = None, shown: Header | None = None
    ) -> None:
        self._header = header
        self._shown = shown or header  # with the units of tables and plots
        self._rows = tuple(rows)
        self._overlay = overlay

    @property
    def netlist(self) -> str:
        return self._header.netlist

    @property
    def seed(self) -> int:
        return self._header.seed

    @property
    def version(self) -> str:
        """Of the berflow that ran the simulation."""
        return self._header.version

    def to_json(self) -> str:
        """The text that `berflow run --json` prints."""
        return "".join(json_lines(self._header, self._rows))

    def to_pandas(self) -> "pandas.DataFrame":
        """A data frame with the columns of the CSV format. It needs pandas to be installed."""
        try:
            import pandas
        except ImportError as error:
            cause = f"a data frame needs pandas, which cannot be imported: {error}"
            raise BerflowError(cause, "Install it with: pip install pandas") from None

        columns, records = flat_table(self._header, self._rows)
        return pandas.DataFrame(records, columns=columns).astype({"relative_error": float})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json or .csv file that `berflow.load` reads. Only a file written by `out=` can be resumed."""
        write_results(writable_path(path, RESULT_SUFFIXES), self._header, self._rows)

    def plot(self, path: str | os.PathLike[str] | None = None, *, kind: str | None = None) -> "Figure":
        """Draw a Matplotlib figure, and save it if a path is given.

        `kind` is "ber" for the BER against the swept parameter, "bias" for the weights and the error fraction too, or
        "path" for the course of the tuned biases. The default is "bias" when a bias was swept, and otherwise "ber".
        The results of `optimize` and `solve` default to "search": the value found against the swept parameter.
        """
        from berflow.plots import Dataset, plot

        return plot([Dataset(self._shown, self._rows, overlay=self._overlay)], path, kind)

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> Result | Self:
        if isinstance(index, str):
            raise TypeError(f"results are rows, numbered from 0; write [row[{index!r}] for row in results]")
        if isinstance(index, slice):
            return type(self)(self._header, self._rows[index], self._overlay, self._shown)
        return self._rows[index]

    def __getattr__(self, name: str) -> Any:
        if name not in Result.__dataclass_fields__:
            raise AttributeError(f"'Results' object has no attribute '{name}'")
        if len(self) != 1:
            raise AttributeError(f"there are {len(self)} rows; write [row.{name} for row in results]")
        return getattr(self[0], name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(Result.__dataclass_fields__ if len(self) == 1 else ())]

    def __eq__(self, other: object) -> bool:
        return self._rows == other._rows if isinstance(other, Results) else NotImplemented

    def __repr__(self) -> str:
        return results_table(self._shown, self._rows).text()

    def _repr_html_(self) -> str:
        return results_table(self._shown, self._rows).html()
