"""What a bias sees of its block in a run of trials."""

from typing import Protocol

from berflow.engine.base.signals import Array
from berflow.engine.model.block import Block


class Window(Protocol):
    """Views with a row for each trial, cut to the block's firings that reach the decision."""

    block: Block
    count: int  # of trials
    firings_per_word: float
    reach: range  # those firings, counted from the start of a trial
    own: slice  # of those, the ones that belong to the counted data; the others are the guard's

    @property
    def normals(self) -> Array:
        """[trial, firing, variate]"""

    @property
    def uniforms(self) -> Array: ...

    def input(self, port: str | None = None) -> Array:
        """[trial, item]; the main input by default."""

    def output(self) -> Array:
        """The main output: [trial, item]."""

    def watched(self, port: str) -> Array | None:
        """For each firing, the item of a watched input that belongs to the same data: [trial, firing]."""

    def extra_uniforms(self, *shape: int) -> Array:
        """More variates, for a bias that needs some of its own."""

    def run(self) -> None:
        """Run the block's kernel on the whole of every trial."""
