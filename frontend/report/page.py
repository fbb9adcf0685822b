"""The sections of a report."""

from collections.abc import Iterator, Sequence
from typing import Any

from berflow.drawing import Outline, render
from berflow.engine.base.errors import BerflowError
from berflow.probes import record_probes
from berflow.report import markup
from berflow.report.markup import folded, picture, table, tag, within
from berflow.report.wires import Request, parse_request, telling_wires
from berflow.results import Results
from berflow.studies.json_checks import is_number
from berflow.studies.result import Header
from berflow.studies.settings import RUN_KEYS
from berflow.studies.study import Study
from berflow.table import first_point_label, row_labels
from berflow.text import plural, value_text
from berflow.waveforms.views import usual_kind

MAX_DIAGNOSED_ROWS = 200
MAX_LISTED_VALUES = 12
SETTINGS_OF_ONE_METHOD = {"rate_factor": "adaptive", "max_rejection": "stratified"}


class Report:
    """Make it before the run, so that a probe that cannot be drawn is refused while that costs nothing."""

    def __init__(self, study: Study, probes: Sequence[str] = ()) -> None:
        self._study = study
        self._plan = study.first_plan()
        self._pictures: dict[Request, str] = {}
        for request in [parse_request(text) for text in probes]:
            self._add_picture(*request)
        for request in [] if probes else telling_wires(self._plan):
            try:
                self._add_picture(*request)
            except BerflowError as error:  # nobody asked for it, so it must not stop the report
                self._pictures[request] = tag("p", f"No picture of {request[0]}: {error.cause}.", "quiet")

    def html(self, header: Header, results: Results) -> str:
        netlist = self._study.netlist
        place = first_point_label(self._study, self._plan)
        first_point = [tag("p", f"At the sweep's first point: {place}.", "quiet")] if place else []
        body = [
            tag("h1", netlist.name),
            tag("p", netlist.description),
            *_results(results),
            tag("h2", "Diagram"),
            *first_point,
            *self._diagram(),
            tag("h2", "Parameters"),
            within("div", self._parameters(header, results), "columns"),
        ]
        if self._pictures:
            unbiased = tag("p", "Recorded with every bias off.", "quiet")
            body += [tag("h2", "Probes"), *first_point, unbiased, within("div", self._pictures.values(), "figures")]
        body += [tag("h2", "Diagnostics"), *_diagnostics(header, results)]
        return markup.page(netlist.name, [*body, tag("p", f"Made by berflow {results.version}.", "quiet")])

    def _add_picture(self, wire: str, kind: str | None) -> None:
        (probe,) = record_probes(self._study, self._plan, [wire])
        kind = kind or usual_kind(probe)
        self._pictures[wire, kind] = picture(probe.plot(kind=kind), f"The {kind} of {wire}")

    def _diagram(self) -> Iterator[str]:
        outline = Outline(self._plan)
        blocks = [(path, box.type_name, ", ".join(box.values)) for path, box in outline.boxes.items()]
        wires = [(str(wire.source), str(wire.target), wire.kind, wire.rate, wire.role) for wire in outline.arrows]
        chains = [
            tag("p", f"{path} stands for {cluster.copies} like copies in a chain.", "quiet")
            for path, cluster in outline.clusters.items()
            if cluster.copies > 1
        ]
        lists = [table(("block", "type", "values"), blocks), table(("from", "to", "kind", "rate", "role"), wires)]
        listing = [within("div", lists, "columns"), *chains]
        try:
            across = render(outline, "", "svg")
            yield markup.drawing(across if markup.fits_page(across) else render(outline, "", "svg", vertical=True))
            yield folded("Every block and wire", listing)
        except BerflowError as error:
            yield tag("p", f"There is no drawing: {error.cause}. {error.cure}", "quiet")
            yield from listing

    def _parameters(self, header: Header, results: Results) -> Iterator[str]:
        rows = []
        for name in self._plan.diagram.parameters:
            texts = (value_text(row.parameters.get(name), header.units.get(name, "")) for row in results)
            values = list(dict.fromkeys(texts))
            if len(values) > MAX_LISTED_VALUES:
                values = [*values[:2], "…", f"{values[-1]} ({plural(len(values), 'value')})"]
            rows.append((name, ", ".join(values)))
        if rows:
            yield table(("parameter", "value"), rows)
        settings = {key: getattr(self._study.settings, key, None) for key in RUN_KEYS}
        if settings["bits"]:
            del settings["accuracy"]
        for key, method in SETTINGS_OF_ONE_METHOD.items():
            if all(row.method != method for row in results):
                del settings[key]
        written = [(key, value_text(value, RUN_KEYS[key].unit)) for key, value in settings.items()]
        yield table(("run setting", "value"), [row for row in written if row[1]])


def _results(results: Results) -> Iterator[str]:
    yield tag("h2", "Bit error rate")
    if untrusted := sum(not row.trusted for row in results):
        yield tag("p", f"Untrusted: {untrusted:,} of {plural(len(results), 'result')}. See the notes below.", "alert")
    yield within("div", [results._repr_html_()], "scroll")
    yield picture(results.plot(), "The bit error rate, with its 95% intervals")


def _diagnostics(header: Header, results: Results) -> Iterator[str]:
    for row, label in zip(results[:MAX_DIAGNOSED_ROWS], row_labels(header, results), strict=False):
        facts = {"method": row.method, "word_error_rate": row.word_error_rate, "trials": row.trials} | row.diagnostics
        lines = [(name, text) for name, value in facts.items() if (text := _fact_text(value))]
        section = [*(tag("p", warning, "alert") for warning in row.warnings), table(("name", "value"), lines)]
        place = ", ".join(filter(None, (label, "" if row.trusted else "UNTRUSTED")))
        yield from section if len(results) == 1 else [folded(place or row.counter, section)]
    if len(results) > MAX_DIAGNOSED_ROWS:
        yield tag("p", f"These are the first {MAX_DIAGNOSED_ROWS}. --results FILE.json saves them all.", "quiet")


def _fact_text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_fact_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        shown = list(map(_fact_text, value[:MAX_LISTED_VALUES]))
        return f"[{', '.join(shown)}{', …' if len(value) > len(shown) else ''}]"
    if is_number(value):
        return f"{value:,}" if isinstance(value, int) else f"{value:.4g}"
    return value_text(value)
