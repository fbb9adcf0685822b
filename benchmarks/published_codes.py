"""Frame error rates of the LDPC, polar and SCPPM netlists by Monte Carlo, against other simulators' figures."""

import math
import sys
from typing import NamedTuple

import berflow

FRAME_ERRORS = 100  # that each point should bring
MOST_DEVIATIONS = 3


class Point(NamedTuple):
    netlist: str
    parameters: dict[str, object]
    k: int
    rate: float
    errors: int  # behind the figure


def ldpc(code: str, algorithm: str, schedule: str, iterations: int, ebn0_db: float, rate: float, errors: int) -> Point:
    rule = {"algorithm": algorithm, "schedule": schedule, "iterations": iterations, "scale": 1}
    clip = {"clip": 20} if code.startswith("nr") else {}
    return Point("ldpc_awgn", {"code": code, **rule, **clip, "ebn0_db": ebn0_db}, int(code.split("_")[2]), rate, errors)


def scppm(order: int, background: float, signal: float, rate: float, errors: int) -> Point:
    parameters = {"order": order, "background_photons": background, "signal_photons": signal}
    return Point("scppm_downlink", parameters, 7526, rate, errors)


POINTS = [
    # AFF3CT's reference curves.
    ldpc("ccsds_128_64", "sum_product", "layered", 50, 4, 1.52e-3, 100),
    ldpc("ccsds_128_64", "sum_product", "layered", 50, 5, 1.77e-5, 100),
    ldpc("wimax_576_288", "min_sum", "flooding", 100, 2.75, 9.54e-4, 100),
    ldpc("wimax_576_288", "sum_product", "flooding", 100, 2.5, 7.61e-4, 101),
    ldpc("wifi_648_540", "min_sum", "layered", 10, 4.5, 1.84e-3, 100),
    Point("polar_awgn", {"systematic": True, "ebn0_db": 3}, 512, 1.54e-3, 500),
    Point("polar_awgn", {"systematic": True, "ebn0_db": 4}, 512, 1.94e-5, 500),
    # Sionna's tutorials.
    ldpc("nr_128_64", "sum_product", "flooding", 20, 3, 2.25e-2, 1127),
    ldpc("nr_128_64", "sum_product", "flooding", 20, 4, 1.33e-3, 1010),
    ldpc("nr_1024_512", "sum_product", "flooding", 40, 1.6, 1.06e-2, 2023),
    ldpc("nr_1024_512", "sum_product", "flooding", 40, 2, 4.55e-4, 2004),
    # From a separately written decoder. They are not published, so they are shown but do not fail the benchmark.
    scppm(64, 0.2, 1.96, 0.56, 107),
    scppm(64, 0.2, 2.01, 0.12, 102),
    scppm(16, 0.01, 0.98, 0.35, 101),
    scppm(16, 0.01, 1.02, 0.018, 22),
]


def main(frame_errors: int = FRAME_ERRORS) -> str | None:
    missed = 0
    for point in POINTS:
        bits = math.ceil(frame_errors / point.rate) * point.k
        (result,) = berflow.run(point.netlist, point.parameters, method="mc", bits=bits, max_time=3600)
        frames, rate = result.bits // point.k, result.word_error_rate
        wrong = max(rate * frames, 0.5)  # so that none has a logarithm
        spread = math.sqrt((1 - point.rate) * (1 / point.errors + 1 / wrong))
        deviations = math.log(wrong / frames / point.rate) / spread
        missed += abs(deviations) > MOST_DEVIATIONS and point.netlist != "scppm_downlink"
        settings = " ".join(f"{name}={value}" for name, value in point.parameters.items())
        print(f"{point.netlist} {settings}")
        print(f"  {rate:.2e} ({rate * frames:.0f} frames), {point.rate:.2e} due, {deviations:+.1f} σ", flush=True)
    return f"{missed} published points lie more than {MOST_DEVIATIONS} σ off" if missed else None


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
