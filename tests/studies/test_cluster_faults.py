"""Machines that differ, die or freeze. Limits are made short only after the run has begun, so load cannot trip them."""

import signal
import sys
import types
from pathlib import Path

import pytest

import berflow
from berflow import BerflowError
from berflow.api import open_study
from berflow.estimators.core import driver
from berflow.studies import cluster as joining
from berflow.studies import cluster_watch, shipment
from berflow.studies.runner import open_runner
from berflow.studies.sweep import run_sweep
from support.command_line import invoke, start, wait_until
from support.plugin_link import write_link
from support.small_cluster import small_cluster

SHORT = {"method": "mc", "bits": 300_000}
ENDLESS = {"method": "mc", "bits": 1e15, "max_time": 100}
OTHER_PYTHON = f"3.{sys.version_info.minor + 1}.0.final.0"


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_watch, "TICK_SECONDS", 0.05)
    monkeypatch.setattr(cluster_watch, "CALM_SECONDS", 0.1)
    monkeypatch.setattr(driver, "REPORT_SECONDS", 0)
    with small_cluster(tmp_path / "dask") as running:
        running.first = running.add_a_worker()
        yield running


def run_until(cluster, mishap, out=None, **options):
    """The outcome of a run in which `mishap` is called once, after the first batch."""
    waiting = [mishap]

    def progress(_header, _finished, current, _total):
        if current and waiting:
            waiting.pop()()

    watcher = types.SimpleNamespace(progress=progress, notify=print)
    outcome = run_sweep(open_study("bpsk_awgn", None, None, **options), watcher, out=out, cluster=cluster.address)
    assert not waiting
    return outcome


def note_code(server, names):
    """The list to which each request that carries code is added."""
    asked = []
    for name in names:
        server.handlers[name] = lambda name=name, **_: asked.append(name)
    return asked


def test_a_scheduler_with_another_python_gets_no_code(cluster):
    versions = cluster.scheduler.versions()
    versions["host"]["python"] = OTHER_PYTHON
    cluster.scheduler.handlers["versions"] = lambda **_: versions
    asked = note_code(cluster.scheduler, ["run_function", "register_worker_plugin"])
    done = invoke("run", "bpsk_awgn", "--cluster", cluster.address)
    assert (done.returncode, asked) == (2, [])
    assert done.stderr.startswith(f"error: the scheduler has Python 3.{sys.version_info.minor + 1}, and this run")


def test_a_worker_with_another_python_gets_no_code(cluster):
    other = cluster.add_a_worker()
    cluster.scheduler.workers[other.address].versions["host"]["python"] = OTHER_PYTHON
    asked = note_code(other, ["run", "plugin-add"])
    with pytest.raises(BerflowError, match=f"the worker {other.address} has Python"):
        berflow.run("bpsk_awgn", cluster=cluster.address)
    assert (asked, other.state.executed_count) == ([], 0)


def test_a_later_patch_of_python_will_do(cluster):
    cluster.scheduler.workers[cluster.first.address].versions["host"]["python"] = f"3.{sys.version_info.minor}.99.rc.1"
    assert berflow.run("bpsk_awgn", cluster=cluster.address, **SHORT) == berflow.run("bpsk_awgn", **SHORT)


@pytest.mark.parametrize(
    ("name", "stand_in", "words"),
    [
        ("python_version", lambda: OTHER_PYTHON, "has Python"),
        ("__version__", "99.0", "has berflow 99.0"),
        ("surroundings", lambda _: "other", "would build parts/amplifier.py with other headers"),
    ],
)
def test_a_worker_that_joins_later_checks_itself_first(cluster, tmp_path, monkeypatch, name, stand_in, words):
    study = open_study(write_link(tmp_path), None, None, **SHORT)
    with open_runner(study, cluster.address) as runner:
        cluster.kill(cluster.first)
        monkeypatch.setattr(shipment, name, stand_in)
        monkeypatch.setattr(shipment.Shipment, "_unpack", lambda *_: 1 / 0)
        later = cluster.add_a_worker()
        with pytest.raises(BerflowError, match=f"the worker {later.address} {words}"):
            runner.estimate(study.diagram({}), "errors", study.settings)


@pytest.mark.parametrize(("bits", "deaths"), [(100, 9), (300_000, 5)])
def test_a_batch_outlives_more_workers_than_dask_allows(cluster, bits, deaths):
    cluster.deaths_to_come, options = deaths, SHORT | {"bits": bits}
    assert berflow.run("bpsk_awgn", cluster=cluster.address, **options) == berflow.run("bpsk_awgn", **options)
    assert cluster.deaths_to_come == 0


def test_a_batch_that_kills_every_worker_ends_the_run(cluster):
    cluster.deaths_to_come = 100
    with pytest.raises(BerflowError, match="12 workers died on the same batch"):
        berflow.run("bpsk_awgn", cluster=cluster.address, method="mc", bits=100)
    assert cluster.deaths_to_come == 88


def test_a_run_goes_on_when_a_worker_comes_after_the_last_has_gone(cluster):
    def replace():
        cluster.kill(cluster.first)
        cluster.add_a_worker()

    assert list(run_until(cluster, replace, **SHORT).rows) == list(berflow.run("bpsk_awgn", **SHORT))


