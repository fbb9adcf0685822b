"""Over many seeds, how often does a trusted interval hold the truth?

Usage: python benchmarks/coverage_study.py [auto|splitting] [SEEDS]
"""

import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from berflow.theory import orthogonal_ber
from support import inversion, links
from support.phase_average import wdm_crosstalk_ber
from support.systems import measure


def auto_systems():
    response, delay = links.preamplifier_response(20_000)
    filtered = inversion.binary_ppm_ber(response, delay=delay, signal_power=14.5e-12, thermal_sigma=5e-11)
    faint = {"bit_rate": 25e6, "background_power": 0.1e-9, "tail": 0, "signal_power": 1.2e-9}
    return {
        "ppm_apd, 13 pW": ("ppm_apd", {"signal_power": 13e-12}, 4.933e-13),
        "ppm_apd, order 4, 12.5 pW": ("ppm_apd", {"signal_power": 12.5e-12, "order": 4}, 2.038e-9),
        "ppm_apd in faint light": ("ppm_apd", faint, 3.779e-4),
        "PPM, preamplifier, thermal noise": (links.filtered_ppm(14.5e-12), {}, filtered),
        "orthogonal, energy 100": ("orthogonal", {"energy": 100}, orthogonal_ber(order=4, energy=100)),
    }


def splitting_systems():
    crosstalk = {"xsr_db": -29, "snr_db": 23, "channels": 5, "threshold": 0.4}
    return {
        "ppm_apd, 11.8 pW, 2 samples a slot": ("ppm_apd", {"signal_power": 11.8e-12, "samples_per_slot": 2}, 6.231e-6),
        "dpsk, 11 dB": ("dpsk", {"snr_db": 11}, math.exp(-(10**1.1)) / 2),
        "a limiter before the integrator": (links.limiter_link(0.41), {}, links.limiter_ber(0.41)),
        "two unlike ways to fail": (links.unlike_link(), {}, links.UNLIKE_BER),
        "wdm_crosstalk, where 0s and 1s fail alike": ("wdm_crosstalk", crosstalk, wdm_crosstalk_ber(**crosstalk)),
    }


STUDIES = {"auto": (auto_systems, 400, "92 to 98"), "splitting": (splitting_systems, 200, "at least 91")}


def one_seed(netlist, parameters, method, seed):
    return measure(netlist, parameters, method=method, accuracy=0.1, seed=seed)


def study(method, seeds=None):
    systems, usual_seeds, target = STUDIES[method]
    seeds = int(seeds or usual_seeds)
    print(f"{method} at ±10%, {seeds} seeds. Target: {target} in 100.")
    with ProcessPoolExecutor() as pool:
        for name, (netlist, parameters, truth) in systems().items():
            results = list(pool.map(partial(one_seed, netlist, parameters, method), range(seeds), chunksize=5))
            trusted = [result for result in results if result.trusted]
            held = sum(result.interval[0] <= truth <= result.interval[1] for result in trusted)
            mean = sum(result.ber for result in trusted) / len(trusted)
            print(
                f"  {name:36} BER {truth:.2e}, {len(trusted)} trusted, {100 * held / len(trusted):.1f} in 100 hold it, "
                f"mean over truth {mean / truth:.3f}",
                flush=True,
            )


if __name__ == "__main__":
    for name in sys.argv[1:2] or STUDIES:
        study(name, *sys.argv[2:])
