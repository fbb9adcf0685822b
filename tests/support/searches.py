"""Searches whose answers are known exactly, by searching an exact BER."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr

import berflow
from berflow.theory import ook_noncoherent_ber
from support.phase_average import wdm_crosstalk_ber
from support.references import OOK_NONCOHERENT_BEST, SOLUTIONS, WDM_CROSSTALK_BEST

UNEVEN_LINK = {  # ones are rare, so the best threshold is not in the middle
    "parameters": {"sigma": 0.1, "gain": 1.0, "threshold": 0.5, "unused": 1.0},
    "blocks": {
        "bits": {"type": "bit_source", "probability": 0.2},
        "mapper": {"type": "nrz_mapper", "low": 0, "high": 1},
        "noise": {"type": "gaussian_noise", "sigma": "$sigma"},
        "amplifier": {"type": "gain", "gain": "$gain"},
        "slicer": {"type": "slicer", "threshold": "$threshold"},
        "errors": {"type": "error_counter"},
    },
    "connections": ["bits -> mapper -> noise -> amplifier -> slicer -> errors.received", "bits -> errors.sent"],
}


def uneven_ber(sigma=0.1, gain=1.0, threshold=0.5):
    return 0.8 * ndtr(-threshold / gain / sigma) + 0.2 * ndtr((threshold / gain - 1) / sigma)


class Search(NamedTuple):
    netlist: str | dict
    parameters: dict
    name: str
    ends: tuple[float, float]
    target: float | None
    exact: Callable[..., float] | float  # the BER, or else the answer
    tolerance: float = math.inf

    def __str__(self):
        netlist = self.netlist if isinstance(self.netlist, str) else "uneven"
        return " ".join(
            [netlist, *(f"{k}={v}" for k, v in self.parameters.items()), self.name, str(self.target or "least")]
        )

    def run(self, **options):
        goal = {} if self.target is None else {"ber": self.target}
        search = berflow.solve if goal else berflow.optimize
        return search(self.netlist, self.parameters, vary={self.name: self.ends}, **goal, **options)[0]

    def truth(self):
        def log_ber(value):
            return math.log(self.exact(**self.parameters, **{self.name: value}) + 1e-300)

        if not callable(self.exact):
            return self.exact
        if self.target is None:
            return minimize_scalar(log_ber, bounds=self.ends, method="bounded", options={"xatol": 1e-9}).x
        return brentq(lambda value: log_ber(value) - math.log(self.target), *self.ends)

    def point_trials(self, **options):
        """Of one ±3% point at the answer."""
        return berflow.run(self.netlist, self.parameters | {self.name: self.truth()}, accuracy=0.03, **options).trials


def value_interval(row):
    return row.diagnostics["value_low"], row.diagnostics["value_high"]


EXACT = {"ook_noncoherent": ook_noncoherent_ber, "wdm_crosstalk": wdm_crosstalk_ber}
BEST_THRESHOLDS = [
    Search(
        netlist,
        {k: v for k, v in values.items() if k != "threshold"},
        "threshold",
        (0.1, 0.9),
        None,
        EXACT[netlist],
        0.003,
    )
    for netlist, values, *_ in (*OOK_NONCOHERENT_BEST, *WDM_CROSSTALK_BEST)
]
_RANGES = {"signal_power": ((10.5e-12, 14e-12), 0.01e-12), "xsr_db": ((-45, -15), 0.05), "snr_db": ((15, 35), 0.05)}
SOLVED = [
    Search(netlist, values, name, _RANGES[name][0], ber, EXACT.get(netlist, value), _RANGES[name][1])
    for netlist, values, name, value, ber, _ in SOLUTIONS
]
