import numpy as np
import pytest

from support.fibre import multiplexed, warnings_of


def received(*blocks, symbols=16, samples=20, channels=3, slot=0, fields="one"):
    """The warnings of 10 GBd channels, 50 GHz apart, on their way through the blocks to a receiver."""
    receiver = {"type": "channel_filter", "bandwidth": 18e9, "slot": slot}, {"type": "delay_interferometer"}
    frames = np.ones((channels, symbols * samples), complex)
    grid = {"samples_per_symbol": samples, "spacing": 50e9, "fields": fields}
    return " ".join(warnings_of(multiplexed(frames, 10e9 * samples, *blocks, *receiver, **grid)))


def dispersion(ps_per_nm):
    return {"type": "linear_dispersion", "dispersion": f"{ps_per_nm} ps/nm"}


def fibre(**changes):
    """Lossless, with 1700 ps/nm."""
    return {"type": "fibre", "length": "100 km", "attenuation": 0} | changes


@pytest.mark.parametrize("sign", [1, -1])
def test_a_frame_must_outlast_the_spread_of_a_pulse(sign):
    # 20 GHz is 0.16 nm, which 2000 ps/nm spreads over 320 ps.
    assert "over 3.2 more. Give the sources at least 8 symbols" in received(dispersion(sign * 2000), symbols=7)
    assert not received(dispersion(sign * 2000), symbols=8)


def test_dispersion_that_is_undone_counts_only_where_the_kerr_effect_acts():
    def link(nonlinearity):
        return received(dispersion(-10_000), fibre(nonlinearity=nonlinearity), dispersion(8300), channels=1)

    assert not link(0)
    assert "over 16.0 more" in link("1 /W/km")


@pytest.mark.parametrize("fields", ["one", "separate"])
def test_a_frame_must_outlast_the_walk_off_from_the_channel_received(fields):
    # 50 GHz is 0.4 nm, so a neighbour slips by 680 ps in each fibre.
    managed, unmanaged = (fibre(), dispersion(-1700)) * 2, (fibre(), fibre(), dispersion(-3400))
    options = {"symbols": 12, "samples": 24, "fields": fields}
    assert not received(*managed, **options)
    assert "walks 13.6 symbols" in received(*unmanaged, **options)
    assert "walks 13.6 symbols" in received(*managed, slot=-1, **options)


@pytest.mark.parametrize(
    ("blocks", "slot", "samples"), [((), 1, 13), ((fibre(dispersion=0),), 0, 18), ((fibre(dispersion=0),), -1, 23)]
)
def test_nothing_may_fold_back_onto_the_channel_received(blocks, slot, samples):
    assert f"at least {samples} samples a symbol" in received(*blocks, slot=slot, samples=samples - 1)
    assert not received(*blocks, slot=slot, samples=samples)
    assert not received(*blocks, slot=slot, samples=samples - 1, fields="separate")


def test_the_rate_may_fall_once_the_fibre_is_passed():
    assert not received(fibre(dispersion=0), {"type": "frame_resampler", "samples_per_symbol": 5})


@pytest.mark.parametrize(
    ("netlist", "parameters", "warning"),
    [
        ("dpsk_gvd", {"frame_symbols": 3, "dispersion": 0}, "each decision depends on 4 symbols."),
        ("dpsk_gvd", {"optical_filter.bandwidth": "7 GHz"}, "bandwidth of 7 GHz its response lasts 7.14 symbols"),
        ("dpsk_gvd", {"electrical_filter.cutoff": 6.5}, "cutoff of 6.5 Hz"),
        ("dqpsk_wdm", {"phase_step": 3}, "Steps of 3 rad are too long"),
    ],
)
def test_settings_that_would_give_a_wrong_result_are_warned_of(netlist, parameters, warning):
    assert warning in " ".join(warnings_of(netlist, **parameters))


@pytest.mark.parametrize(
    ("netlist", "parameters"),
    [
        *(("dpsk_gvd", {"dispersion": f"{value} ps/nm"}) for value in (0, 1000, -1500, 20_000)),
        *(("dqpsk_wdm", {"channels": count, "spans": 2}) for count in (1, 2, 3, 4, 6, 8)),
        ("dqpsk_wdm", {"channels": 3, "spans": 6, "residual": "-250 ps/nm"}),
    ],
)
def test_the_shipped_links_size_their_own_frames_and_rates(netlist, parameters):
    assert not warnings_of(netlist, **parameters)
