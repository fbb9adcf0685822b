import numpy as np
import pytest
from scipy import stats

from berflow.engine.base.errors import BerflowError
from support.bias_studies import FAINT, biased_window
from support.systems import assert_right, chain, experiment, measure

APD = {"gain": 100, "wavelength": 1e-6}


def receiver(apd, *after, order=4, control="b0", **laser):
    encoder = {"type": "ppm_encoder", "order": order, "samples_per_slot": 4, "guard_slots": 1}
    light = {"type": "laser", "on_power": 1e-9, "off_power": 0.1e-9} | laser
    netlist = chain(
        encoder, light, APD | apd, *after, {"type": "integrator"}, {"type": "ppm_decoder"}, bits={"rate": 5e7}
    )
    if control:
        netlist["connections"].append(f"{control} -> b2.control")
    return netlist


def test_the_shift_of_the_dissertation_makes_a_fifth_of_the_bits_wrong():
    result = measure("ppm_shift_up", {"shift": 39000}, method="importance", bits=20_000)
    assert result.errors / result.bits == pytest.approx(0.21, abs=0.01)


def test_shift_up_moves_only_the_empty_slots_of_the_counted_word():
    window, _ = biased_window("ppm_shift_up", "apd", 100, order=4, shift=1e9)
    moved = window.output() > 5e8 * window.step.block.electron_current
    assert not moved[:, : window.own.start].any()
    assert (moved == (window.watched("control") == 0))[:, window.own].all()


@pytest.mark.parametrize(
    ("netlist", "parameters", "truth"),
    [
        ("ppm_shift_up", {"signal_power": 11e-12, "shift": 14000}, 6.956e-3),
        ("ppm_shift_up", {"signal_power": 11e-12, "shift": 6000, "order": 4}, 1.2532e-2),
        ("ppm_cis", {"signal_power": 11e-12}, 6.956e-3),
        ("ppm_cis", {"signal_power": 11e-12, "order": 4}, 1.2532e-2),
        ("ppm_cis", {"signal_power": 11e-12, "condition": "sample", "samples_per_slot": 1, "offset": 50000}, 6.956e-3),
        ("ppm_cis", FAINT | {"offset": 20}, 3.779e-4),
    ],
    ids=str,
)
def test_the_weights_give_the_true_ber(netlist, parameters, truth):
    accuracy = 0.06 if netlist == "ppm_shift_up" else 0.045
    assert_right(measure(netlist, parameters, method="importance", accuracy=accuracy), truth, accuracy)


def test_slot_sums_are_split_among_the_samples_by_the_true_law():
    """With a condition that always holds, nothing may tell the samples of a rival from plain ones."""
    outputs = []
    for apd in ({"type": "cis_apd", "offset": 1e12}, {"type": "apd", "bias": {"scale": 1}}):
        window, weighing = biased_window(receiver(apd, order=2, rise_time=3e-9), "b2", 40_000)
        np.testing.assert_allclose(weighing.log_weight, 0, atol=1e-6)
        outputs.append(window.output()[window.trials.sent()[:, 0] == 0, window.own][:, 4:8].copy())
    split, plain = outputs
    for weights in (*np.eye(4), [1, -1, 0, 0], [0, 1, 1, -1]):
        assert stats.ks_2samp(split @ weights, plain @ weights).pvalue > 1e-3


def test_conditioning_agrees_with_monte_carlo_behind_a_filter():
    netlist = receiver({"type": "cis_apd", "offset": 250}, {"type": "fir_filter", "taps": [1, 0.15]}, on_power=0.6e-9)
    plain = measure(netlist, method="mc", accuracy=0.02)
    assert_right(measure(netlist, method="importance", accuracy=0.04), plain.ber, 0.04, 0.02)


def test_rivals_in_the_dark_keep_their_law():
    window, weighing = biased_window(receiver({"type": "cis_apd", "offset": 0}, off_power=0), "b2", 100)
    np.testing.assert_allclose(weighing.log_weight, 0, atol=1e-12)
    assert not window.output()[window.watched("control") == 0].any()


@pytest.mark.parametrize(
    ("apd", "control", "message"),
    [
        ({"type": "shift_up_apd", "shift": 1}, None, "'control' is not connected"),
        ({"type": "cis_apd", "offset": 1}, None, "'control' is not connected"),
        ({"type": "cis_apd", "offset": 1}, "bits", "PPM encoder"),
        ({"type": "cis_apd", "offset": 1, "gain": 1}, "b0", "gain above 1"),
        ({"type": "cis_apd", "offset": 1, "model": "mcintyre"}, "b0", "model 'mcintyre'"),
        ({"type": "shift_up_apd", "shift": 1, "bias": {"scale": 2}}, "b0", "no parameter 'bias'"),
    ],
)
def test_refusals(apd, control, message):
    with pytest.raises(BerflowError, match=message):
        experiment(receiver(apd, control=control))
