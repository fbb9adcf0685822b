import fcntl
import json
import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings

import berflow
from berflow import BerflowError
from berflow.api import QuietWatcher
from berflow.studies import checkpoint, sweep
from berflow.studies.runner import Runner
from support.command_line import invoke, run_with_kills, start, wait_until
from support.mutations import mutated_json
from support.plugin_link import write_link

GAINS = {"gain": [1, 1.5, 2]}


@pytest.fixture(autouse=True)
def in_a_folder_with_the_link(tmp_path, monkeypatch):
    monkeypatch.chdir(write_link(tmp_path / "study").parent)


def run(sweep=GAINS, **options):
    return berflow.run("link.yaml", sweep=sweep, **options)


def interrupt(monkeypatch, **options):
    monkeypatch.setenv("INTERRUPT_AT_GAIN", "1.5")
    with pytest.raises(KeyboardInterrupt):
        run(accuracy=0.01, **options)


def outputs():
    return sorted(set(os.listdir()) - {"link.yaml", "parts"})


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


@pytest.mark.parametrize("name", ["r.json", "r.csv"])
def test_a_finished_run_leaves_one_file_with_its_rows(name):
    assert run(out=name) == berflow.load(name)
    assert outputs() == [name]


@pytest.mark.parametrize("name", ["r.json", "r.csv"])
def test_an_interrupted_run_resumes_to_the_uninterrupted_result(monkeypatch, name):
    interrupt(monkeypatch, out=name)
    assert [row.stopped for row in berflow.load(name)] == ["accuracy", "interrupted"]
    monkeypatch.setenv("FAIL_AT_GAIN", "1.0")  # which is done, and must not run again
    resumed = run(accuracy=0.01, out=name, resume=True)
    monkeypatch.delenv("FAIL_AT_GAIN")
    assert resumed == run(accuracy=0.01)
    assert berflow.load(name) == resumed


def test_an_interrupt_between_two_points_shows_in_the_file(monkeypatch):
    def interrupt_after_one(self, header, finished, current, total):
        if finished:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(QuietWatcher, "progress", interrupt_after_one)
        run(out="r.json")
    assert [(row.stopped, row.trusted) for row in berflow.load("r.json")] == [
        ("accuracy", True),
        ("interrupted", False),
    ]
    assert run(out="r.json", resume=True) == run()


def test_a_large_sweep_forgets_the_sums_of_finished_points_and_still_tightens(monkeypatch):
    monkeypatch.setattr(sweep, "FINISHED_LEDGER_BYTES", 200)
    run(accuracy=0.1, out="r.json")
    assert [bool(job["ledger"]) for job in json.loads(Path("r.json").read_text())["jobs"]] == [True, False, False]
    assert run(accuracy=0.02, out="r.json", resume=True) == run(accuracy=0.02)


def test_resuming_without_the_sweep_finishes_it(monkeypatch):
    interrupt(monkeypatch, out="r.json")
    assert run(None, accuracy=0.01, out="r.json", resume=True) == run(accuracy=0.01)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"accuracy": 0.1}, {"accuracy": 0.01}),
        ({"bits": 300_000}, {"bits": 1_000_000}),
        ({"bits": 1_000_000}, {"bits": 1000}),
        ({"bits": 1000}, {"accuracy": 0.02}),
        ({"accuracy": 0.01}, {"bits": 1000}),
        ({"accuracy": 0.01, "max_time": 1e-4}, {"accuracy": 0.01}),
        ({"sweep": {"gain": [1.5]}}, {}),
        ({"sweep": None}, {"sweep": {"gain": "1:2:3"}}),
        ({"sweep": None, "parameters": {"gain": 2}}, {}),
        ({}, {"sweep": {"sigma": [0.5, 0.6]} | GAINS}),
    ],
    ids=str,
)
def test_resuming_with_another_goal_equals_a_fresh_run(before, after):
    run(out="r.json", **before)
    assert run(out="r.json", resume=True, **after) == run(**after) == berflow.load("r.json")


