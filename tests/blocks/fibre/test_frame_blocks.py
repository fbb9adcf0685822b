import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants, signal

from berflow.engine.base.errors import BerflowError
from support.fibre import line, multiplexed, output, player, through, warnings_of

RATE = 160e9
TRANSMITTERS = {1: "dpsk_transmitter", 2: "dqpsk_transmitter"}


def tone(cycles, length=128):
    return np.exp(2j * np.pi * cycles * np.arange(length) / length)


@pytest.mark.parametrize(("bits", "order"), [(1, 2), (1, 7), (2, 2), (2, 3), (2, 5)])
def test_every_de_bruijn_frame_holds_every_run_once(bits, order):
    symbols = 2 ** (bits * order)
    frames = output(line({"type": "de_bruijn_source", "symbols": symbols, "bits_per_symbol": bits}), 6)
    for frame in frames:
        wrapped = np.tile(frame, 2)
        assert len({wrapped[bits * n : bits * (n + order)].tobytes() for n in range(symbols)}) == symbols
    assert len({frame.tobytes() for frame in frames}) > 1


def test_a_pattern_fixes_the_de_bruijn_sequence():
    one, other = (output(line({"type": "de_bruijn_source", "pattern": n}), 2, seed=n) for n in (1, 2))
    assert (one[0] == one[1]).all()
    assert not any((np.roll(other[0], turn) == one[0]).all() for turn in range(64))


@pytest.mark.parametrize("bits", [1, 2])
def test_all_but_one_symbol_of_a_random_frame_are_independent(bits):
    frames = output(line({"type": "frame_source", "symbols": 4, "bits_per_symbol": bits}), 40_000)
    for turn in range(4):
        words = np.roll(frames, turn * bits, axis=1)[:, bits:] @ 2 ** np.arange(3 * bits)
        assert np.bincount(words) == pytest.approx(np.full(8**bits, 40_000 / 8**bits), rel=0.16)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.sampled_from([("frame_source", 2), ("frame_source", 7), ("de_bruijn_source", 16)]),
    st.sampled_from([1, 2]),
    st.sampled_from(["nrz", "rz"]),
    st.floats(0, 1, allow_subnormal=False),
    st.sampled_from([1, 3, 9]),
)
def test_every_bit_comes_back_also_across_the_wrap(source, bits, pulse, rise_fraction, samples):
    sender = {"type": source[0], "symbols": source[1], "bits_per_symbol": bits}
    transmitter = {
        "type": TRANSMITTERS[bits],
        "pulse": pulse,
        "rise_fraction": rise_fraction,
        "samples_per_symbol": samples,
    }
    for place, phase in enumerate(["0 deg"] if bits == 1 else ["45 deg", "-45 deg"]):
        receiver = {"type": "delay_interferometer", "phase": phase}, {"type": "balanced_detector"}
        netlist = line(sender, transmitter, *receiver, {"type": "frame_sampler"}, {"type": "slicer"})
        netlist["connections"].append("b2.destructive -> b3.minus")
        assert (output(netlist, 20) == output(netlist, 20, "b0")[:, place::bits]).all()


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("shape", [{}, {"rise_fraction": 0.6}, {"pulse": "rz"}, {"pulse": "rz", "rise_fraction": 1}])
def test_the_mean_power_is_as_asked(bits, shape):
    source = {"type": "de_bruijn_source", "bits_per_symbol": bits}
    field = output(line(source, {"type": TRANSMITTERS[bits], "power": "3 dBm", **shape}))
    assert np.mean(abs(field) ** 2) == pytest.approx(10**0.3 * 1e-3, rel=1e-12, abs=0)


def test_an_rz_pulse_is_half_a_symbol_wide():
    transmitter = {"type": "dpsk_transmitter", "pulse": "rz", "samples_per_symbol": 200}
    power = abs(output(line({"type": "frame_source"}, transmitter))[0]) ** 2
    assert np.mean(power > power.max() / 2) == pytest.approx(0.5, abs=0.011)


@pytest.mark.parametrize(("cycles", "order", "passed"), [(0, 2, 1), (8, 2, 0.5), (-8, 1, 0.5), (16, 2, 2**-16)])
def test_the_super_gaussian_filter(cycles, order, passed):
    filtered = through(tone(cycles), RATE, {"type": "super_gaussian_filter", "bandwidth": 20e9, "order": order})
    assert filtered == pytest.approx(np.sqrt(passed) * tone(cycles), abs=1e-13)