def lose_the_workers(cluster):
    cluster.kill(cluster.first)


def freeze_the_scheduler(cluster):
    cluster.machine.freeze()


MISHAPS = [(lose_the_workers, "every worker has gone"), (freeze_the_scheduler, "scheduler has not answered")]


@pytest.mark.parametrize(("mishap", "words"), MISHAPS)
def test_a_cluster_that_does_no_more_work_ends_the_run_with_its_progress_saved(
    cluster, tmp_path, monkeypatch, mishap, words
):
    def strike():
        mishap(cluster)
        monkeypatch.setattr(cluster_watch, "NO_WORKER_SECONDS" if "worker" in words else "PATIENCE_SECONDS", 0.2)

    outcome = run_until(cluster, strike, tmp_path / "r.json", **ENDLESS)
    assert words in outcome.failure.cause
    assert "--resume" in outcome.failure.cure
    assert berflow.load(tmp_path / "r.json").bits > 0


@pytest.mark.parametrize(("mishap", "words"), MISHAPS)
def test_the_cluster_is_blamed_if_time_runs_out_first(cluster, monkeypatch, mishap, words):
    def strike():
        mishap(cluster)
        wait_until(lambda: getattr(watches[0], "_deserted" if "worker" in words else "_unanswered") > 0.2)
        monkeypatch.setattr(driver.Driver, "_must_halt", lambda self: setattr(self, "halted", "time") or True)

    watches, run = [], cluster_watch.Watch.run
    monkeypatch.setattr(cluster_watch.Watch, "run", lambda self: watches.append(self) or run(self))
    outcome = run_until(cluster, strike, **ENDLESS)
    assert words in outcome.failure.cause
    assert not any(row.stopped == "time" for row in outcome.rows)


def test_ctrl_c_ends_a_run_whose_scheduler_is_frozen(cluster):
    def strike():
        cluster.machine.freeze()
        signal.raise_signal(signal.SIGINT)

    outcome = run_until(cluster, strike, **ENDLESS)
    assert (outcome.failure, outcome.rows[0].stopped, cluster.machine.is_frozen) == (None, "interrupted", True)


def test_a_scheduler_that_is_frozen_from_the_start_is_not_waited_for(cluster, monkeypatch):
    monkeypatch.setattr(joining, "CONNECT_SECONDS", 0.1)
    cluster.machine.freeze()
    done = invoke("run", "bpsk_awgn", "--cluster", cluster.address)
    assert (done.returncode, cluster.machine.is_frozen) == (2, True)
    assert done.stderr.startswith("error: cannot reach a Dask scheduler")


def test_a_scheduler_that_freezes_during_the_checks_is_not_waited_for(cluster, monkeypatch):
    def freeze_and_check(*arguments):
        cluster.machine.freeze()
        monkeypatch.setattr(cluster_watch, "PATIENCE_SECONDS", 0.2)
        check(*arguments)

    check = joining.check_python
    monkeypatch.setattr(joining, "check_python", freeze_and_check)
    with pytest.raises(BerflowError, match="scheduler has not answered"):
        berflow.run("bpsk_awgn", cluster=cluster.address)


def test_a_broken_connection_ends_the_run(cluster):
    outcome = run_until(cluster, cluster.cut_off_the_clients, **ENDLESS)
    assert "connection to the Dask scheduler was lost" in outcome.failure.cause


def test_a_scheduler_that_has_forgotten_the_run_ends_it(cluster):
    def forget():
        [name] = [name for name in cluster.scheduler.handlers if name.startswith("berflow")]
        cluster.scheduler.handlers[name] = lambda **_: None  # as Dask answers a request that it does not know

    assert "connection to the Dask scheduler was lost" in run_until(cluster, forget, **ENDLESS).failure.cause


def test_a_frozen_worker_holds_nothing_up(cluster, monkeypatch):
    frozen = cluster.add_a_worker(cluster.second_machine)
    monkeypatch.setattr(cluster_watch, "SILENT_WORKER_SECONDS", 0.3)
    study = open_study("bpsk_awgn", None, None, **SHORT)
    with open_runner(study, cluster.address) as runner:
        cluster.second_machine.freeze()
        row = runner.estimate(study.diagram({}), "errors", study.settings)
    assert (row, frozen.state.executed_count) == (berflow.run("bpsk_awgn", **SHORT)[0], 0)


def test_a_killed_client_leaves_nothing_for_later_workers(cluster, tmp_path):
    def copies():
        return list(Path(cluster.first.local_directory).glob("berflow-*"))

    before = set(cluster.scheduler.plugins), set(cluster.scheduler.handlers)
    with start("run", write_link(tmp_path), "--bits", "1e15", "--cluster", cluster.address) as client:
        try:
            wait_until(copies)
        finally:
            client.kill()
    wait_until(lambda: not (cluster.scheduler.worker_plugins.keys() - {"shuffle"} or copies()))
    assert (set(cluster.scheduler.plugins), set(cluster.scheduler.handlers)) == before
    assert not any(name.startswith("berflow") for name in cluster.add_a_worker().plugins)
