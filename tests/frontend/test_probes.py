import numpy as np
import pandas
import pytest

import berflow
from berflow.probes import KINDS
from berflow.waveforms import views
from support.command_line import invoke
from support.showcase import FRAME_SAMPLES, framed, nested
from support.systems import chain


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shaped(samples, delay):
    """Raised-cosine pulses, which are ±1 at the symbols' centres and nowhere else."""
    mapper = {"type": "nrz_mapper", "samples_per_bit": samples, "pulse": "impulse"}
    rest = {"type": "delay", "samples": delay}, {"type": "sampler"}, {"type": "slicer"}
    return chain(mapper, {"type": "raised_cosine_filter", "root": False}, *rest, bits={"rate": "1 Mbit/s"})


def test_a_probe_has_the_samples_rate_and_unit():
    light = berflow.probe("ppm_apd", "laser", {"order": 4, "signal_power": "20 pW"}, words=5)
    assert (light.rate, light.unit, light.samples_per_symbol) == (20e3, "W", 10)
    assert sorted(light.samples) == [10e-12] * 150 + [20e-12] * 50
    assert light.times[40] == pytest.approx(2e-3)
    assert np.mean(light) == pytest.approx(12.5e-12, abs=0)


def test_a_written_bias_is_off():
    plain, biased = (berflow.probe(name, "apd", {"signal_power": "12 pW"}) for name in ("ppm_apd", "ppm_shift_up"))
    assert np.mean(biased) == pytest.approx(np.mean(plain), rel=1e-3, abs=0)


@pytest.mark.parametrize(("samples", "delay"), [(4, 0), (4, 3), (5, 7), (8, 21)])
def test_the_eye_is_widest_at_time_zero(samples, delay):
    probe = berflow.probe(shaped(samples, delay), "b2", words=400)
    (axes,) = probe.plot().axes
    traces = np.array(axes.collections[0].get_segments())
    times, openings = traces[0, :, 0], np.abs(traces[:, :, 1]).min(axis=0)
    assert axes.get_xlabel().endswith("(µs)")
    assert list(times[openings > 0.999]) == pytest.approx([-1, 0, 1])
    assert np.abs(views.symbol_centres(probe)) == pytest.approx(1)


def test_white_noise_has_the_density_of_its_variance():
    netlist = {"blocks": {"noise": {"type": "gaussian_noise", "sigma": 3}}}
    (line,) = berflow.probe(netlist, "noise", words=100_000).plot(kind="spectrum").axes[0].lines
    assert line.get_xdata()[-1] == pytest.approx(500)  # mHz, since nothing sets the clock
    assert np.mean(10 ** (line.get_ydata()[1:-1] / 10)) == pytest.approx(3**2 / 0.5, rel=0.02)


def test_a_periodic_tone_falls_in_one_bin_with_all_its_power():
    frequencies, density = views.spectrum(berflow.probe(framed(), "field", words=80))
    assert density[:, 1] * 1e9 == pytest.approx(np.where(np.isclose(frequencies, 3e9), 1e-3, 0))


def test_an_eye_wraps_round_within_a_frame():
    probe = berflow.probe(framed(), "field", words=16)
    traces, second = views.eye_traces(probe, 100), probe.samples[FRAME_SAMPLES:]
    assert len(traces) == 16
    assert views.eye_times(probe)[4:6] * probe.rate == pytest.approx([-0.5, 0.5])
    assert np.array_equal(traces[8], [*second[-3:], *second[:6]])
    assert np.array_equal(traces[15], [*second[-7:], *second[:2]])


def test_a_field_shows_its_constellation_and_its_power():
    probe = berflow.probe(framed(), "field", words=64)
    data, _ = probe.plot(kind="constellation").axes[0].lines
    corner = np.sqrt(0.5e-3)
    assert np.unique(data.get_xydata().round(9), axis=0) == pytest.approx(np.array([[-1, -1], [1, 1]]) * corner)
    power = probe.plot(kind="waveform").axes[0]
    assert power.get_ylabel() == "power (mW)"
    assert power.lines[0].get_ydata() == pytest.approx(1)


