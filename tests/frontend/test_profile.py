import json

import pytest
import yaml

from berflow.engine import profile
from support.command_line import invoke
from support.showcase import nested


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(profile, "SECONDS", 0)


def test_the_profile_goes_to_stderr_and_changes_no_result():
    arguments = ("run", "ppm_apd", "--method=mc", "--bits=5000", "--set=signal_power=11pW", "--json")
    plain, profiled = invoke(*arguments), invoke(*arguments, "--profile")
    assert json.loads(profiled.stdout)["results"][0]["errors"] == json.loads(plain.stdout)["results"][0]["errors"]
    shares = {
        line.split()[0]: float(line.split()[-1][:-1]) for line in profiled.stderr.splitlines() if line[-1:] == "%"
    }
    assert list(shares) == ["bits", "encoder", "laser", "apd", "integrator", "decoder", "errors", "all"]
    assert sum(shares.values()) == pytest.approx(200, abs=0.5)
    assert "Monte Carlo" in profiled.stderr
    assert "takes no time: thermal." in profiled.stderr


def test_a_loop_is_one_row(tmp_path):
    (tmp_path / "loop.yaml").write_text(yaml.safe_dump(nested(1)))
    lines = invoke("run", tmp_path / "loop.yaml", "--method=mc", "--bits=100", "--profile").stderr.splitlines()
    (row,) = (line for line in lines if "feedback loop" in line)
    assert "line.1.smooth.sum" in row
    assert "line.1.smooth.back" in row
