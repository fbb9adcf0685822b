"""The law of one way to fail: the true law, changed along a few axes."""

from typing import Any, NamedTuple

import numpy as np

from berflow.engine.base.signals import Array
from berflow.engine.trials.variates import Variates
from berflow.estimators.proposals.bells import Bells
from berflow.estimators.proposals.sites import Sites

ANY_WAY = -1


class Part(NamedTuple):
    """The noise follows bells along `axes`, one shared law at all its `sites`, and elsewhere only has a `shift`.

    The three act at right angles to each other, so their densities multiply.
    """

    way: int  # the failures that it learns from
    shift: Array  # [coordinate]
    axes: Array  # [axis, coordinate], orthonormal
    bells: Bells  # [axis]
    sites: Sites
    places: Array  # of the data's symbols that have a law of their own
    tables: Array  # [place, value]

    @classmethod
    def plain(cls, variates: Variates) -> "Part":
        """The true law."""
        return cls.from_json([ANY_WAY, np.zeros(variates.noise), [], [[], []], [[]] * 5, [], []])

    def to_json(self) -> list[Any]:
        return [
            [each.tolist() for each in field] if isinstance(field, tuple) else np.asarray(field).tolist()
            for field in self
        ]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Part":
        way, shift, axes, bells, (coordinates, *sites), places, tables = data
        axes, sites = (
            np.reshape(axes, (len(axes), len(shift))),
            Sites(np.array(coordinates, np.intp), *map(np.array, sites)),
        )
        return cls(
            way, np.array(shift), axes, Bells(*np.array(bells)), sites, np.array(places, np.intp), np.array(tables)
        )

    def move(self, noise: Array, symbols: Array, random: np.random.Generator) -> None:
        """Turn draws from the true law into its own."""
        noise += self.shift
        if len(self.axes):
            noise += (self.bells.draw(random, (len(noise), len(self.axes))) - noise @ self.axes.T) @ self.axes
        if self.sites.coordinates.size:
            self.sites.write(noise, random)
        if len(self.places):
            uniforms, cumulative = random.random((len(noise), len(self.places), 1)), np.cumsum(self.tables, axis=1)
            symbols[:, self.places] = np.count_nonzero(cumulative / cumulative[:, -1:] <= uniforms, axis=2)
