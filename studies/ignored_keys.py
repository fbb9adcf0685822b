"""Warns of flags that have no effect. The keys in a netlist's `run:` are left alone: they may serve another method."""

from collections.abc import Iterator, Mapping

from berflow.engine.netlist import Override
from berflow.estimators.table import METHODS
from berflow.studies.study import Study

# The methods that heed each key. All of them heed any other.
HEEDED_BY = {
    "g_method": ("auto", "importance", "adaptive"),
    "rate_factor": ("auto", "adaptive"),
    "fast": ("stratified",),
    "max_rejection": ("stratified",),
}


def ignored_keys(study: Study, given: Mapping[str, Override]) -> Iterator[str]:
    method = study.settings.method
    for key, raw in given.items():
        if method not in (methods := HEEDED_BY.get(key, METHODS)):
            yield f"{raw.location}: method {method} ignores this. It serves only: {', '.join(methods)}."
        elif key == "rate_factor" and method == "auto" and not _writes_a_bias(study):
            yield f"{raw.location}: method auto ignores this, since the netlist writes no bias to tune."
        elif key == "accuracy" and "bits" in given and not study.question:
            yield f"{raw.location}: this is ignored, since a number of bits is given too."


def _writes_a_bias(study: Study) -> bool:
    nodes = study.diagram(next(study.points())).nodes.values()
    return any(node.values.get(name) for node in nodes for name in node.block_type.bias_parameters)
