"""How much each batch simulates. Sizes follow from the diagram alone, so no result depends on the workers."""

import itertools
import math
from dataclasses import dataclass

from berflow.engine.experiment import Experiment
from berflow.estimators.core.estimate import Settings

# In the units of Schedule.period_work. Batches start small, so that an easy point ends early, and grow until their
# overhead is lost in their work.
FIRST_WORK = 1 << 17
MOST_WORK = 1 << 25
# A run that is still going after this many may be on a cluster, whose one client must merge every batch.
BATCHES_BEFORE_LONG_ONES = 1024
LONG_WORK = 8 * MOST_WORK
BIASED_WORK = 4  # a weighted trial costs about this many plain ones


@dataclass(frozen=True)
class BatchSizes:
    """Sizes are multiples of `unit`, except for a last one that completes `total`."""

    growing: tuple[int, ...]  # the last one repeats
    total: int | None = None

    @classmethod
    def for_work(cls, work: float, total: int | None, unit: int = 1, least: int = 1) -> "BatchSizes":
        """`work` is the cost of one of the things counted."""
        steps = 2 * round(math.log2(MOST_WORK / FIRST_WORK))
        works = [max(FIRST_WORK * 2 ** (step / 2), min(least * work, MOST_WORK)) for step in range(steps + 1)]
        *growing, full, long = (unit * max(1, round(each / work / unit)) for each in (*works, LONG_WORK))
        return cls((*growing, *[full] * (BATCHES_BEFORE_LONG_ONES - steps), long), total)

    def size(self, batch: int) -> int:
        full = self.growing[min(batch, len(self.growing) - 1)]
        return full if self.total is None else min(full, self.total - self.before(batch))

    def before(self, batch: int) -> int:
        """The sum of the earlier batches."""
        return sum(self.growing[:batch]) + max(0, batch - len(self.growing)) * self.growing[-1]

    @property
    def count(self) -> int | None:
        if self.total is None:
            return None
        for batch, done in enumerate(itertools.accumulate(self.growing), 1):
            if done >= self.total:
                return batch
        return len(self.growing) - (done - self.total) // self.growing[-1]


def periods_wanted(experiment: Experiment, settings: Settings) -> int | None:
    return None if settings.bits is None else -(-settings.bits // experiment.bits_per_period)
