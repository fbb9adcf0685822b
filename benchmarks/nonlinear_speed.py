"""Auto against OpenTURNS' subset and cross-entropy methods, on nonlinear links with exact rates near 1e-12.

Usage: python benchmarks/nonlinear_speed.py [SEEDS] [LINK ...]

OpenTURNS gets each link as a vectorised NumPy margin of standard normals, for one sent bit, since the other is its
mirror image. It is tried with several settings, and its best counts. Accuracy is the mean square error about the exact
rate over many seeds, so a bias counts too. The cost of ±10% is the CPU time of as many runs as would bring that error
down to it, and of at least one. That flatters a biased method, which more runs would not cure.
"""

import math
import os
import sys
import time
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

import berflow
from support.exact_links import listed

ACCURACY = 0.1
BLOCK = 1000  # points in one call of the margin, enough to hide Python's cost
# Points in a step, and the share of them that is kept. The first of each is OpenTURNS' default.
SETTINGS = {
    "subset": [(10_000, 0.1), (50_000, 0.1)],
    "cross-entropy": [(10_000, 0.25), (2000, 0.1), (10_000, 0.1), (50_000, 0.1)],
}


def transponder(z, limit, down, sigma):
    up = 1 + sigma * (z[:, 0] + 1j * z[:, 1])
    return up.real * np.minimum(1, limit / abs(up)) + down * sigma * z[:, 2]


def mrc4(z, branches, sigma):
    fade, noise = math.sqrt(0.5) * z[:, : 2 * branches], sigma * z[:, 2 * branches :]
    return np.sum(fade * (fade + noise), axis=1)


def limiter_then_sum(z, samples, sigma):
    return np.clip(1 + sigma * z, -1, 1).sum(axis=1)


MARGINS = {"transponder": (transponder, 3), "mrc4": (mrc4, 16), "limiter_then_sum": (limiter_then_sum, 5)}


def with_berflow(link, seed):
    return berflow.run(link.netlist, accuracy=ACCURACY, seed=seed, workers=1).ber


def with_openturns(method, points, level, link, seed):
    """Each step draws `points`, and keeps a share `level` of them."""
    import openturns as ot

    ot.TBB.Disable()
    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    margin, normals = MARGINS[link.name]
    function = ot.PythonFunction(
        normals, 1, func_sample=lambda z: margin(np.asarray(z), **link.netlist["parameters"])[:, None]
    )
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(normals))), ot.Less(), 0.0)
    if method == "subset":
        sampling = ot.SubsetSampling(event)
        sampling.setConditionalProbability(level)
    else:
        sampling = ot.StandardSpaceCrossEntropyImportanceSampling(event, level)
    sampling.setBlockSize(BLOCK)
    sampling.setMaximumOuterSampling(points // BLOCK)
    sampling.setMaximumTimeDuration(15)  # levels that stall would go on for ever
    try:
        sampling.run()
    except (RuntimeError, TypeError):  # it gave up, which counts as an estimate of 0
        return 0.0
    return sampling.getResult().getProbabilityEstimate()


def cost(name, estimate, link, seeds):
    """CPU seconds for ±10%, or infinity where the mean is under half of the truth."""
    estimate(link, seeds)  # imports
    started = time.process_time()
    ratios = np.array([estimate(link, seed) for seed in range(seeds)]) / link.ber
    seconds = (time.process_time() - started) / seeds
    runs = max(np.mean((ratios - 1) ** 2) / (ACCURACY / 1.96) ** 2, 1)
    needed = seconds * runs if ratios.mean() > 0.5 else math.inf
    print(
        f"  {name:46} mean over truth {ratios.mean():.2f}, spread {ratios.std(ddof=1):.2f}, "
        f"{seconds:.2f} s a run, {needed:.2f} s for ±10%",
        flush=True,
    )
    return needed


def compare(link, seeds):
    print(f"{link.name}, BER {link.ber:.1e}")
    ours = cost("berflow", with_berflow, link, seeds)
    for method, settings in SETTINGS.items():
        theirs = min(
            cost(
                f"{method}, {points} points, level {level}", partial(with_openturns, method, points, level), link, seeds
            )
            for points, level in settings
        )
        if math.isinf(theirs):
            print(f"  {method} does not find half of the errors")
        else:
            print(f"  berflow takes {ours / theirs:.3f} of the time of {method} at its best (target: under 1)")


def main(seeds=16, *names):
    links = {link.name: link for link in listed()}
    try:
        for name in names or MARGINS:
            compare(links[name], int(seeds))
    except ImportError:
        print("OpenTURNS is not installed")


if __name__ == "__main__":
    main(*sys.argv[1:])
