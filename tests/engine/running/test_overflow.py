import pytest

from berflow import BerflowError, Block
from support.systems import chain, experiment, measure

NRZ, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


@pytest.mark.parametrize("method", ["mc", "auto", "adaptive", "splitting"])
def test_a_signal_that_overflows_names_its_block(method):
    link = chain(NRZ, {"type": "fir_filter", "taps": [1e300, 1e299]}, {"type": "gaussian_noise", "ebn0": 10}, SLICER)
    with pytest.raises(BerflowError, match=r"'b2'.*infinite"):
        measure(link, method=method, bits=1000)


def test_an_unstable_loop_is_refused():
    link = chain(NRZ, {"type": "adder"}, SLICER)
    link["blocks"] |= {"back": {"type": "delay"}, "gain": {"type": "gain", "gain": -3}}
    link["connections"].append("b1 -> back -> gain -> b1.b")
    with pytest.raises(BerflowError, match="stable"):
        measure(link, bits=10_000)


@pytest.mark.parametrize("declared", [{"memory": 1e11}, {"memory": 1e36}, {"latency": 1e30}, {"latency": 5.36870911e8}])
def test_an_absurd_length_names_its_block(declared):
    block = type("Long", (Block,), {"process": lambda self, x: x, **declared})
    with pytest.raises(BerflowError, match="'b1'"):
        experiment(chain(NRZ, {"type": block}, SLICER))
