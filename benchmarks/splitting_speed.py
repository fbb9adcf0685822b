"""Splitting against OpenTURNS' SubsetSampling, on a 30-sample Gaussian integrate-and-dump at 1e-12.

Each is run with many seeds, and its accuracy is taken from their spread, not from its own claim. The cost of an
accuracy is CPU time times relative variance.
"""

import math
import os
import sys
import time
from statistics import NormalDist, fmean, variance

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import berflow

SAMPLES, TRUTH = 30, 1e-12
DISTANCE = -NormalDist().inv_cdf(TRUTH)


def with_berflow(seed):
    parameters = {"samples_per_bit": SAMPLES, "ebn0_db": 10 * math.log10(DISTANCE**2 / 2)}
    return berflow.run("bpsk_awgn", parameters, method="splitting", accuracy=0.1, seed=seed, workers=1).ber


def with_openturns(seed):
    import openturns as ot

    ot.TBB.Disable()
    ot.RandomGenerator.SetSeed(seed)
    total = ot.LinearFunction([0.0] * SAMPLES, [0.0], ot.Matrix([[1 / math.sqrt(SAMPLES)] * SAMPLES]))
    statistic = ot.CompositeRandomVector(total, ot.RandomVector(ot.Normal(SAMPLES)))
    sampling = ot.SubsetSampling(ot.ThresholdEvent(statistic, ot.Greater(), DISTANCE))
    sampling.setConditionalProbability(0.1)
    sampling.setBlockSize(1000)
    sampling.setMaximumOuterSampling(10)
    sampling.run()
    return sampling.getResult().getProbabilityEstimate()


def cost(name, estimate, seeds):
    """CPU seconds for ±10%."""
    estimate(seeds)  # imports
    started = time.process_time()
    ratios = [estimate(seed) / TRUTH for seed in range(seeds)]
    seconds = (time.process_time() - started) / seeds
    needed = seconds * variance(ratios) / (0.1 / 1.96) ** 2
    print(f"{name}: mean over truth {fmean(ratios):.2f}, {seconds:.2f} s a run, {needed:.1f} s for ±10%", flush=True)
    return needed


def main(seeds=16):
    ours = cost("berflow", with_berflow, seeds)
    try:
        theirs = cost("OpenTURNS", with_openturns, 2 * seeds)
    except ImportError:
        print("OpenTURNS is not installed")
        return
    print(f"berflow takes {ours / theirs:.3f} of OpenTURNS' time (target: at most 0.333)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
