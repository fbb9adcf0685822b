from importlib.resources import files

import pytest

from berflow.api import open_study
from berflow.blocks.fibre.light import FIELD_UNIT
from berflow.estimators.methods import q_factor_db
from berflow.overlay import Overlay
from berflow.theory import linear_dpsk_ber
from support.command_line import invoke
from support.systems import assert_right, experiment, measure

LINEAR = {"line__fibre__nonlinearity": 0}


@pytest.mark.parametrize(("osnr_db", "dispersion", "samples"), [(4, 0, 5), (5, 1000, 16), (8, -2500, 5)])
def test_dpsk_gvd_matches_karhunen_loeve(osnr_db, dispersion, samples):
    parameters = {"osnr_db": osnr_db, "dispersion": f"{dispersion} ps/nm", "receiver_samples": samples}
    truth = linear_dpsk_ber(osnr_db=osnr_db, dispersion=dispersion * 1e-3)
    assert_right(measure("dpsk_gvd", parameters, method="mc", accuracy=0.06), truth, 0.06)


@pytest.mark.parametrize(
    "parameters",
    [
        {"channels": 1, "spans": 2, "power_dbm": -17, "rise_fraction": 0.7, "polarizations": 2},
        {"channels": 2, "spans": 1, "power_dbm": -20, "pulse": "rz", "fields": "separate"},
    ],
)
def test_dqpsk_wdm_without_kerr_effect_follows_its_overlay(parameters):

    truth = Overlay(open_study("dqpsk_wdm", parameters, None)).ber({}, [])
    assert_right(measure("dqpsk_wdm", parameters | LINEAR, method="mc", accuracy=0.06), truth, 0.06)


def test_the_kerr_effect_adds_errors_at_high_power():
    parameters = {"channels": 1, "spans": 3, "power_dbm": 11, "phase_step": 0.2}
    assert measure("dqpsk_wdm", parameters | LINEAR, method="mc", bits=4096).errors == 0
    assert measure("dqpsk_wdm", parameters, method="mc", bits=4096).errors > 20


def test_a_trial_is_one_frame_with_no_guard():
    link = experiment("dqpsk_wdm")
    assert (link.bits_per_period, link.guard_words) == (32, 0)
    assert not link.plan.warnings(link.plan.blocks)


def test_every_waveform_keeps_its_unit_up_to_the_slicer():
    signals = experiment("dpsk_gvd").plan.signals.values()
    assert {(signal.kind, signal.unit) for signal in signals if signal.kind in ("real", "complex")} == {
        ("complex", FIELD_UNIT),
        ("real", "A"),
    }


def test_no_signal_gives_one_half():
    assert_right(measure("dpsk_gvd", {"transmitter__power": 0}, method="mc", accuracy=0.02), 0.5, 0.02)


def test_channels_that_do_not_fit_make_the_result_untrusted():
    result = measure("dqpsk_wdm", {"samples_per_symbol": 8, "spans": 0}, method="mc", bits=256)
    assert not result.trusted
    assert "at least 12 samples a symbol" in result.warnings[0]


def test_check_shows_warnings_and_refuses_a_fast_system_that_does_not_fit(tmp_path):
    done = invoke("check", "dqpsk_wdm", "--sweep", "samples_per_symbol=20,8")
    assert (done.returncode, "cannot hold the channel" in done.stderr) == (0, True)
    text = (files("berflow.netlists") / "dqpsk_wdm.yaml").read_text(encoding="utf-8")
    (tmp_path / "link.yaml").write_text(text.replace("fast: {", "fast: {polarizations: 2, "), encoding="utf-8")
    done = invoke("check", tmp_path / "link.yaml")
    assert (done.returncode, "in the fast system" in done.stderr) == (2, True)


def test_the_command_line_names_a_fast_system_and_shows_the_q_factor():
    fast = ("--fast", "line.dispersion=0", "--fast", "osnr_db=$osnr_db - 1")
    done = invoke("run", "dpsk_gvd", "--set", "osnr_db=2dB", "--set", "dispersion=0", *fast, "--bits", "6e4")
    heading, row = done.stdout.splitlines()[1:3]
    assert heading.split()[:2] == ["Q,", "dB"]
    assert "stratified" in row
    assert float(row.split()[0]) == pytest.approx(q_factor_db(linear_dpsk_ber(osnr_db=2)), abs=0.3)