@pytest.mark.parametrize("order", [1, 4, 5])
def test_the_bessel_filter_is_the_analogue_one_without_its_delay(order):
    _, (slow, response) = signal.freqs(*signal.bessel(order, 6.5, analog=True, norm="mag"), [1e-4, 7 * 160 / 128])
    expected = response * np.exp(-1j * np.angle(slow) / 1e-4 * 7 * 160 / 128)
    filtered = through(tone(7).real, RATE, {"type": "bessel_filter", "cutoff": 6.5e9, "order": order})
    assert filtered == pytest.approx((expected * tone(7)).real, abs=1e-8)


def wave(samples_per_symbol, late=0.0):
    time = (np.arange(6 * samples_per_symbol) + 0.5) / samples_per_symbol + late
    return np.cos(2 * np.pi * time * 7 / 6 + 1) + 0.3 * np.sin(2 * np.pi * time / 6)


@pytest.mark.parametrize(("samples", "offset"), [(16, 0), (5, 0), (4, 0.3), (3, -1)])
def test_the_sampler_reads_the_very_centre(samples, offset):
    read = through(wave(samples), RATE, {"type": "frame_sampler", "offset": offset}, samples_per_symbol=samples)
    assert read == pytest.approx(wave(1, offset), abs=1e-13)


@pytest.mark.parametrize(("before", "after"), [(16, 5), (3, 8), (4, 4), (8, 3)])
def test_resampling_keeps_the_waveform_and_drops_what_does_not_fit(before, after):
    too_fast = tone(-20, 6 * before) if before > after else 0j
    resampler = {"type": "frame_resampler", "samples_per_symbol": after}
    assert through(wave(before) + too_fast, RATE, resampler, samples_per_symbol=before) == pytest.approx(wave(after))


@pytest.mark.parametrize("polarizations", [1, 2])
def test_an_amplifier_adds_the_noise_of_its_noise_figure(polarizations):
    amplifier = {"type": "optical_amplifier", "gain": "6 dB", "noise_figure": "5 dB", "polarizations": polarizations}
    lanes = output(line(player([1e-3 * tone(0)], RATE), amplifier), 1000).reshape(-1, polarizations)
    density = (10**1.1 - 1) * constants.h * constants.c / 1550e-9 / 2
    assert lanes.mean(axis=0) == pytest.approx([1e-3 * 10**0.3, 0][:polarizations], abs=5e-6)
    assert np.cov(lanes.view(float).T) / (density * RATE / 2) == pytest.approx(np.eye(2 * polarizations), abs=0.015)


def test_an_amplifier_without_a_noise_figure_only_amplifies():
    amplified = through(tone(3), RATE, {"type": "optical_amplifier", "gain": "20 dB"})
    assert amplified == pytest.approx(np.transpose([10 * tone(3), 0 * tone(3)]))


@pytest.mark.parametrize("fields", ["one", "separate"])
@pytest.mark.parametrize(("given_power", "power"), [({}, 4.0), ({"signal_power": "1 W"}, 1.0)])
def test_the_osnr_is_that_of_one_channel(fields, given_power, power):
    loading = {"type": "noise_loading", "osnr": "10 dB", **given_power}
    noisy = output(multiplexed([2 * tone(0)] * 3, RATE, loading, spacing=40e9, fields=fields), 400)
    in_both_polarizations = 2 * noisy.var(axis=0).mean() * 12.5e9 / RATE
    assert in_both_polarizations == pytest.approx(power / 10, rel=0.015)


def test_channels_fill_the_grid_outwards():
    comb = output(multiplexed([n * tone(0) for n in range(1, 6)], RATE, spacing=20e9))[0]
    assert np.fft.fft(comb)[[0, 16, -16, 32, -32]] / 128 == pytest.approx([1, 2, 3, 4, 5])


@pytest.mark.parametrize("fields", ["one", "separate"])
@pytest.mark.parametrize(("slot", "index"), [(0, 0), (1, 1), (-1, 2)])
def test_a_channel_comes_back_in_step_after_dispersion(slot, index, fields):
    channels = [tone(1) + n * tone(-2) for n in range(3)]
    dispersion, shape = {"type": "linear_dispersion", "dispersion": "300 ps/nm"}, {"bandwidth": 25e9, "order": 6}
    picker = {"type": "channel_filter", "slot": slot, **shape}
    picked = output(multiplexed(channels, RATE, dispersion, picker, spacing=50e9, fields=fields))[0]
    alone = through(channels[index], RATE, dispersion, {"type": "super_gaussian_filter", **shape})
    assert picked * alone[0] / picked[0] == pytest.approx(alone)
    assert abs(picked[0]) == pytest.approx(abs(alone[0]))


