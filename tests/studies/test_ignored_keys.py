import pytest

from berflow.api import open_study
from support.command_line import invoke


@pytest.mark.parametrize(
    ("netlist", "keys", "ignored"),
    [
        ("bpsk_awgn", {"method": "mc", "g_method": False, "rate_factor": 0.5}, ["g_method", "rate_factor"]),
        ("bpsk_awgn", {"method": "splitting", "g_method": False, "fast": {"ebn0_db": 1}}, ["g_method", "fast"]),
        ("bpsk_awgn", {"g_method": False, "rate_factor": 0.5, "max_rejection": 9}, ["rate_factor", "max_rejection"]),
        ("bpsk_awgn", {"accuracy": 0.1, "bits": 100}, ["accuracy"]),
        ("bpsk_awgn", {"fast": {"ebn0_db": 1}, "max_rejection": 9, "accuracy": 0.1}, []),
        ("ppm_shift_up", {"rate_factor": 0.5}, ["rate_factor"]),  # whose own method is importance
        ("ppm_shift_up", {"method": "auto", "rate_factor": 0.5}, []),
        ("ppm_shift_up", {"method": "adaptive", "rate_factor": 0.5, "g_method": False}, []),
        ("dpsk_gvd", {"method": "mc"}, []),  # whose run: section has a fast system
    ],
)
def test_an_argument_with_no_effect_is_warned_of(netlist, keys, ignored, capsys):
    open_study(netlist, None, None, **keys)
    assert [line.split(": ")[1] for line in capsys.readouterr().err.splitlines()] == [f"argument {k}" for k in ignored]


def test_the_command_names_the_flag_and_runs_on():
    done = invoke("run", "bpsk_awgn", "--method", "mc", "--bits", 100, "--max-rejection", 9, "--no-g-method")
    assert done.returncode == 0
    assert "warning: --max-rejection: method mc ignores this. It serves only: stratified." in done.stderr
    assert "warning: --no-g-method: method mc ignores this." in done.stderr
