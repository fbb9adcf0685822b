from berflow import Block, parameter
from berflow.api import open_study
from support.systems import chain


class Offset(Block):
    bias = parameter(0.0, "a steady level")

    def process(self, x):
        return x + self.bias


def test_only_a_random_blocks_bias_is_a_sampling_bias():
    noise = {"type": "gaussian_noise", "sigma": 0.5, "bias": {"inward": 1}}
    link = chain({"type": "nrz_mapper"}, {"type": Offset}, noise, {"type": "slicer"})
    study = open_study(link, None, {"b1.bias": [0, 0.1], "b2.bias.inward": [0.5, 1]})
    assert study.header().biases == ("b2.bias.inward",)
