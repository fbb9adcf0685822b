"""The counts in the two strata, and what several rounds of them say together."""

import math
from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from berflow.engine.base.signals import Array

# Of a fast run, in true ones. Were it taken as free, a poor fast system would run without end to spare a few true runs.
FAST_COST = 0.01


class Stratum(NamedTuple):
    """Errors are the true system's."""

    runs: int = 0
    true_runs: int = 0
    errors: int = 0
    squares: int = 0  # of each trial's errors
    word_errors: int = 0

    @classmethod
    def of(cls, runs: int, wrong_bits: Array) -> Self:
        """`wrong_bits` is [true run, word]."""
        errors = wrong_bits.sum(axis=1, dtype=np.int64)
        return cls(runs, len(errors), int(errors.sum()), int(errors @ errors), int(np.count_nonzero(wrong_bits)))

    def merged(self, later: Self) -> Self:
        return type(self)(*(a + b for a, b in zip(self, later, strict=True)))


@dataclass(frozen=True)
class Strata:
    marked: Stratum = field(default_factory=Stratum)
    quiet: Stratum = field(default_factory=Stratum)
    fast_ffts: int = 0
    true_ffts: int = 0

    def merged(self, later: Self) -> Self:
        return type(self)(
            self.marked.merged(later.marked),
            self.quiet.merged(later.quiet),
            self.fast_ffts + later.fast_ffts,
            self.true_ffts + later.true_ffts,
        )

    def to_json(self) -> Any:
        return astuple(self)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        marked, quiet, *ffts = data
        return cls(Stratum(*marked), Stratum(*quiet), *ffts)


@dataclass(frozen=True)
class Rounds:
    """A trial's term is its true errors over the probability that it was run; 0 if it was not.

    The terms' mean is the errors in a trial. Their spread over all the trials includes the uncertainty of the strata's
    probabilities, and any errors that come together within a trial.
    """

    strata: Strata = field(default_factory=Strata)
    # The quiet stratum's counts, each over its round's acceptance.
    quiet_runs: float = 0.0
    quiet_errors: float = 0.0
    quiet_squares: float = 0.0
    quiet_word_errors: float = 0.0
    quiet_term_squares: float = 0.0

    def including(self, later: Strata, acceptance: float) -> Self:
        quiet = later.quiet
        return type(self)(
            self.strata.merged(later),
            self.quiet_runs + quiet.runs / acceptance,
            self.quiet_errors + quiet.errors / acceptance,
            self.quiet_squares + quiet.squares / acceptance,
            self.quiet_word_errors + quiet.word_errors / acceptance,
            self.quiet_term_squares + quiet.squares / acceptance**2,
        )

    @property
    def trials(self) -> int:
        return self.strata.marked.runs + self.strata.quiet.runs

    @property
    def true_runs(self) -> int:
        return self.strata.marked.true_runs + self.strata.quiet.true_runs

    @property
    def errors_seen(self) -> int:
        return self.strata.marked.errors + self.strata.quiet.errors

    @property
    def total(self) -> float:
        """The errors that running every trial would have shown."""
        return self.strata.marked.errors + self.quiet_errors

    @property
    def variance(self) -> float:
        """Of `total`. Rounds that saw no quiet error still add the variance that the others lead one to expect."""
        marked, quiet = self.strata.marked, self.strata.quiet
        expected = quiet.squares / max(quiet.true_runs, 1) * self.quiet_runs
        return max(marked.squares + max(self.quiet_term_squares, expected) - self.total**2 / self.trials, 1)

    @property
    def monte_carlo_variance(self) -> float:
        """What `variance` would be had every trial been run."""
        return max(self.strata.marked.squares + self.quiet_squares - self.total**2 / self.trials, 1)

    @property
    def burst(self) -> float:
        """The errors in the trial that a typical error lies in."""
        return (self.strata.marked.squares + self.strata.quiet.squares) / self.errors_seen if self.errors_seen else 1

    @property
    def quiet_weight(self) -> float:
        """How many errors one that is seen in the quiet stratum stands for."""
        return self.quiet_runs / self.strata.quiet.runs if self.strata.quiet.runs else 1

    def interval(self) -> tuple[float, float]:
        """For `total`: the gamma interval of Fay and Feuer (1997) for a weighted sum of counts.

        Its upper end allows for errors that were missed by luck, with half a quiet trial that errs, as Jeffreys's
        interval does for a plain count.
        """
        from scipy.special import gammaincinv

        def quantile(mean: float, variance: float, level: float) -> float:
            return float(gammaincinv(mean**2 / variance, level)) * variance / mean

        unseen = self.quiet_weight * self.burst
        if not self.total:
            return 0.0, quantile(unseen, unseen**2, 0.975)
        low = quantile(self.total, self.variance, 0.025)
        return low, quantile(self.total + unseen / 2, self.variance + unseen**2 / 2, 0.975)

    def next_acceptance(self, max_rejection: float) -> float:
        """Neyman's ratio of the strata's root mean square errors, with one trial that errs added to the quiet one."""
        marked, quiet = self.strata.marked, self.strata.quiet
        if not marked.errors or not quiet.true_runs:
            return 1.0
        marked_cost = marked.runs + FAST_COST * self.trials
        ratio = (quiet.squares + self.burst**2) / quiet.true_runs / (marked.squares / marked_cost)
        return min(max(math.sqrt(ratio), 1 / max_rejection), 1.0)
