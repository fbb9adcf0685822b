"""Redraws Figs. 3 to 6 of Serena et al. (2009) on a coarse grid, as serena_3.png to serena_6.png.

    python examples/serena_figures.py [--figures 3 4 5] [--seconds 120]

Figure 6 comes with figure 5, and the two take about twenty minutes of one core. Their powers lie on both sides of the
best one, where the BER is too low to count. Every run stops at the paper's accuracy, or after `--seconds`. A point
that has shown no error by then is left out, and one cut short saves less than it would in the end. Near a BER of
1e-2 most frames err in the fast system, so stratifying costs more than it saves.
"""

import argparse
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

import berflow
from berflow.theory import linear_dqpsk_ber

GAIN_ACCURACY, Q_ACCURACY = 0.1, 0.2  # the paper's
# The paper's fast system, with some more noise so that it misses few errors.
FAST = {"phase_step": "5 * $phase_step", "noise_figure": "$noise_figure + 1.5 dB"}
LINKS = {
    "NRZ, 10 × 100 km": ({"pulse": "nrz", "spans": 10, "noise_figure": 9}, [-7, -6, -5, 1, 2]),
    "RZ, 20 × 100 km, no four-wave mixing": (
        {"pulse": "rz", "spans": 20, "noise_figure": 4, "residual": "12.5 ps/nm"}
        | {"fields": "separate", "samples_per_symbol": 8},
        [-10, -9, -8, 4.5, 5],
    ),
}


def gains(sweep: dict[str, list[int]], boost_db: float, seconds: float, **parameters: object) -> list[float]:
    """The fast system is the paper's: back to back, with `boost_db` more noise."""
    fast = {"line.dispersion": 0, "osnr_db": f"$osnr_db - {boost_db}"}
    rows = berflow.run("dpsk_gvd", parameters, sweep=sweep, fast=fast, accuracy=GAIN_ACCURACY, max_time=seconds)
    return [row.diagnostics.get("gain", math.nan) for row in rows]


def figure_3(seconds: float) -> None:
    frames, boosts = [8, 32, 128], [1.5, 2.5, 3.5, 4.5]
    table = [gains({"frame_symbols": frames}, boost, seconds) for boost in boosts]
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.contourf(np.log2(frames), boosts, table), label="gain η")
    axes.set_xticks(np.log2(frames), map(str, frames))
    axes.set(title="Gain in true runs: DPSK, 1000 ps/nm, 8 dB", xlabel="bits in a frame", ylabel="added noise B, dB")
    figure.savefig("serena_3.png")


def figure_4(seconds: float) -> None:
    ratios = [4, 6, 8]
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for bits in (16, 32, 64):
        found = gains({"osnr_db": ratios}, 3, seconds, frame_symbols=bits, dispersion="750 ps/nm")
        axes.plot(ratios, found, "o-", label=f"{bits} bits in a frame")
    axes.set(title="Gain in true runs: DPSK, 750 ps/nm, B = 3 dB", xlabel="OSNR, dB", ylabel="gain η")
    axes.legend()
    figure.savefig("serena_4.png")


def q_factor_db(rates: Sequence[float]) -> np.ndarray:
    return 20 * np.log10(-ndtri(np.clip(rates, 1e-300, 0.49)))


def draw_q_factors(axes: Axes, rows: berflow.Results, style: str, label: str) -> None:
    seen = [row for row in rows if row.errors]
    middle, best, worst = q_factor_db([(row.ber, *row.interval) for row in seen]).reshape(-1, 3).T
    powers = [row.parameters["power_dbm"] for row in seen]
    axes.errorbar(powers, middle, [middle - worst, best - middle], fmt=style, fillstyle="none", capsize=3, label=label)


def draw_linear_theory(axes: Axes, link: dict, powers: Sequence[float]) -> None:
    grid = np.linspace(min(powers), max(powers), 12)
    ratios = 57.954 + grid - 20 - link["noise_figure"] - 10 * math.log10(link["spans"])
    rates = [linear_dqpsk_ber(osnr_db=ratio, pulse=link["pulse"], polarizations=1) for ratio in ratios]
    axes.plot(grid, q_factor_db(rates), "k", label="Karhunen–Loève: one channel, no Kerr effect")


def draw_savings(axes: Axes, rows: berflow.Results, label: str) -> None:
    powers = np.array([row.parameters["power_dbm"] for row in rows])
    percent = np.array([100 * row.diagnostics.get("fft_saving", math.nan) for row in rows])
    finished = np.array([row.stopped == "accuracy" for row in rows])
    (full,) = axes.plot(powers[finished], percent[finished], "o", label=label)
    axes.plot(powers[~finished], percent[~finished], "o", color=full.get_color(), fillstyle="none")


def figures_5_and_6(seconds: float) -> None:
    quality, cost = Figure((6.4, 7), layout="constrained"), Figure(layout="constrained")
    savings = cost.subplots()
    for axes, (name, (link, powers)) in zip(quality.subplots(2), LINKS.items(), strict=True):
        options = {"sweep": {"power_dbm": powers}, "accuracy": Q_ACCURACY, "max_time": seconds}
        stratified = berflow.run("dqpsk_wdm", link, fast=FAST, **options)
        draw_linear_theory(axes, link, powers)
        draw_q_factors(axes, berflow.run("dqpsk_wdm", link, method="mc", **options), "x", "Monte Carlo")
        draw_q_factors(axes, stratified, "o", "stratified")
        axes.set(title=name, xlabel="power of a channel, dBm", ylabel="Q factor, dB", ylim=(5, 14))
        axes.legend(loc="lower center")
        draw_savings(savings, stratified, name)
    savings.set(
        title="FFTs saved by stratifying (hollow: cut short)", xlabel="power of a channel, dBm", ylabel="saving, %"
    )
    savings.axhline(0, color="grey", linewidth=0.5)
    savings.legend()
    quality.savefig("serena_5.png")
    cost.savefig("serena_6.png")


FIGURES = {3: figure_3, 4: figure_4, 5: figures_5_and_6}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Redraw Figs. 3 to 6 of Serena et al. (2009).")
    parser.add_argument("--figures", nargs="+", type=int, choices=FIGURES, default=FIGURES)
    parser.add_argument("--seconds", type=float, default=120, help="the longest to spend on one point")
    arguments = parser.parse_args()
    for number in arguments.figures:
        FIGURES[number](arguments.seconds)