def test_a_histogram_counts_every_sample_that_it_says():
    probe = berflow.probe(chain(bits={"probability": 0.2}), "bits", words=100)
    (axes,) = probe.plot(kind="histogram").axes
    assert [bar.get_height() for bar in axes.patches] == list(np.bincount(probe.samples))
    assert "100 samples" in axes.get_title("left")


def test_a_long_waveform_keeps_its_extremes():
    probe = berflow.probe("bpsk_awgn", "noise", words=50_000)
    outline = probe.plot(kind="waveform").axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert (outline.min(), outline.max()) == (probe.samples.min(), probe.samples.max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("wire", ["bits", "field"])
def test_every_kind_draws_every_signal(kind, wire):
    probe = berflow.probe(framed(), wire, words=32)
    axes = probe.plot(kind=kind).axes[0]
    assert kind in axes.get_title("left")
    assert np.isfinite([*axes.get_xlim(), *axes.get_ylim()]).all()


def test_the_usual_picture_follows_the_signal():
    kinds = [views.usual_kind(berflow.probe("ppm_apd", wire, words=1)) for wire in ("encoder", "apd", "decoder.in")]
    assert kinds == ["waveform", "eye", "histogram"]


def test_too_short_a_recording_says_how_many_words_would_do():
    with pytest.raises(berflow.BerflowError, match="at least 12 words"):
        berflow.probe(shaped(4, 3), "b2", words=11).plot()
    assert berflow.probe(shaped(4, 3), "b2", words=12).plot().axes[0].collections[0].get_segments()


def test_an_unstable_loop_is_named_and_not_drawn():
    with pytest.raises(berflow.BerflowError, match="grows without limit"):
        berflow.probe(nested(1), "line", {"line.smooth.back.gain": 2}).plot()


def test_the_command_saves_the_samples_of_the_function():
    common = ("--words", 900, "--seed", 4, "--set", "order=4")
    for arguments in (["apd", "--out=one.npy"], ["apd", "bits", "--out=two.npy"], ["apd", "bits", "--out=two.csv"]):
        assert invoke("probe", "ppm_apd", *arguments, *common).returncode == 0
    apd, bits = (berflow.probe("ppm_apd", wire, {"order": 4}, words=900, seed=4) for wire in ("apd", "bits"))
    table = pandas.read_csv("two.csv", index_col="time")
    assert np.array_equal(np.load("one.npy"), apd)
    for probe in (apd, bits):
        column = table[probe.wire].dropna()
        assert np.array_equal(np.load("two.npy")[probe.wire], probe)
        assert column.to_numpy() == pytest.approx(probe.samples, rel=1e-12, abs=0)
        assert column.index.to_numpy() == pytest.approx(probe.times)


def test_a_csv_has_a_column_for_each_lane_and_quadrature():
    probe = berflow.probe(framed(), "field", words=8)
    probe.save("field.csv")
    table = pandas.read_csv("field.csv")
    assert list(table["field[1].real"] + 1j * table["field[1].imag"]) == pytest.approx(probe.samples[:, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("apd --out kept.png --kind ey", "Did you mean 'eye'"),
        ("apd --out kept.png --words 0", "--words"),
        ("apd --out kept.png --words 2.5", "whole number"),
        ("apd --out kept.png --words 1", "at least 2 words"),
        ("apd --out kept.png --words 1e9", "at most 256 MiB"),
        ("adp --out kept.png", "Did you mean 'apd'"),
        ("apd --out a.csv --kind eye", "the samples themselves"),
        ("apd --out a.jpg", ".npy"),
        ("apd --out missing/a.png --words 1e9", "no folder"),
    ],
)
def test_bad_input_is_refused_and_loses_nothing(arguments, message, tmp_path):
    (tmp_path / "kept.png").write_text("earlier")
    done = invoke("probe", "ppm_apd", *arguments.split())
    assert done.returncode == 2
    assert message in done.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.png", "earlier")]


def test_a_file_that_the_netlist_reads_is_not_overwritten(tmp_path):
    (tmp_path / "levels.csv").write_text("1\n2\n3\n")
    (tmp_path / "play.yaml").write_text("blocks: {tape: {type: file_source, file: levels.csv}}")
    done = invoke("probe", "play.yaml", "tape", "--out", "levels.csv")
    assert "reads this file" in done.stderr
    assert (tmp_path / "levels.csv").read_text() == "1\n2\n3\n"
