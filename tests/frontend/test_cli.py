import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

import berflow
from berflow.blocks import library
from berflow.cli import COMMANDS
from berflow.studies.settings import RUN_KEYS
from berflow.studies.sources import shipped_netlists
from support.command_line import invoke, json_rows, start
from support.plugin_link import write_link

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_command_gives_the_rows_of_the_function():
    [printed] = json_rows("ppm_apd", "--set", "signal_power=11.2pW", "--set=apd.gain=150", "--seed=3", "--accuracy=9%")
    [returned] = berflow.run("ppm_apd", {"signal_power": 11.2e-12, "apd.gain": 150}, seed=3, accuracy=0.09)
    assert printed | {"seconds": 0} == dict(returned) | {"seconds": 0}
    assert printed["parameters"]["apd.gain"] == 150


def test_no_errors_show_as_an_upper_bound():
    done = invoke("run", "bpsk_awgn", "--set", "ebn0_db=20", "--method", "mc", "--bits", "1e5")
    assert "< 3.7e-5" in done.stdout


def test_an_untrusted_row_is_marked_and_its_warning_goes_to_stderr():
    arguments = ("ppm_apd", "--max-time=1e-9")
    [row], done = json_rows(*arguments), invoke("run", *arguments)
    assert (done.returncode, row["trusted"]) == (0, False)
    assert "UNTRUSTED" in done.stdout
    assert row["warnings"][0] in done.stdout
    assert row["warnings"][0] in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run ppm_adp", "Did you mean 'ppm_apd'"),
        ("rnu ppm_apd", "Did you mean 'run'"),
        ("run", "required: NETLIST"),
        ("run ppm_apd --acuracy=1%", "Did you mean '--accuracy'"),
        ("run ppm_apd --set signal_power=12 pW", "Put quotes"),
        ("run ppm_apd --set order=4 gain=100", "as in --set gain=100"),
        ("run ppm_apd --gain 100", "write --set NAME=VALUE"),
        ("run ppm_apd --ber 1e-9", "flag of `berflow solve`"),
        ("draw ppm_apd diagram.svg", "See `berflow draw --help`"),
        ("optimize ppm_apd --vary gain", "--vary NAME=LOW:HIGH"),
        ("run ppm_apd --seed", "expected one argument"),
        ("run .", "is a folder"),
        ("run ppm_apd --set order", "NAME=VALUE"),
        ("run ppm_apd --set order=2 --set order=4", "given twice"),
        ("run ppm_apd --set signal_power=3km", "--set signal_power"),
        ("run ppm_apd --sweep order=2,3", "order"),
        ("run ppm_apd --method fast", "Choose from"),
        ("run ppm_apd --accuracy 5", "below 100%. Did you mean 5%?"),
        ("run ppm_apd --bits 0", "--bits"),
        ("run ppm_apd --seed -1", "--seed"),
        ("run ppm_apd --workers 1.5", "whole number"),
        ("run ppm_apd --max-time 3W", "--max-time"),
        ("run ppm_apd --out missing/r.json", "no folder"),
        ("run ppm_apd --out r.xlsx", ".json or .csv"),
        ("run ppm_apd --plot missing/r.png", "no folder"),
        ("run ppm_apd --method mc --plot-path r.png", "no path"),
        ("run ppm_apd --plot-path r.png", "no bias for method auto to tune"),
        ("run dpsk --plot r.png --plot-path ./r.png", "the same file"),
        ("run ppm_apd --resume", "--out"),
        ("run \x1b[2J", r"\x1b[2J"),
        ("check ppm_apd --set gian=3", "Did you mean 'gain'"),
        ("blocks adp", "Did you mean 'apd'"),
        ("blocks noise", "complex_noise, gaussian_noise"),
        ("blocks xyzzy", "`berflow blocks` lists them"),
        ("netlists nothing", "no shipped netlist"),
        ("plot missing.json --out r.png", "missing.json"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(arguments, message):
    done = invoke(*arguments.split())
    assert (done.returncode, done.stdout, os.listdir()) == (2, "", [])
    assert done.stderr.startswith("error: ")
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 2


def test_a_run_that_turns_out_to_tune_nothing_keeps_its_result_and_warns():
    done = invoke("run", "bpsk_awgn", "--method=adaptive", "--bits=100", "--plot-path=path.png")
    assert (done.returncode, os.listdir()) == (0, [])
    assert "adaptive" in done.stdout
    assert "path.png was not written" in done.stderr


@pytest.mark.parametrize(
    ("flag", "meant"),
    [
        ("--set=signal_power=11.8", "11.8pW"),
        ("--set=apd.dark_current=2", "2pA"),
        ("--sweep=signal_power=0:13:2", "13pW"),
        ("--set=bit_rate=2", "2kbit/s"),
        ("--set=signal_power=1.2e-9", None),
        ("--set=signal_power=11.8W", None),
        ("--set=bit_rate=1e9", None),
        ("--set=gain=1e6", None),
    ],
)
def test_a_bare_number_that_is_far_from_the_netlists_own_gets_a_warning(flag, meant):
    done = invoke("check", "ppm_apd", flag)
    assert done.returncode == 0
    assert done.stderr.endswith(f"Did you mean {meant}?\n") if meant else not done.stderr


def test_a_power_that_is_swept_in_dbm_is_shown_in_dbm_and_saved_in_watts():
    done = invoke("run", "ppm_apd", "--sweep=signal_power=-80dBm:-79dBm:3", "--method=mc", "--bits=10", "--out=r.json")
    assert [line.split(" dBm ")[0] for line in done.stdout.splitlines()[2:5]] == ["-80", "-79.5", "-79"]
    assert repr(berflow.load("r.json")).splitlines()[2].startswith("10 pW")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    assert name in invoke("--help").stdout
    assert f"berflow {name}" in invoke(name, "--help").stdout
    assert invoke("help", name).stdout == invoke(name, "--help").stdout


def test_every_run_key_has_a_flag():
    text = invoke("run", "--help").stdout
    assert [key for key in RUN_KEYS if f"--{key.replace('_', '-')}" not in text] == []


def test_the_version_is_the_packages():
    from importlib.metadata import version

    assert invoke("--version").stdout == f"berflow {version('berflow')}\n"


@pytest.mark.parametrize("name", shipped_netlists())
def test_a_shipped_netlist_is_listed_and_a_copy_of_it_checks(name):
    assert f"{name} " in invoke("netlists").stdout
    Path("copy.yaml").write_text(invoke("netlists", name).stdout, encoding="utf-8")
    assert invoke("check", "copy.yaml").stdout.startswith("copy is OK")


def test_check_shows_the_rates():
    text = invoke("check", "ppm_apd", "--set", "order=4", "--set=bit_rate=3kbit/s", "--set=samples_per_slot=5").stdout
    assert "30 kHz" in text
    assert "words of 2 bits" in text


def test_check_warns_of_a_counter_that_compares_the_wrong_bits():
    Path("late.yaml").write_text("""
blocks:
  bits: {type: bit_source}
  map: {type: nrz_mapper}
  late: {type: delay, samples: 3}
  early: {type: gain, gain: 0.3}
  sum: {type: adder}
  clip: {type: limiter, limit: 1}
  smooth: {type: fir_filter, taps: [1, 0.1]}
  cut: {type: slicer}
  errors: {type: error_counter}
connections:
  - bits -> map -> smooth -> clip -> late -> sum -> cut -> errors.received
  - clip -> early -> sum.b
  - bits -> errors.sent
""")
    assert "3 samples later" in invoke("check", "late.yaml").stderr


def test_a_file_comes_before_a_shipped_netlist_of_its_name(tmp_path):
    write_link(tmp_path).rename("ppm_apd")
    assert "amplifier" in invoke("check", "ppm_apd").stdout
    assert "a file with a further factor" in invoke("blocks", "amplifier", "--netlist", "ppm_apd").stdout


def test_every_block_is_listed_and_described():
    listing = invoke("blocks").stdout
    for name, block in library().items():
        page = invoke("blocks", name).stdout
        assert f"\n  {name} " in listing
        assert [word for word in (*block.parameters, *block.input_ports) if f"\n{word} " not in page] == []


def test_plot_overlays_files_of_both_formats():
    invoke("run", "bpsk_awgn", "--sweep", "ebn0_db=0,2", "--out", "first.json", "--plot", "one.png")
    invoke("run", "bpsk_awgn", "--sweep", "ebn0_db=1,3", "--out", "second.csv")
    assert invoke("plot", "first.json", "second.csv", "--out", "both.svg").returncode == 0
    assert Path("one.png").read_bytes().startswith(b"\x89PNG")
    assert all(f"{name} -->" in Path("both.svg").read_text() for name in ("first", "second"))


def test_a_netlist_and_a_result_file_of_format_1_still_serve():
    saved = berflow.load(DATA / "format_1.json")
    assert [row.parameters["signal_power"] for row in saved] == [10.8e-12, 11e-12]
    for then, now in zip(saved, berflow.run(DATA / "format_1.yaml"), strict=True):
        assert now.ber == pytest.approx(then.ber, rel=2 * then.relative_error, abs=0)


def test_a_small_run_imports_nothing_slow():
    script = "import sys, atexit, berflow.cli; atexit.register(lambda: print(*sys.modules)); berflow.cli.main()"
    command = [sys.executable, "-c", script, "run", "ppm_apd", "--method=mc", "--bits=100"]
    modules = set(subprocess.check_output(command, text=True).split())
    assert "berflow.cli.run" in modules
    assert not modules & {"rich", "pydantic", "matplotlib", "pandas", "distributed", "scipy.stats", "scipy.signal"}


def test_the_live_table_goes_to_a_terminals_stderr_alone():
    screen, terminal = pty.openpty()
    arguments = ("run", "bpsk_awgn", "--method=mc", "--bits=1e15", "--workers=1")
    with start(*arguments, stderr=terminal, env=os.environ | {"TERM": "xterm", "COLUMNS": "160"}) as process:
        os.close(terminal)
        shown = b""
        while b"running" not in shown:
            shown += os.read(screen, 4096)
        process.terminate()
        printed = process.stdout.read()
    os.close(screen)
    assert "interrupted" in printed
    assert "running" not in printed and "\x1b" not in printed


@pytest.mark.parametrize(
    ("values", "advice"), [("0:2:10", "0:10:6"), ("-2:0.5:4", "-2:4:13"), ("0:1:11", ""), ("0:14:8", ""), ("1,2", "")]
)
def test_a_range_written_as_in_matlab_is_warned_of(values, advice):
    done = invoke("run", "bpsk_awgn", "--sweep", f"ebn0_db={values}", "--max-time", "1e-9", "--method", "mc")
    assert [line.split()[-1] for line in done.stderr.splitlines() if "For steps" in line] == [f"{advice}."] * bool(
        advice
    )
