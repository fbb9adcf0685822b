"""The table that `run --profile` prints."""

from collections.abc import Iterator

from berflow.engine.experiment import Experiment
from berflow.engine.netlist import format_quantity
from berflow.engine.profile import StageTime, profile
from berflow.studies.study import Study
from berflow.table import first_point_label
from berflow.text import aligned

MAX_NAMES = 4


def profile_lines(study: Study) -> Iterator[str]:
    plan = study.first_plan()
    for counter in plan.counters:
        experiment = Experiment(plan, counter)
        times = profile(experiment)
        total = sum(stage.seconds_per_word for stage in times)
        rows = [(*_names(stage), *_costs(stage.seconds_per_word, total)) for stage in times]
        place = first_point_label(study, plan)
        yield ""
        yield f"Profile of the blocks that feed '{counter}'{f' at {place}' if place else ''}"
        yield from aligned([("block", "type", "ns a word", "share"), *rows, ("all", "", *_costs(total, total))], (2, 3))
        speed = format_quantity(float(f"{experiment.bits_per_word / total:.2g}"), "bit/s")
        yield f"Measured after the run, on one core, in a plain Monte Carlo stream: {speed}."
        yield "A block's time includes its random numbers. The work of biasing and weighting is not included."
        if idle := [path for path in experiment.schedule.firings if path not in experiment.schedule.steps]:
            yield f"These only delay or pass on their input, which takes no time: {_listed(idle)}."


def _names(time: StageTime) -> tuple[str, str]:
    steps = time.stage.steps
    return _listed([step.path for step in steps]), "feedback loop" if time.stage.is_loop else steps[0].block.type_name


def _costs(seconds: float, total: float) -> tuple[str, str]:
    return f"{seconds * 1e9:,.1f}", f"{seconds / total:.1%}"


def _listed(paths: list[str]) -> str:
    more = len(paths) - MAX_NAMES
    return ", ".join(paths[:MAX_NAMES]) + (f" and {more} more" if more > 0 else "")
