"""The table of results, for a terminal and for a notebook."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from berflow.engine.planning.plan import Plan
from berflow.studies.json_checks import is_number
from berflow.studies.result import Header, Result, found_in
from berflow.studies.study import Study
from berflow.text import Scale, aligned, one_line, scientific, value_text

COLUMNS = ("BER", "95% interval", "±", "method", "bits", "errors", "seconds", "stopped", "")
Q_COLUMN = "Q, dB"
NUMBER_COLUMNS = (Q_COLUMN, "BER", "±", "bits", "errors", "seconds")
SPARE_COLUMNS = ("errors", "bits", "seconds", "method")  # in the order that a narrow terminal loses them
DECIBEL_UNITS = ("dBm", "dBW")


@dataclass(frozen=True)
class Table:
    """Cells and footnotes, ready to be laid out."""

    title: str
    headings: list[str]
    cells: list[list[str]]
    footnotes: list[str]

    def lines(self) -> list[str]:
        numbers = [column for column, heading in enumerate(self.headings) if heading in NUMBER_COLUMNS]
        return aligned([self.headings, *self.cells], right=numbers)

    def fitted(self, width: int) -> "Table":
        """For a terminal, where a row that wraps cannot be read."""
        table = replace(self, footnotes=[line for note in self.footnotes for line in textwrap.wrap(note, width)])
        for heading in SPARE_COLUMNS:
            if max(map(len, table.lines())) <= width:
                break
            # Counted from the right, as a swept parameter may have the same name.
            spare = len(table.headings) - 1 - table.headings[::-1].index(heading)
            headings, *cells = (row[:spare] + row[spare + 1 :] for row in (table.headings, *table.cells))
            table = replace(table, headings=headings, cells=cells)
        return table

    def text(self) -> str:
        return "\n".join([self.title, *self.lines(), *([""] if self.footnotes else []), *self.footnotes])

    def html(self) -> str:
        from html import escape

        def row(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        body = "".join(row("td", cells) for cells in self.cells)
        return (
            f'<div class="berflow-results tex2jax_ignore mathjax_ignore"><table><caption>{escape(self.title)}</caption>'
            f"<thead>{row('th', self.headings)}</thead><tbody>{body}</tbody></table>"
            + "".join(f"<p>{escape(note)}</p>" for note in self.footnotes)
            + "</div>"
        )


def shown_header(header: Header, study: Study) -> Header:
    """For tables and plots: a power that is swept or varied in dBm is shown in dBm. Files stay in SI units."""
    return replace(header, units={**header.units, **_decibel_units(study)})


def results_table(header: Header, rows: Sequence[Result]) -> Table:
    counters = ["counter"] if len({row.counter for row in rows}) > 1 else []
    # Those who simulate fibre links, which is where FFTs are counted, think in Q factors.
    q_factors = [Q_COLUMN] if any(row.diagnostics.get("ffts") for row in rows) else []
    numbers = {warning: n for n, warning in enumerate(dict.fromkeys(w for row in rows for w in row.warnings), start=1)}
    reasons = {row.method: row.diagnostics["reason"] for row in reversed(rows) if row.diagnostics.get("reason")}
    found = found_in(rows[0]) if rows else None
    goal = f": {found.name} for {goal_text(rows[0])}" if found else ""
    return Table(
        title=one_line(f"{header.netlist}, seed {header.seed}{goal}"),
        headings=[*header.swept, *counters, *((found.name, "its 95% interval") if found else ()), *q_factors, *COLUMNS],
        cells=[
            [
                *(value_text(row.parameters.get(name), header.units.get(name, "")) for name in header.swept),
                *(one_line(row.counter) for _ in counters),
                *(_found_cells(header, row) if found else ()),
                *(_q_factor_cell(row) for _ in q_factors),
                *_estimate_cells(row),
                " ".join([*([] if row.trusted else ["UNTRUSTED"]), *(f"[{numbers[w]}]" for w in row.warnings)]),
            ]
            for row in rows
        ],
        footnotes=[
            *(one_line(f"Why {method}: {reason}") for method, reason in reasons.items()),
            *(one_line(f"[{number}] {warning}") for warning, number in numbers.items()),
        ],
    )


def point_label(header: Header, row: Result, names: Sequence[str]) -> str:
    """Such as "order = 4, signal_power = 12 pW"."""
    given = (name for name in names if name in row.parameters)
    return ", ".join(f"{name} = {value_text(row.parameters[name], header.units.get(name, ''))}" for name in given)


def row_labels(header: Header, rows: Sequence[Result]) -> list[str]:
    """What tells each row from the others: its point, and its counter where there are several."""
    several_counters = len({row.counter for row in rows}) > 1
    parts = ((point_label(header, row, header.swept), row.counter if several_counters else "") for row in rows)
    return [", ".join(filter(None, each)) for each in parts]


def first_point_label(study: Study, plan: Plan) -> str:
    """The swept values of `study.first_plan()`; empty if nothing is swept."""
    units = {name: study.netlist.unit_of(name) for name in study.sweep} | _decibel_units(study)
    return ", ".join(f"{name} = {value_text(plan.diagram.parameters.get(name), units[name])}" for name in study.sweep)


def goal_text(row: Result) -> str:
    """What the search that gave this row was for."""
    target: Any = row.diagnostics.get("target_ber")
    return f"a BER of {scientific(target).replace('.00e', 'e')}" if is_number(target) else "the least BER"


def _decibel_units(study: Study) -> dict[str, str]:
    written = {name: [str(raw.value) for raw in values] for name, values in study.sweep.items()}
    if study.question:
        written[study.question.name] = [study.question.unit]
    return {
        name: unit
        for name, texts in written.items()
        for unit in DECIBEL_UNITS
        if all(text.endswith(unit) for text in texts) and study.netlist.unit_of(name) == "W"
    }


def _found_cells(header: Header, row: Result) -> list[str]:
    """To two digits of the interval's width, with its ends rounded outwards."""
    if (found := found_in(row)) is None:
        return ["", ""]
    name, value, low, high = found
    unit = header.units.get(name, "")
    if (scale := Scale.of(found[1:], unit)).decibels:
        value, low, high = map(scale.number, found[1:])
    if row.trusted and low < value < high and isinstance(value, float):
        step = 10.0 ** (math.floor(math.log10(max(high - low, 1e-4 * abs(value)))) - 1)
        value, low, high = (
            step * n for n in (round(value / step), (low / step + 1e-6) // 1, -((1e-6 - high / step) // 1))
        )
    texts = [f"{number:.6g} {unit}" if scale.decibels else value_text(number, unit) for number in (value, low, high)]
    return [texts[0], f"{texts[1]} .. {texts[2]}"]


def _q_factor_cell(row: Result) -> str:
    decibels = row.diagnostics.get("q_factor_db")
    return f"{decibels:.2f}" if is_number(decibels) else ""


def _estimate_cells(row: Result) -> list[str]:
    low, high = row.interval
    digits = 4 if row.relative_error and row.relative_error < 0.01 else 3
    bound = "unknown" if high >= 1 else f"< {scientific(high, 2)}"
    return [
        scientific(row.ber, digits) if row.ber else bound,
        f"{scientific(low, digits)} .. {scientific(high, digits)}",
        "" if row.relative_error is None else f"{row.relative_error:.{digits - 2}%}",
        row.method,
        f"{row.bits:,}",
        f"{row.errors:,}",
        f"{row.seconds:.2f}",
        row.stopped,
    ]
