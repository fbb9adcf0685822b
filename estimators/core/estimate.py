"""What an estimator is asked for, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from berflow.estimators.core.doubts import Cause, Doubt

Stopped = Literal["accuracy", "bits", "time", "interrupted", "stalled"]

Z_95 = 1.959963984540054  # standard deviations on either side of a 95% interval


@dataclass(frozen=True)
class Settings:
    """Everything besides the diagram that decides a result."""

    method: str = "auto"
    accuracy: float = 0.05
    bits: int | None = None
    max_time: float = 60.0
    seed: int = 0
    g_method: bool = True
    rate_factor: float = 1.0
    max_rejection: float = 50.0


@dataclass(frozen=True)
class Estimate:
    """A bit error rate with its 95% interval. With no errors seen, `ber` is 0 and the interval is an upper bound."""

    method: str
    ber: float
    interval: tuple[float, float]
    word_error_rate: float
    bits: int
    errors: int
    trials: int
    doubts: tuple[Doubt, ...] = ()
    stopped: Stopped | None = None  # None while the run goes on
    diagnostics: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # worth saying, though they leave the result trusted

    @property
    def trusted(self) -> bool:
        return not self.doubts

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*map(str, self.doubts), *self.notes)

    def has(self, cause: Cause) -> bool:
        return any(doubt.cause is cause for doubt in self.doubts)

    def noting(self, note: str) -> "Estimate":
        return replace(self, notes=(*self.notes, note))

    @property
    def relative_error(self) -> float | None:
        """The interval's half-width over the estimate."""
        return (self.interval[1] - self.interval[0]) / (2 * self.ber) if self.ber > 0 else None
