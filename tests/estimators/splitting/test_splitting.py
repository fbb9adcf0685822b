import numpy as np
import pytest
from scipy import special

from berflow import Block, Decider, RandomBlock
from berflow.engine.base.errors import BerflowError
from berflow.estimators.splitting import levels
from support import links
from support.systems import assert_right, chain, measure

MAPPER, SLICER = {"type": "nrz_mapper"}, {"type": "slicer"}


def split(netlist, parameters=None, **settings):
    return measure(netlist, parameters, method="splitting", **settings)


@pytest.mark.parametrize("guided", [True, False])
def test_splitting_is_unbiased(guided, monkeypatch):
    if not guided:
        monkeypatch.setattr(levels, "MOST_GUIDED_COORDINATES", 0)
    result = split("bpsk_awgn", {"ebn0_db": 9, "samples_per_bit": 2}, accuracy=0.03)
    assert_right(result, special.ndtr(-np.sqrt(2 * 10**0.9)), 0.03)


def test_an_error_weighs_as_its_wrong_bits():
    result = split("orthogonal", {"energy": 40})
    assert_right(result, 1.153e-5 * 2 / 3, 0.05)
    assert result.word_error_rate / result.ber == pytest.approx(1.5, rel=0.03)


def test_the_apd_receiver_as_a_black_box():
    assert_right(split("ppm_apd", {"signal_power": "12.2 pW", "samples_per_slot": 2}, accuracy=0.08), 5.691e-8, 0.08)


def test_false_alarms_from_one_avalanche_in_near_darkness():
    parameters, truth = links.dark_ook(1e-16)
    assert_right(split("ook_apd", parameters | {"samples_per_slot": 2}, accuracy=0.1), truth, 0.1)


def test_a_curved_boundary():
    assert_right(split("dpsk", {"snr_db": 11}, accuracy=0.06), np.exp(-(10**1.1)) / 2, 0.06)


def test_two_symbols_that_fail_in_unlike_ways_are_both_counted():
    assert_right(split(links.unlike_link(), accuracy=0.07), links.UNLIKE_BER, 0.07)


def test_counts_whose_margin_has_plateaus():
    result = split("ppm_photon_counting", {"order": 4, "signal_photons": 10, "background_photons": 0}, accuracy=0.07)
    assert_right(result, np.exp(-10) / 2, 0.07)


def test_errors_that_give_no_warning_are_handed_to_the_mixture():
    link = chain(MAPPER, {"type": "gaussian_noise", "sigma": 0.21}, {"type": links.Impulses, "rate": 3e-6}, SLICER)
    result = split(link, accuracy=0.05)
    assert_right(result, 1.5e-6 + special.ndtr(-1 / 0.21), 0.05)
    assert result.diagnostics["handed_over"] == pytest.approx(1.5e-6, rel=0.05, abs=0)


def noise(sigma):
    return {"type": "gaussian_noise", "sigma": sigma}


OVERSAMPLED_HOP = [MAPPER | {"samples_per_bit": 4}, noise(2 / 4.5), {"type": "integrator"}]


def test_a_relay_whose_first_hop_makes_most_errors():
    link = chain(*OVERSAMPLED_HOP, SLICER, MAPPER, noise(1 / 4.7), SLICER)
    result = split(link, accuracy=0.07)
    assert_right(result, special.ndtr(-4.5) + special.ndtr(-4.7), 0.07)
    assert not result.diagnostics["handed_over"]  # each decider has its own levels


def test_an_earlier_decider_whose_errors_do_no_harm():
    link = chain(MAPPER, {"type": "adder"}, noise(1 / 4), SLICER)
    link["blocks"] |= {"side": noise(0.3), "guess": SLICER, "faint": MAPPER | {"low": -1e-3, "high": 1e-3}}
    link["connections"].append("b0 -> side -> guess -> faint -> b1.b")
    assert_right(split(link, accuracy=0.08), special.ndtr(-4 * 1.001), 0.08)


class Sign(Block):
    def process(self, x):
        return np.sign(x)


class Bursts(RandomBlock):
    normals = 2

    def process(self, x, normals):
        return x + normals[:, 0] * np.where(normals[:, 1] > 4.5, 0.4, 1 / 6)


@pytest.mark.parametrize(
    ("blocks", "truth"),
    [
        ([*OVERSAMPLED_HOP, {"type": Sign}, noise(1 / 4.3)], special.ndtr(-4.5) + special.ndtr(-4.3)),
        ([MAPPER, {"type": Bursts}], special.ndtr(-6) + special.ndtr(-4.5) * special.ndtr(-2.5)),
    ],
    ids=["a hard decision with no margin", "two rare variates at once"],
)
def test_errors_that_the_margin_jumps_to_are_counted(blocks, truth):
    assert_right(split(chain(*blocks, SLICER), accuracy=0.08), truth, 0.08)


def test_a_margin_that_cannot_fall_stalls():
    result = split(chain(MAPPER, SLICER))
    assert (result.trusted, result.stopped, result.ber) == (False, "stalled", 0)
    assert "stalled" in result.warnings[0]


def test_too_few_repeats_are_untrusted():
    result = split("bpsk_awgn", {"ebn0_db": 9}, bits=1000)
    assert not result.trusted
    assert "repeats" in result.warnings[0]


def test_a_diagram_with_no_margin_is_refused():
    class Guess(Decider):
        def process(self, x):
            return x > 0

    with pytest.raises(BerflowError, match="needs a margin"):
        split(chain(MAPPER, {"type": Guess}))
