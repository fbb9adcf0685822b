import pytest

from berflow import BerflowError, Block
from berflow.testing import check_block, check_netlist, run_block


class Wire(Block):
    def process(self, x):
        return x


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: check_block(Wire()), "this Wire is no subclass of Block"),
        (lambda: run_block("gain", [1.0]), "this str is no subclass of Block"),
        (lambda: run_block(Wire, [1.0], samples_per_symbol=0), "samples_per_symbol must be at least 1"),
        (lambda: check_netlist("bpsk_awgn", [1]), "must be a dict"),
    ],
)
def test_a_wrong_argument_is_named(mistake, message):
    with pytest.raises(BerflowError, match=message):
        mistake()
