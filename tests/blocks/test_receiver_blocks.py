"""The source, PPM, laser, photodiode, noise and slicer."""

import numpy as np
import pytest
from scipy import constants, stats

from berflow.engine.base.errors import BerflowError
from support.systems import assert_right, chain, experiment, measure, record

SLICER = {"type": "slicer"}
APD = {"type": "apd", "gain": 50, "ionization_ratio": 0.1, "quantum_efficiency": 0.6, "wavelength": 1.55e-6}


@pytest.mark.parametrize("probability", [0, 0.1, 0.5, 1])
def test_the_source_gives_ones_with_its_probability(probability):
    (bits,) = record(chain({"type": "nrz_mapper"}, SLICER, bits={"probability": probability}), ["bits"], 100_000)
    assert abs(bits.mean() - probability) <= 4 * np.sqrt(probability * (1 - probability) / len(bits))


@pytest.mark.parametrize(("order", "samples"), [(2, 1), (4, 10), (8, 17), (1024, 2)])
def test_ppm_puts_each_word_in_its_slot_and_reads_it_back(order, samples):
    encoder = {"type": "ppm_encoder", "order": order, "samples_per_slot": samples}
    link = chain(encoder, {"type": "nrz_mapper"}, {"type": "integrator"}, {"type": "ppm_decoder"})
    bits, slots, decoded = record(link, ["bits", "b0", "b3"], 60, 7)
    symbols = [int("".join(map(str, word)), 2) for word in bits.reshape(60, -1)]
    assert np.array_equal(slots, np.repeat(np.eye(order)[symbols], samples))
    assert np.array_equal(decoded, bits)


@pytest.mark.parametrize("probability", [0, 0.5, 1])
@pytest.mark.parametrize("method", ["mc", "auto"])
@pytest.mark.parametrize("order", [None, 2, 16])
def test_no_signal_gives_half_the_bits_wrong_whatever_the_data(order, method, probability):
    dark = {"type": "nrz_mapper", "low": 0, "high": 0}
    blocks = [{"type": "ppm_encoder", "order": order}, dark, {"type": "ppm_decoder"}] if order else [dark, SLICER]
    assert_right(measure(chain(*blocks, bits={"probability": probability}), method=method, accuracy=0.02), 0.5, 0.02)


def test_the_lasers_levels_follow_its_extinction_ratio_and_background():
    laser = {"type": "laser", "on_power": "0 dBm", "extinction_ratio": "10 dB", "background_power": "1 uW"}
    bits, power = record(chain(laser, SLICER), ["bits", "b0"], 50)
    np.testing.assert_allclose(power, np.where(bits, 1.001e-3, 0.101e-3))


def test_the_laser_rises_from_10_to_90_percent_in_its_rise_time():
    laser = {"type": "laser", "on_power": 1, "rise_time": 0.2, "samples_per_bit": 1000}
    (power,) = record(chain(laser, {"type": "sampler"}, SLICER, bits={"probability": 1}), ["b0"], 2, 1)
    low, high = np.interp([0.1, 0.9], power[:1000], np.arange(1000))
    assert high - low == pytest.approx(200, abs=0.1)
    assert np.sum(1 - power) == pytest.approx(200 / np.log(9), rel=1e-6)  # the light lost is one time constant's


@pytest.mark.parametrize("model", ["wmc", "gaussian"])
def test_the_apd_has_the_mean_and_excess_noise_of_its_physics(model):
    apd = {**APD, "dark_current": "1 nA", "model": model}
    link = chain({"type": "laser", "on_power": "2 nW"}, apd, SLICER, bits={"rate": 1e8, "probability": 1})
    electrons = record(link, ["b1"], 400_000)[0] / constants.e / 1e8
    primaries = (0.6 * 2e-9 * 1.55e-6 / constants.h / constants.c + 1e-9 / constants.e) / 1e8
    excess = 0.1 * 50 + (2 - 1 / 50) * 0.9
    assert electrons.mean() == pytest.approx(primaries * 50, rel=0.002)
    assert electrons.var() == pytest.approx(primaries * 50**2 * excess, rel=0.01)
    skew = 3 * (excess - 1) / np.sqrt(primaries * excess) if model == "wmc" else 0
    assert stats.skew(electrons) == pytest.approx(skew, abs=0.02)


@pytest.mark.parametrize("gain", [1, 200])
@pytest.mark.parametrize("power", [0, 1e-40, 1e-25])
def test_the_apd_stays_finite_and_in_its_support_as_the_light_goes_out(power, gain):
    link = chain({"type": "laser", "on_power": power, "off_power": power}, {**APD, "gain": gain}, SLICER)
    electrons = record(link, ["b1"], 100_000)[0] / constants.e
    primaries = 0.6 * power * 1.55e-6 / constants.h / constants.c
    assert np.isfinite(electrons).all()
    if gain > 1:
        assert electrons.min() >= -primaries * gain / (0.1 * gain + (2 - 1 / gain) * 0.9 - 1) * (1 + 1e-9)
    assert electrons.any() == (power > 0)


@pytest.mark.parametrize(("given", "bandwidth"), [({"bandwidth": "10 MHz"}, 1e7), ({}, 5e7)])
def test_thermal_noise_is_johnsons(given, bandwidth):
    noise = {"type": "gaussian_noise", "temperature": "300 K", "load": "1 kohm", **given}
    link = chain({"type": "nrz_mapper", "low": 0, "high": 0}, noise, SLICER, bits={"rate": 1e8})
    expected = np.sqrt(4 * constants.k * 300 * bandwidth / 1000)
    assert record(link, ["b1"], 200_000)[0].std() == pytest.approx(expected, rel=0.007, abs=0)


def test_ebn0_uses_the_energy_of_a_bit_whatever_the_levels_and_the_filter():
    mapper = {"type": "nrz_mapper", "low": 0, "high": 3, "samples_per_bit": 4}
    blocks = mapper, {"type": "iir_filter", "denominator": [1, -0.7]}, {"type": "gaussian_noise", "ebn0": 3}
    link = chain(*blocks, {"type": "integrator"}, SLICER, bits={"probability": 0.3})
    clean, noisy = record(link, ["b1", "b2"], 200_000)
    assert 4 * np.mean(clean**2) / (2 * np.var(noisy - clean)) == pytest.approx(10**0.3, rel=0.015)


@pytest.mark.parametrize("sender", [{"type": "nrz_mapper", "low": 0}, {"type": "laser", "on_power": 1}])
@pytest.mark.parametrize("late", [0, 1, 7])
def test_ebn0_holds_for_oversampled_bits_that_are_late_by_part_of_a_symbol(sender, late):
    bits = {"type": "repeat", "times": 4}, {"type": "delay", "samples": late}
    receiver = {"type": "integrator"}, {"type": "gaussian_noise", "ebn0": 0}, SLICER
    link = experiment(chain(*bits, sender | {"samples_per_bit": 2}, *receiver))
    # A 1 sums to 8 and a 0 to nothing, so Eb = N0 = 32.
    assert link.plan.blocks["b4"].deviation == pytest.approx(4)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"order": 6}, "no power of two"),
        ({"decoder__order": 4}, "the encoder's is 2"),
        ({"integrator__length": 5}, "one value a slot"),
        ({"laser__extinction_ratio": 10}, "both"),
        ({"thermal__ebn0": 3}, "'sigma' and 'ebn0'"),
        ({"thermal__load": 50}, "no effect"),
    ],
)
def test_contradictions_are_refused(settings, words):
    with pytest.raises(BerflowError, match=words):
        experiment("ppm_apd", **settings)
