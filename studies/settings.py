"""The keys of a netlist's `run:` section. Each is also a flag, and an argument of `berflow.run`."""

from collections.abc import Mapping
from typing import Any

from berflow.engine.model.parameters import Parameter, parameter
from berflow.engine.netlist import Netlist, Override, read_value
from berflow.estimators.core.estimate import Settings
from berflow.estimators.table import METHODS

# `workers` and `fast` aside, each is a field of Settings.
RUN_KEYS: Mapping[str, Parameter] = {
    "method": parameter(Settings.method, "how to estimate the BER", choices=METHODS),
    "accuracy": parameter(
        Settings.accuracy, "half-width of the 95% interval over the estimate", unit="%", above=0, below=1
    ),
    "bits": parameter(None, "count this many bits, whatever the accuracy", kind="integer", minimum=1, maximum=1e18),
    "max_time": parameter(Settings.max_time, "the longest to spend on one point", unit="s", above=0),
    "seed": parameter(Settings.seed, "chooses the random numbers", kind="integer", minimum=0, maximum=2**63 - 1),
    "workers": parameter(None, "threads to use; one a core if not given", kind="integer", minimum=1, maximum=1024),
    "g_method": parameter(Settings.g_method, "integrate Gaussian noise at a slicer exactly", kind="flag"),
    "rate_factor": parameter(
        Settings.rate_factor, "the share of each Newton step that method adaptive takes", minimum=0.1, maximum=1
    ),
    "fast": parameter(None, "the values that make the fast system of method stratified", kind="mapping"),
    "max_rejection": parameter(
        Settings.max_rejection, "method stratified runs at least one in this many quiet trials", minimum=1, maximum=1e6
    ),
}


def read_run_keys(netlist: Netlist, overrides: Mapping[str, Override], given: Mapping[str, Override]) -> dict[str, Any]:
    """The values in `run:`, under those `given` by the caller."""
    written = netlist.section("run", RUN_KEYS, overrides)
    if "accuracy" in given:
        written.pop("bits", None)
    if "fast" in given:
        written["method"] = "stratified"
    return written | {key: read_value(raw, RUN_KEYS[key], key) for key, raw in given.items()}
