"""Flags that several commands share. A command takes a whole group by naming its class as an argument's type."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from berflow.cli.parser import Argument, Option
from berflow.cli.slips import forgotten_units, steps_for_counts
from berflow.cli.streams import tell
from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.netlist import Override
from berflow.estimators.table import METHODS
from berflow.studies.ignored_keys import ignored_keys
from berflow.studies.search.question import Question
from berflow.studies.settings import RUN_KEYS
from berflow.studies.study import Study

Seed = Annotated[str | None, Option(metavar="N", help="Chooses the random numbers.  [default: 0]")]
Vary = Annotated[
    list[str], Option(metavar="NAME=LOW:HIGH", help="The netlist parameter or block.parameter to vary, and its range.")
]


@dataclass(frozen=True, kw_only=True)
class NetlistFlags:
    """Which netlist, and with which values."""

    netlist: Annotated[
        str, Argument(metavar="NETLIST", help="A netlist file, or a name that `berflow netlists` lists.")
    ]
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a netlist parameter or a block.parameter. Repeatable."),
    ] = None

    def study(self, question: Question | None = None) -> Study:
        sweep = named_values("--sweep", getattr(self, "sweep", None), "FIRST:LAST:COUNT")
        given = {key: value for key in RUN_KEYS if (value := getattr(self, key, None)) is not None}
        if "fast" in given:
            given["fast"] = named_values("--fast", given["fast"])
        run_keys = {key: Override(value, _flag(key, value)) for key, value in given.items()}
        study = Study.open(self.netlist, named_values("--set", self.assignments), sweep, run_keys, question)
        for slip in (*ignored_keys(study, run_keys), *forgotten_units(study), *steps_for_counts(sweep)):
            tell(f"warning: {slip}")
        return study


@dataclass(frozen=True, kw_only=True)
class SweepFlags(NetlistFlags):
    sweep: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="Sweep over A,B,C or FIRST:LAST:COUNT. Several give every combination."),
    ] = None


@dataclass(frozen=True, kw_only=True)
class RunFlags(SweepFlags):
    """How to estimate, and where the results go."""

    method: Annotated[
        str | None, Option(metavar="NAME", help=f"One of {', '.join(METHODS)}.  [default: the netlist's, or auto]")
    ] = None
    accuracy: Annotated[
        str | None,
        Option(metavar="PERCENT", help="Stop when the 95% interval is the estimate ± this much.  [default: 5%]"),
    ] = None
    bits: Annotated[str | None, Option(metavar="N", help="Count this many bits, whatever the accuracy.")] = None
    max_time: Annotated[
        str | None, Option(metavar="TIME", help="The longest to spend on one point.  [default: 60s]")
    ] = None
    seed: Seed = None
    workers: Annotated[str | None, Option(metavar="N", help="How many cores to use.  [default: all]")] = None
    g_method: Annotated[
        bool | None,
        Option(help="Integrate Gaussian noise at a slicer exactly.  [default: on]"),
    ] = None
    rate_factor: Annotated[
        str | None, Option(metavar="X", help="The share of each Newton step that method adaptive takes.  [default: 1]")
    ] = None
    fast: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A change that makes the fast system of method stratified. Repeatable."),
    ] = None
    max_rejection: Annotated[
        str | None, Option(metavar="N", help="Method stratified runs at least 1 in N quiet trials.  [default: 50]")
    ] = None
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the table.")] = False
    out: Annotated[str | None, Option(metavar="FILE", help="Save to a .json or .csv file as the run goes.")] = None
    resume: Annotated[bool, Option("--resume", help="Carry on from the file that --out names.")] = False
    plot: Annotated[str | None, Option(metavar="FILE", help="Draw the results to a .png, .svg or .pdf file.")] = None
    plot_path: Annotated[
        str | None, Option(metavar="FILE", help="Draw the path that the biases took while method adaptive tuned them.")
    ] = None
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address, or on 'local'.")
    ] = None
    profile: Annotated[bool, Option("--profile", help="After the run, time each block, and print that on stderr.")] = (
        False
    )


def _flag(key: str, value: object) -> Location:
    return Location(f"--{'no-' if value is False else ''}{key.replace('_', '-')}")


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Spread the fields of a command's first argument out as flags, ahead of its own."""
    first, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(first.annotation).parameters

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def spread(**values: Any) -> None:
        command(first.annotation(**{name: values.pop(name) for name in shared}), **values)

    parameters = [*shared.values(), *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own)]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    spread.__dict__["__signature__"] = inspect.Signature(parameters)
    return spread


def named_values(flag: str, assignments: Sequence[str] | None, form: str = "VALUE") -> dict[str, Override]:
    """The NAME=VALUE texts of a repeatable flag."""
    values: dict[str, Override] = {}
    for assignment in assignments or ():
        name, _, value = (part.strip() for part in assignment.partition("="))
        location = Location(f"{flag} {name[:100]}".strip())
        if not name or not value:
            raise BerflowError("a name and a value are needed", f"Write {flag} NAME={form}, with no spaces.", location)
        if name in values:
            raise BerflowError("this name is given twice", "Give it once.", location)
        values[name] = Override(value, location)
    return values