@pytest.mark.parametrize(
    ("netlist", "method"),
    [("ppm_apd", "auto"), ("ppm_shift_up", "importance"), ("bpsk_awgn", "splitting"), ("bpsk_awgn", "mixture")],
)
def test_a_weighted_method_tightens_to_the_result_of_a_fresh_run(netlist, method):
    parameters = {"ebn0_db": 8} if netlist == "bpsk_awgn" else {"signal_power": "11.4 pW"}
    loose = berflow.run(netlist, parameters, method=method, accuracy=0.3, out="r.json")
    tight = berflow.run(
        netlist, parameters, method=method, accuracy=0.8 * loose.relative_error, out="r.json", resume=True
    )
    assert tight.trials > loose.trials
    assert tight == berflow.run(netlist, parameters, method=method, accuracy=0.8 * loose.relative_error)


def test_points_that_a_resume_does_not_name_are_kept():
    run({"gain": [1, 1.5]}, out="r.json")
    run({"gain": [2]}, out="r.json", resume=True)
    assert run({"gain": [1.5]}, out="r.json", resume=True)[-1].parameters["gain"] == 1.5
    assert sorted(berflow.load("r.json"), key=lambda row: row.parameters["gain"]) == list(run())


def test_comments_workers_and_the_folder_do_not_stop_a_resume(tmp_path, monkeypatch):
    first = run(out="r.json")
    edit("link.yaml", "blocks:", "# a remark\nblocks:")
    monkeypatch.chdir(shutil.copytree(".", tmp_path / "elsewhere"))
    assert [row.seconds for row in run(out="r.json", resume=True, workers=3)] == [row.seconds for row in first]


@pytest.mark.parametrize(
    ("change", "options", "named"),
    [
        (("link.yaml", "sigma: 0.5", "sigma: 0.6"), {}, "noise.sigma has changed from 0.5 to 0.6"),
        (("link.yaml", "type: slicer", "type: slicer, threshold: 0.1"), {}, "slicer.threshold is new"),
        (("link.yaml", "amplifier -> noise", "noise -> amplifier"), {}, "the wire into noise.in has changed"),
        (("link.yaml", "gain: $gain", "gain: $gain^2"), {}, "other values than they did at .*1.5"),
        (("parts/amplifier.py", "factor * samples", "factor * -samples"), {}, "parts/amplifier.py has changed"),
        (("parts/loss.txt", "0.5", "0.4"), {}, "parts/loss.txt has changed"),
        (None, {"parameters": {"sigma": 1}, "sweep": {"gain": [7]}}, "parameter sigma has changed from 0.5 to 1"),
        (None, {"seed": 1}, "seed has changed from 0 to 1"),
        (None, {"method": "auto"}, "method has changed from mc to auto"),
    ],
)
def test_a_resume_after_a_change_is_refused_and_names_it(change, options, named):
    run(out="r.json")
    saved = Path("r.json").read_bytes()
    if change:
        edit(*change)
    with pytest.raises(BerflowError, match=f"r.json: cannot resume: .*{named}"):
        run(out="r.json", resume=True, **options)
    assert Path("r.json").read_bytes() == saved


def test_a_resume_by_an_earlier_version_than_the_files_is_refused_whatever_state_that_kept():
    run(out="r.json")
    edit("r.json", f'"version": "{berflow.__version__}"', '"version": "99.0"')
    edit("r.json", '"ledger"', '"sums"')
    with pytest.raises(BerflowError, match=r"later version of berflow saved it: 99\.0"):
        run(out="r.json", resume=True)


def test_files_without_state_cannot_be_resumed():
    run(out="r.csv").save("r.json")
    for name, cause in (("r.csv", "only in a .json file"), ("r.json", "not the state"), (None, "no file to resume")):
        with pytest.raises(BerflowError, match=cause):
            run(out=name, resume=True)


@pytest.mark.parametrize("name", ["r.json", "r.csv"])
def test_a_failing_run_spares_the_earlier_file_and_keeps_its_own_progress(monkeypatch, name):
    Path(name).write_text("earlier")
    monkeypatch.setattr(checkpoint, "SHORTEST_PAUSE", 0)
    monkeypatch.setenv("FAIL_AT_GAIN", "2.0")
    done = invoke("run", "link.yaml", "--sweep", "gain=1,1.5,2", "--out", name)
    assert (done.returncode, Path(name).read_text()) == (2, "earlier")
    assert "it broke (at gain = 2)" in done.stderr
    assert done.stdout.count("accuracy") == 2

    monkeypatch.setenv("FAIL_AT_GAIN", "1.0")
    assert len(run(out=name, resume=True)) == len(berflow.load(name)) == 3


