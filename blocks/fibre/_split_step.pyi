from berflow.engine.base.signals import Array

class Stepper:
    progress: Array
    def __init__(
        self,
        samples: Array,
        spectra: Array,
        turns_a_metre: Array,
        polarizations: int,
        medium: tuple[float, float, float, float, float],
        isa: int,
    ) -> None: ...
    def begin(self, frames: int) -> float: ...
    def linear_step(self, frames: int) -> None: ...
    def kerr_step(self, frames: int) -> int: ...
