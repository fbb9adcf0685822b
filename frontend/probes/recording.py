"""`berflow.probe`, and what it returns."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from berflow.api import open_study
from berflow.engine.base.errors import BerflowError, Location
from berflow.engine.base.signals import Array
from berflow.engine.experiment import Experiment, measured_plan
from berflow.engine.model.parameters import parameter
from berflow.engine.netlist import Override, format_quantity, read_value
from berflow.engine.planning.plan import Plan
from berflow.engine.running.probe import find_wire, record, word_rate
from berflow.probes.dump import DUMP_SUFFIXES, write_dump
from berflow.studies.files import writable_path
from berflow.studies.sources import NetlistSource
from berflow.studies.study import Study
from berflow.text import one_line, plural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORDS = parameter(None, "how many words to record", kind="integer", minimum=1, maximum=1e18)


@dataclass(frozen=True, eq=False, repr=False)
class Probe:
    """What one wire carried, from time zero and with every bias off. `probe` makes these."""

    wire: str
    samples: Array  # a column for each lane, where there are several
    rate: float  # samples a second
    unit: str  # an SI unit; empty where there is none, or none is known
    samples_per_symbol: int
    latency: float | None  # samples by which the data is late; None if the wire carries no data
    frame: int  # samples in a periodic frame; 0 for an endless stream
    _netlist: str
    _samples_per_word: float
    _length_was_given: bool

    @property
    def times(self) -> Array:
        """Of each sample, in seconds."""
        return np.arange(len(self.samples)) / self.rate

    def plot(self, path: str | os.PathLike[str] | None = None, *, kind: str | None = None) -> "Figure":
        """Draw a Matplotlib figure, and save it if a path is given.

        `kind` is "waveform", "eye", "histogram", "spectrum" or "constellation"; by default, one that suits the signal.
        """
        from berflow.plots.signals import plot_probes

        return plot_probes([self], path, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the samples to a .npy or .csv file."""
        write_dump(writable_path(path, DUMP_SUFFIXES), [self])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.samples, dtype, copy=copy)

    def __repr__(self) -> str:
        amount = plural(len(self.samples), "sample") + (f" in {one_line(self.unit)}" if self.unit else "")
        return f"<Probe {self.wire}: {amount} at {format_quantity(self.rate, 'Hz')}>"


def probe(
    netlist: NetlistSource,
    wire: str,
    parameters: Mapping[str, Any] | None = None,
    *,
    words: int | None = None,
    seed: int | None = None,
) -> Probe:
    """Record a wire of a netlist, as `berflow probe` does.

    `wire` is "block" for a block's or subsystem's main output, or "block.port" for any port. `netlist`, `parameters`
    and `seed` are as in `berflow.run`. Probes with the same seed see the same bits and the same noise.
    """
    if not isinstance(wire, str):
        raise BerflowError(f"a wire cannot be a {type(wire).__name__}", "Give one name, such as 'apd' or 'apd.in'.")
    study = open_study(netlist, parameters, None, seed=seed)
    length = None if words is None else Override(words, Location("argument words"))
    return record_probes(study, study.first_plan(), [wire], length)[0]


def record_probes(study: Study, plan: Plan, names: Sequence[str], words: Override | None = None) -> list[Probe]:
    if plan.counters:
        with contextlib.suppress(BerflowError):  # a link that cannot be run can still be looked at
            plan = measured_plan([Experiment(plan, counter) for counter in plan.counters])
    wires = [find_wire(plan, name) for name in names]
    count = None if words is None else read_value(words, WORDS, "words")
    recordings = record(plan, wires, count, (study.settings.seed, "probe"))
    return [
        Probe(
            name,
            samples,
            signal.rate,
            signal.unit or "",
            signal.samples_per_symbol,
            signal.latency,
            signal.frame,
            study.netlist.name,
            signal.rate / word_rate(plan),
            words is not None,
        )
        for (name, _, signal, _), samples in zip(wires, recordings, strict=True)
    ]
