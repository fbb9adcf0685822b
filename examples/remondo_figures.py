"""Redraws Figs. 1 to 3 and 5 to 8 of Remondo et al. (2000).

    python remondo_figures.py [FOLDER]

The paper is "Adaptive importance sampling for performance evaluation and parameter optimization of communication
systems", IEEE Transactions on Communications 48(4). Markers are simulated; lines without markers are theory.
"""

import math
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import minimize_scalar

import berflow
from berflow import theory

POINTS = 7  # on each simulated curve
ANY_THRESHOLD = {"threshold": (0.1, 0.9)}
XSR_DB = (-35, -20)
XSR_LABEL, SNR_LABEL, THRESHOLD_LABEL = "crosstalk-to-signal ratio (dB)", "SNR (dB)", "threshold / A"


def exact_threshold(snr_db: float) -> float:
    return least(lambda threshold: theory.ook_noncoherent_ber(snr_db=snr_db, threshold=threshold))


def gaussian_threshold(snr_db: float) -> float:
    """The best one if the envelope of a 1 were Gaussian."""
    snr = 10 ** (snr_db / 10)
    return least(lambda threshold: math.exp(-snr * threshold**2) + math.erfc((1 - threshold) * math.sqrt(snr)) / 2)


def least(ber) -> float:
    return minimize_scalar(lambda threshold: math.log(ber(threshold)), bounds=(0.4, 0.9), method="bounded").x


def evenly(ends: tuple[float, float]) -> list[float]:
    return np.linspace(*ends, POINTS).tolist()


def best_threshold(**parameters: float) -> berflow.Result:
    return berflow.optimize("wdm_crosstalk", parameters, vary=ANY_THRESHOLD)[0]


def draw_ber(axes: Axes, netlist: str, name: str, ends: tuple, label: str, style: str = "o-", **parameters) -> None:
    """Simulate a curve, and draw the points that can be trusted with their 95% intervals."""
    results = berflow.run(netlist, parameters, sweep={name: evenly(ends)}, accuracy=0.03)
    points = [(row.parameters[name], row.ber, *row.interval) for row in results if row.trusted]
    x, ber, low, high = np.transpose(points)
    axes.errorbar(x, ber, (ber - low, high - ber), fmt=style, markersize=4, label=label)
    axes.set(yscale="log", ylabel="bit error rate", xlabel=XSR_LABEL if name == "xsr_db" else SNR_LABEL)


def figure_1(axes: Axes) -> None:
    """OOK: the search for the best threshold"""
    for snr_db, colour in ((10, "C0"), (17, "C1")):
        found = berflow.optimize("ook_noncoherent", {"snr_db": snr_db}, vary={"threshold": (0.4, 1)}, accuracy=0.1)
        path = [step["value"] for step in found.diagnostics["search_path"]] + [found.parameters["threshold"]]
        axes.plot(path, "o:", color=colour, label=f"{snr_db} dB: stochastic Newton recursion")
        axes.axhline(exact_threshold(snr_db), color=colour, linewidth=1, label="exact")
        axes.axhline(gaussian_threshold(snr_db), color=colour, linestyle="--", label="Gaussian approximation")
    axes.set(xlabel="recursion", ylabel=THRESHOLD_LABEL)
    axes.locator_params("x", integer=True)


def figure_2(axes: Axes) -> None:
    """OOK: the best threshold"""
    ends = (8, 20)
    results = berflow.optimize("ook_noncoherent", vary=ANY_THRESHOLD, sweep={"snr_db": evenly(ends)}, accuracy=0.1)
    for row in results:
        interval = [row.diagnostics["value_low"], row.diagnostics["value_high"]]
        axes.plot([row.parameters["snr_db"]] * 2, interval, "C0_-")
    axes.plot(evenly(ends), [row.parameters["threshold"] for row in results], "C0o", markersize=4, label="berflow")
    levels = np.linspace(*ends, 4 * POINTS)
    axes.plot(levels, [exact_threshold(level) for level in levels], "k", linewidth=1, label="exact")
    axes.plot(levels, [gaussian_threshold(level) for level in levels], "k--", label="Gaussian approximation")
    axes.set(xlabel=SNR_LABEL, ylabel=THRESHOLD_LABEL)


def figure_3(axes: Axes) -> None:
    """DPSK"""
    levels = np.linspace(3, 15)
    axes.plot(levels, [theory.dpsk_ber(snr_db=level) for level in levels], "k", linewidth=1, label="exact")
    draw_ber(axes, "dpsk", "snr_db", (3, 15), "berflow", "o")


def figure_5(axes: Axes) -> None:
    """Crosstalk from three channels, at the threshold 0.5 and an SNR of 21.1 dB"""
    levels = np.linspace(*XSR_DB)
    axes.plot(levels, [theory.crosstalk_gaussian_ber(xsr_db=x) for x in levels], "k--", label="Gaussian approximation")
    axes.plot(levels, [theory.crosstalk_chernoff_ber(xsr_db=x) for x in levels], "k:", label="Chernoff bound")
    draw_ber(axes, "wdm_crosstalk", "xsr_db", XSR_DB, "berflow")


def figure_6(axes: Axes) -> None:
    """Crosstalk: what a better threshold gains"""
    draw_ber(axes, "wdm_crosstalk", "xsr_db", XSR_DB, "threshold 0.5")
    for xsr_db in (-30, -25, -20):
        threshold = best_threshold(xsr_db=xsr_db).parameters["threshold"]
        label = f"threshold {threshold:.3f}, the best at {xsr_db} dB"
        draw_ber(axes, "wdm_crosstalk", "xsr_db", XSR_DB, label, threshold=threshold)


def figure_7(axes: Axes) -> None:
    """Crosstalk: one threshold, the best at -30 dB and 21.1 dB, serves other SNRs"""
    threshold, levels = best_threshold(xsr_db=-30).parameters["threshold"], (19, 21.1, 23)
    for snr_db in levels:
        draw_ber(axes, "wdm_crosstalk", "xsr_db", XSR_DB, f"SNR {snr_db} dB", snr_db=snr_db, threshold=threshold)
    best = [best_threshold(xsr_db=-30, snr_db=snr_db).ber for snr_db in levels]
    axes.plot([-30] * len(best), best, "kx", label="with that SNR's own best threshold")


def figure_8(axes: Axes) -> None:
    """Crosstalk of -25 dB: the penalty of a fifth channel"""
    needed = []
    for channels in (4, 5):
        link = {"xsr_db": -25, "channels": channels}
        link["threshold"] = best_threshold(**link, snr_db=22).parameters["threshold"]
        draw_ber(axes, "wdm_crosstalk", "snr_db", (18, 24), f"{channels} channels", **link)
        needed.append(berflow.solve("wdm_crosstalk", link, vary={"snr_db": (18, 24)}, ber=1e-9).parameters["snr_db"])
    axes.plot(needed, [1e-9] * 2, "k|-", label=f"{needed[1] - needed[0]:.2f} dB at 1e-9")


FIGURES = {1: figure_1, 2: figure_2, 3: figure_3, 5: figure_5, 6: figure_6, 7: figure_7, 8: figure_8}


def main(folder: str = ".") -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for number, draw in FIGURES.items():
        figure = Figure(figsize=(7.5, 5), layout="constrained")
        axes = figure.subplots()
        draw(axes)
        axes.set_title(f"Fig. {number}. {draw.__doc__}", fontsize="medium")
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
        figure.savefig(path := Path(folder) / f"remondo_{number}.png")
        print(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
