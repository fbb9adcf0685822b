"""The exact law of an avalanche's output for a given count of primaries (McIntyre 1972)."""

import numpy as np
from numpy.typing import ArrayLike

from berflow.theory.checks import Floats, check_each_whole, check_range


def mcintyre_logpmf(r: ArrayLike, injected: ArrayLike, gain: float, ionization_ratio: float) -> Floats:
    """log P(exactly `injected` primaries give `r` electrons); the two broadcast against each other.

    For m primaries and a = 1 − κ, this is m/r times the binomial probability of r − m successes in r/a trials of
    chance a(G − 1)/G. At κ = 1 the binomial becomes a Poisson law.
    """
    from scipy.special import betaln, gammaln, xlog1py, xlogy

    check_range("gain", gain, 1)
    check_range("ionization_ratio", ionization_ratio, 0, 1)
    r, m = check_each_whole("r", r, 0), check_each_whole("injected", injected, 0)
    secondaries = r - m
    secondary_share = (gain - 1) / gain
    with np.errstate(all="ignore"):
        if ionization_ratio == 1:
            mean = r * secondary_share
            log_mass = xlogy(secondaries, mean) - mean - gammaln(secondaries + 1)
        else:
            trials, chance = r / (1 - ionization_ratio), (1 - ionization_ratio) * secondary_share
            failures = trials - secondaries
            log_ways = -np.log1p(trials) - betaln(secondaries + 1, failures + 1)
            log_mass = log_ways + xlogy(secondaries, chance) + xlog1py(failures, -chance)
        log_mass = log_mass + np.log(np.where(r > 0, m / r, 1.0))
    return np.where(secondaries >= 0, log_mass, -np.inf)[()]
