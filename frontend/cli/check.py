"""`berflow check`."""

from collections.abc import Iterator
from contextlib import suppress

from berflow.blocks.basic.file_source import FileSource
from berflow.cli.flags import SweepFlags, with_flags
from berflow.cli.streams import say, tell
from berflow.engine.base.errors import BerflowError
from berflow.engine.experiment import Experiment, measured_plan
from berflow.engine.netlist import count_points, format_quantity
from berflow.engine.netlist.diagram import Endpoint
from berflow.engine.planning.plan import Plan
from berflow.overlay import Overlay
from berflow.text import aligned, one_line, plural, value_text


@with_flags
def command(flags: SweepFlags) -> None:
    """Check a netlist, and show its rates and delays, and what it reads from files."""
    study = flags.study()
    plans = study.plans()
    try:
        _, diagram, plan = next(plans)
    except BerflowError:
        with suppress(BerflowError):  # a netlist that only tries a file has no counter yet
            _say_what_was_read(study.first_plan())
        raise
    warnings = dict.fromkeys(plan.warnings(plan.blocks))
    for _, _, later in plans:
        warnings |= dict.fromkeys(later.warnings(later.blocks))
    Overlay.of(study)
    experiments = [Experiment(plan, counter) for counter in plan.counters]
    counters = [_counter_line(experiment) for experiment in experiments]
    for experiment in experiments:
        found = experiment.findings
        warnings |= dict.fromkeys((*experiment.plan.warnings(experiment.plan.blocks), *found.doubts, *found.notes))
    plan = measured_plan(experiments)
    counters += [one_line(f"{path} is best at an offset of {best:.3g}.") for path, best in plan.timing.offsets.items()]

    points = count_points(study.sweep)
    counts = f"{plural(len(plan.blocks), 'block')}, {plural(len(plan.counters), 'counter')}, {plural(points, 'point')}"
    say(one_line(f"{study.netlist.name} is OK: {counts}{'; this is the first' if points > 1 else ''}."))
    values = [(name, value_text(value, study.netlist.unit_of(name))) for name, value in diagram.parameters.items()]
    if values:
        say("", *aligned([("parameter", "value"), *values]))
    say("", *aligned([("block", "type", "output", "kind", "rate", "latency"), *_block_rows(plan)]))
    _say_what_was_read(plan)
    say("", *counters)
    for warning in warnings:
        tell(one_line(f"warning: {warning}"))


def _say_what_was_read(plan: Plan) -> None:
    for path, block in plan.blocks.items():
        if isinstance(block, FileSource):
            facts = enumerate(block.what_was_read())
            say("", *aligned(("" if index else path, *fact) for index, fact in facts))


def _block_rows(plan: Plan) -> Iterator[tuple[str, ...]]:
    for path, block in plan.blocks.items():
        signals = {port: signal for port in block.output_ports if (signal := plan.signals.get(Endpoint(path, port)))}
        if not signals:
            yield path, block.type_name, "", "", "", ""
        for port, signal in signals.items():
            latency = "" if signal.latency is None else f"{signal.latency:g}"
            yield path, block.type_name, port, signal.kind, format_quantity(signal.rate, "Hz"), latency


def _counter_line(experiment: Experiment) -> str:
    if experiment.plan.diagram.fast:
        from berflow.estimators.counting.stratified.pair import Pair

        Pair(experiment)  # refuses a fast system that does not fit
    if experiment.guard_words is None:
        memory = "the memory has no limit, so only plain Monte Carlo applies"
    else:
        memory = f"a biased trial needs {plural(experiment.guard_words, 'guard word')}"
    return one_line(f"{experiment.counter} counts words of {plural(experiment.bits_per_word, 'bit')}; {memory}.")
