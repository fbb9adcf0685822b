"""Known error rates of the shipped netlists. `tests/theory/test_references.py` recomputes them.

Parameters are in SI units, but for `dispersion`, which a netlist takes only with its unit.
"""

from typing import NamedTuple

FOUR_DIGITS = 6e-4
THREE_DIGITS = 5e-3


class Reference(NamedTuple):
    netlist: str
    parameters: dict
    ber: float
    tolerance: float = FOUR_DIGITS  # the relative uncertainty of `ber` itself

    def __str__(self):
        """A test id: `parametrize("reference", PPM_APD, ids=str)`."""
        return "-".join([self.netlist, *(f"{name}={value}" for name, value in self.parameters.items())])


class Solution(NamedTuple):
    """Varying `vary` gives `ber` at `value`, which is known to within ± `tolerance`."""

    netlist: str
    parameters: dict
    vary: str
    value: float
    ber: float
    tolerance: float


_PPM_CURVE = [  # signal_power, BER at order 2, BER at order 4
    (11.0e-12, 6.956e-3, 1.2532e-2),
    (11.6e-12, 4.866e-5, 9.539e-5),
    (11.8e-12, 6.231e-6, 1.2301e-5),
    (12.2e-12, 5.691e-8, 1.1290e-7),
    (12.5e-12, 1.019e-9, 2.038e-9),
    (13.0e-12, 4.933e-13, 1.0345e-12),
    (13.4e-12, 4.836e-16, 1.1137e-15),
]
_FAINT = {"bit_rate": 25e6, "background_power": 0.1e-9}

PPM_APD_ORDER_2 = [Reference("ppm_apd", {"signal_power": power}, ber) for power, ber, _ in _PPM_CURVE]
PPM_APD_ORDER_4 = [Reference("ppm_apd", {"order": 4, "signal_power": power}, ber, 1e-3) for power, _, ber in _PPM_CURVE]
PPM_APD_OTHER = [
    Reference("ppm_apd", {"tail": 0, "order": 16, "signal_power": 14e-12}, 6.348e-11),
    Reference("ppm_apd", {"tail": 0, "order": 64, "signal_power": 18e-12}, 4.079e-14),
    Reference("ppm_apd", {"signal_power": 13e-12, "thermal_sigma": 100e-12}, 6.901e-7),
    Reference("ppm_apd", {**_FAINT, "tail": 0, "signal_power": 1.2e-9}, 3.779e-4),
    Reference("ppm_apd", {**_FAINT, "tail": 0, "signal_power": 5e-9}, 4.653e-13),
    Reference("ppm_apd", {**_FAINT, "signal_power": 10e-9, "thermal_sigma": 200e-9}, 1.6375e-15),
]
PPM_APD = PPM_APD_ORDER_2 + PPM_APD_ORDER_4 + PPM_APD_OTHER

BPSK_AWGN = [
    Reference("bpsk_awgn", {"ebn0_db": level}, ber)
    for level, ber in [(0, 7.865e-2), (6, 2.388e-3), (10, 3.872e-6), (15, 9.124e-16)]
]

ORTHOGONAL_WORD_ERROR_RATES = {10: 3.317e-2, 20: 2.238e-3, 40: 1.153e-5, 100: 2.306e-12}  # by energy, at order 4
ORTHOGONAL = [
    Reference("orthogonal", {"order": 4, "energy": energy}, rate * 2 / 3)
    for energy, rate in ORTHOGONAL_WORD_ERROR_RATES.items()
]

DPSK = [Reference("dpsk", {"snr_db": level}, ber) for level, ber in [(10, 2.270e-5), (14.5, 2.877e-13)]]


def _threshold_table(netlist, parameter, rows):
    """The references at threshold 0.5 and at the best threshold, from rows of (level, BER, best threshold, BER)."""
    return (
        [Reference(netlist, {parameter: level}, ber) for level, ber, _, _ in rows],
        [Reference(netlist, {parameter: level, "threshold": best}, ber) for level, _, best, ber in rows],
    )


OOK_NONCOHERENT, OOK_NONCOHERENT_BEST = _threshold_table(
    "ook_noncoherent",
    "snr_db",
    [(14, 1.005e-3, 0.5513, 5.063e-4), (17, 1.906e-6, 0.5290, 8.364e-7), (20, 7.214e-12, 0.5162, 2.730e-12)],
)

WDM_CROSSTALK, WDM_CROSSTALK_BEST = _threshold_table(
    "wdm_crosstalk",
    "xsr_db",
    [
        (-35, 5.911e-13, 0.4689, 3.618e-14),
        (-30, 4.661e-10, 0.4370, 2.061e-12),
        (-25, 2.697e-6, 0.3856, 1.300e-9),
        (-20, 3.430e-3, 0.3226, 9.028e-6),
    ],
)

DPSK_GVD = [  # read at the bit's very centre, midway between its 8th and 9th samples
    Reference("dpsk_gvd", {"osnr_db": osnr, "dispersion": f"{dispersion} ps/nm"}, ber, THREE_DIGITS)
    for osnr, dispersion, ber in [(8, 0, 5.76e-6), (8, 750, 3.26e-5), (8, 1000, 1.02e-4), (12, 1000, 4.14e-10)]
]

PPM_PHOTON_COUNTING = [
    Reference("ppm_photon_counting", {"order": order, "signal_photons": signal, "background_photons": background}, ber)
    for order, signal, background, ber in [(16, 10, 0.2, 3.360e-4), (64, 30, 0.1, 5.049e-12), (4, 20, 0, 1.031e-9)]
]
PPM_TURBULENCE = [
    Reference(
        "ppm_turbulence", {"order": 16, "signal_photons": 100, "background_photons": 0.2, "scintillation": index}, ber
    )
    for index, ber in [(0.1, 9.146e-14), (0.3, 2.282e-8)]
]

REFERENCES = [
    *PPM_APD,
    *BPSK_AWGN,
    *ORTHOGONAL,
    *DPSK,
    *OOK_NONCOHERENT,
    *OOK_NONCOHERENT_BEST,
    *WDM_CROSSTALK,
    *WDM_CROSSTALK_BEST,
    *DPSK_GVD,
    *PPM_PHOTON_COUNTING,
    *PPM_TURBULENCE,
]

SOLUTIONS = [
    Solution("ppm_apd", {}, "signal_power", 12.502e-12, 1e-9, 0.001e-12),
    Solution("wdm_crosstalk", {}, "xsr_db", -29.53, 1e-9, 0.005),
    Solution("wdm_crosstalk", {"xsr_db": -25, "threshold": 0.3811}, "snr_db", 21.16, 1e-9, 0.005),
    Solution("wdm_crosstalk", {"xsr_db": -25, "threshold": 0.3530, "channels": 5}, "snr_db", 22.20, 1e-9, 0.005),
]
WDM_XSR_DB_FOR_1E_9_AT_BEST_THRESHOLD = -25.17

# Monte Carlo results of Serena et al. (2009) for `dqpsk_wdm` with NRZ pulses, by `power_dbm`. Not recomputed.
DQPSK_WDM_PUBLISHED = {0: 3.23e-4, -2: 1.45e-3}