@pytest.mark.parametrize("fields", ["one", "separate"])
def test_dispersion_before_the_multiplexer_does_not_move_a_channel(fields):
    channel, picker = tone(1) + tone(-2), {"type": "channel_filter", "slot": 1, "bandwidth": 25e9, "order": 6}
    undo = {"type": "linear_dispersion", "dispersion": "300 ps/nm"}
    netlist = multiplexed([0 * channel, channel], RATE, undo, picker, spacing=50e9, fields=fields)
    netlist["blocks"]["early"] = {"type": "linear_dispersion", "dispersion": "-300 ps/nm"}
    netlist["connections"][-1] = "c1 -> early -> b1.add"
    assert abs(output(netlist, name="b3")[0]) == pytest.approx(abs(channel), abs=1e-6)


def test_a_free_laser_has_a_phase_of_its_own_in_each_frame():
    phasors = output(multiplexed([0 * tone(0), tone(0)], RATE, spacing=20e9, laser="free"), 2000) / tone(16)
    assert np.allclose(phasors, phasors[:, :1] / abs(phasors))
    assert np.histogram(np.angle(phasors[:, 0]), 5)[0] == pytest.approx([400] * 5, rel=0.15)


@pytest.mark.parametrize(
    "remover",
    [{"type": "super_gaussian_filter", "bandwidth": 20e9}, {"type": "frame_resampler", "samples_per_symbol": 4}],
)
def test_channels_that_were_removed_are_neither_counted_nor_picked(remover):
    def after_it(block):
        return multiplexed([tone(0)] * 3, RATE, remover, block, spacing=50e9, samples_per_symbol=16)

    noisy = output(after_it({"type": "noise_loading", "osnr": "10 dB"}), 400)
    assert 2 * noisy.var(axis=0).mean() * 12.5e9 / (RATE * noisy.shape[1] / 128) == pytest.approx(0.1, rel=0.03)
    with pytest.raises(BerflowError, match="removed the channel in slot 1"):
        output(after_it({"type": "channel_filter", "slot": 1, "bandwidth": 18e9}))


def test_a_channel_in_one_polarization_joins_one_in_two():
    both = np.transpose([tone(1), tone(2)])
    (one,) = output(multiplexed([tone(3), both], RATE, spacing=10e9))
    assert one == pytest.approx(np.transpose([tone(3) + tone(9), tone(10)]))
    (separate,) = output(multiplexed([both, tone(3)], RATE, spacing=10e9, fields="separate"))
    assert separate == pytest.approx(np.transpose([tone(1), tone(2), tone(3), 0 * tone(0)]))


@pytest.mark.parametrize(
    ("grid", "warning"),
    [
        ({"spacing": 70e9}, None),
        ({"spacing": 75e9}, "cannot hold the channel at 75 GHz"),
        ({"spacing": 75e9, "fields": "separate"}, None),
        ({"spacing": 10.6e9}, "lies at 10 GHz and not at 10.6 GHz"),
    ],
)
def test_the_multiplexer_warns(grid, warning):
    warnings = warnings_of(multiplexed([tone(0)] * 2, RATE, samples_per_symbol=16, **grid))
    assert [warning in text for text in warnings] == ([True] if warning else [])


def test_a_filter_too_wide_for_the_sample_rate_warns():
    (warning,) = warnings_of(line(player([tone(0)], RATE), {"type": "super_gaussian_filter", "bandwidth": 100e9}))
    assert "'b1'" in warning
    assert "160 GHz" in warning


SEPARATE = {"spacing": 1e10, "fields": "separate"}


@pytest.mark.parametrize(
    ("netlist", "message"),
    [
        (line({"type": "bit_source"}, {"type": "dpsk_transmitter"}), "endless stream"),
        (line({"type": "frame_source"}, {"type": "dqpsk_transmitter"}), "bits_per_symbol: 2"),
        (line(player([[1, 0, 1]], 1e9), {"type": "dpsk_transmitter"}), "whole turns"),
        (line({"type": "de_bruijn_source", "symbols": 32, "bits_per_symbol": 2}), "power of 4"),
        (line(player([tone(0)], RATE), {"type": "delay_interferometer", "phase": 45}), "at most 7 rad"),
        (multiplexed([tone(0), tone(0, 64)], RATE, spacing=1e10), "frames of 128 and 64"),
        (multiplexed([tone(0)] * 3, RATE, spacing=1e10, slot=1), "slot 1 is taken"),
        (multiplexed([tone(0)] * 2, RATE, {"type": "delay_interferometer"}, **SEPARATE), "channel_filter"),
        (
            multiplexed([tone(0)] * 2, RATE, {"type": "channel_filter", "bandwidth": 1e9, "slot": 2}, **SEPARATE),
            "no channel in slot 2",
        ),
    ],
)
def test_refusals(netlist, message):
    with pytest.raises(BerflowError, match=message):
        output(netlist)
