"""The avalanche photodiode with each of Baker's (1993) two biases built in."""

from berflow.blocks.detectors import photodiodes
from berflow.blocks.detectors.apd_laws import skew_of
from berflow.blocks.detectors.conditional import SampleConditioning, SlotConditioning
from berflow.engine.base.errors import BlockError
from berflow.engine.model.bias import Bias, LawBias, Part
from berflow.engine.model.parameters import parameter


class ShiftUpApd(photodiodes.Apd):
    """An apd whose samples in empty slots are shifted up under methods importance and adaptive (Baker, 1993, 5.4).

    Connect the PPM encoder's output to `control`. The shifted law cannot give the smallest outputs, so in faint light
    the result is wrong at any length, and is marked untrusted.
    """

    bias = None
    bias_parameters = ("shift",)

    shift: float = parameter(
        meaning="added to each sample at which the control input is 0", unit="electrons", minimum=-1e30, maximum=1e30
    )

    def written_bias(self) -> Bias:
        self.require_control("shift")
        return LawBias([Part("", self.biased_law({"shift": self.shift}), control=0)])


class CisApd(photodiodes.Apd):
    """An apd whose empty slots are drawn on condition that they come near the pulse (Baker, 1993, 5.5).

    Connect the PPM encoder's output to `control`. With `condition: slot`, the sum of one empty slot, chosen at random,
    lies above the pulse's sum less `offset` for each sample. With `condition: sample`, every empty sample lies above
    its own pulse sample less `offset`, which leaves errors out unless there are two slots of one sample each.
    A result whose errors reach the edge of the condition is marked untrusted.
    """

    bias = None
    bias_parameters = ("offset", "condition")

    offset: float = parameter(
        meaning="how far an empty sample may lie below the pulse's", unit="electrons", minimum=-1e30, maximum=1e30
    )
    condition: str = parameter("slot", "what is compared with the pulse", choices=("slot", "sample"))

    def written_bias(self) -> Bias:
        self.require_control("offset")
        self.require_density()
        ppm = self.signals["control"].tags.get("ppm")
        if ppm is None:
            raise BlockError(
                "its input 'control' does not come from a PPM encoder", "Connect the encoder's output to it.", "offset"
            )
        if self.condition == "sample":
            return SampleConditioning(self, ppm, self.offset)
        if skew_of(self) < 1e-6:
            raise BlockError(
                "the condition 'slot' needs the model 'wmc' and a gain above 1", "Use method auto on an apd.", "model"
            )
        return SlotConditioning(self, ppm, self.offset)