@pytest.mark.parametrize("seed", [0, 1])
def test_the_earlier_file_can_still_be_resumed_after_another_run_failed(seed):
    earlier = run(out="r.json")
    with pytest.raises(BerflowError, match="it broke"):
        run({"gain": [1, 13]}, seed=seed, out="r.json")
    assert outputs() == ["r.json", "r.json.progress"]
    assert run(out="r.json", resume=True) == earlier


def test_an_interrupted_run_keeps_the_file_that_it_replaces(monkeypatch):
    Path("r.json").write_text("earlier")
    interrupt(monkeypatch, out="r.json")
    assert Path("r.old.json").read_text() == "earlier"
    assert berflow.load("r.json")[-1].stopped == "interrupted"
    assert outputs() == ["r.json", "r.old.json"]


def test_a_run_interrupted_before_it_knows_anything_leaves_the_earlier_file_in_place(monkeypatch):
    def interrupt_and_set_up(*arguments):
        os.kill(os.getpid(), signal.SIGINT)
        assert arguments[0].interrupt.wait(60)
        return set_up(*arguments)

    set_up = Runner.set_up
    monkeypatch.setattr(Runner, "set_up", interrupt_and_set_up)
    Path("r.json").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        run(out="r.json")
    assert (Path("r.json").read_text(), outputs()) == ("earlier", ["r.json", "r.json.progress"])


def test_a_file_system_without_locks_does_not_stop_a_run(monkeypatch):
    def unsupported(*_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert (run(out="r.json"), outputs()) == (berflow.load("r.json"), ["r.json"])


def test_a_full_disk_leaves_the_last_good_file_and_the_printed_results(monkeypatch):
    good = run({"gain": [1]}, out="r.json")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(checkpoint, "SHORTEST_PAUSE", 0)
    done = invoke("run", "link.yaml", "--sweep", "gain=1,1.5,2", "--out", "r.json", "--resume", "--json")
    assert done.returncode == 2
    assert done.stderr.count("No space left") == 2
    assert len(json.loads(done.stdout)["results"]) == 3
    assert (berflow.load("r.json"), outputs()) == (good, ["r.json"])


def test_the_netlist_is_never_the_output():
    Path("link.json").write_text(Path("link.yaml").read_text())
    with pytest.raises(BerflowError, match="the run reads this file"):
        berflow.run("link.json", out="link.json")


def test_a_data_file_of_any_point_is_never_the_output():
    Path("parts/loss.csv").write_text("0.7")
    with pytest.raises(BerflowError, match="the run reads this file"):
        run({"amplifier.loss": ["parts/loss.txt", "parts/loss.csv"]}, out="parts/loss.csv")


def test_a_damaged_file_resumes_or_is_refused():
    run({"gain": [1, 1.5]}, bits=100, out="r.json")

    @settings(derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck))
    @given(mutated_json(json.loads(Path("r.json").read_text())))
    def resume(document):
        Path("r.json").write_text(json.dumps(document))
        done = invoke("run", "link.yaml", "--sweep", "gain=1.5,2", "--bits", 200, "--out", "r.json", "--resume")
        assert done.returncode == 0 or (done.returncode == 2 and "r.json" in done.stderr)

    resume()


def test_a_run_keeps_others_from_its_file_and_ctrl_c_ends_it_with_what_it_has():
    out = Path("r.json")
    with start("run", "link.yaml", "--bits", "1e15", "--out", out, "--json") as process:
        wait_until(lambda: out.exists() and berflow.load(out))
        second = invoke("run", "link.yaml", "--out", out)
        process.send_signal(signal.SIGINT)
        printed, messages = process.communicate()
    [row] = json.loads(printed)["results"]
    assert (process.returncode, row["stopped"]) == (130, "interrupted")
    assert row["bits"] == berflow.load(out).bits > 0
    assert "--resume" in messages
    assert (second.returncode, outputs()) == (2, ["r.json"])
    assert "r.json: another run is writing this file" in second.stderr


def test_a_killed_sweep_resumes_to_the_uninterrupted_result():
    # The bits that one worker counts in a quarter of a second, so that the first kill hits on any machine.
    bits = run(None, bits=1e15, max_time=0.25, workers=1).bits
    arguments = ["link.yaml", "--sweep=gain=1,1.5,2", f"--bits={bits}", "--workers=1"]
    assert run_with_kills(arguments, Path("r.json"), kills=2, longest_wait=0.05) >= 1
    assert berflow.load("r.json") == run(bits=bits)
