import os
import signal
import socket
import sys

import pytest
from distributed import Nanny
from distributed.process import AsyncProcess

import berflow
from berflow import BerflowError
from berflow.api import open_study
from berflow.studies import cluster
from berflow.studies.runner import open_runner
from berflow.studies.shipment import Packer
from support.command_line import invoke
from support.dask_cluster import dask_cluster
from support.plugin_link import write_link


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), workers=2) as address_and_workers:
        yield address_and_workers


def test_a_plugin_and_its_file_travel_and_a_killed_worker_changes_nothing(running, tmp_path):
    address, workers = running
    link = write_link(tmp_path)
    study = open_study(link, None, None, bits=3e7)
    expected = berflow.run(link, bits=3e7, workers=1)[0]

    def kill_a_worker(row):
        if row and 0 < row.bits < expected.bits:
            workers[0].kill()
        for file in (tmp_path / "parts").iterdir():  # so the workers can only use what was sent to them
            file.unlink()

    with open_runner(study, address) as runner:
        assert runner.estimate(study.diagram({}), "errors", study.settings, on_progress=kill_a_worker) == expected
    assert workers[0].poll() is not None


def test_a_sweep_that_stops_on_accuracy_gives_the_result_of_one_thread(running):
    options = {"sweep": {"signal_power": "11pW,12.5pW"}, "accuracy": 0.03}
    assert berflow.run("ppm_apd", cluster=running[0], **options) == berflow.run("ppm_apd", workers=1, **options)


def test_the_files_of_points_that_only_the_saved_run_names_travel_too(running, tmp_path, monkeypatch):
    link, out, other = write_link(tmp_path), tmp_path / "r.json", tmp_path / "parts/other.txt"
    other.write_text("0.7")
    sweep = {"amplifier.loss": ["parts/other.txt"]}
    berflow.run(link, sweep=sweep, bits=100, out=out)
    expected, pack = berflow.run(link, sweep=sweep, bits=200), Packer.pack

    def pack_and_remove(self, task):
        other.unlink(missing_ok=True)
        return pack(self, task)

    monkeypatch.setattr(Packer, "pack", pack_and_remove)
    assert berflow.run(link, bits=200, out=out, resume=True, cluster=running[0]) == expected


def test_an_error_in_a_plugin_comes_back_with_its_place(running, tmp_path):
    with pytest.raises(BerflowError, match=r"amplifier\.py:16: .*it broke"):
        berflow.run(write_link(tmp_path), {"gain": 13}, cluster=running[0])


def test_another_version_is_refused(running, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99.0")
    with pytest.raises(BerflowError, match=f"has berflow {berflow.__version__}, and this run uses 99.0"):
        berflow.run("bpsk_awgn", cluster=running[0])


def test_a_local_cluster_starts_by_itself_and_its_workers_never_see_ctrl_c(monkeypatch):
    async def start_and_press_ctrl_c(self):
        await start(self)
        started.append(self.pid)
        assert len(started) == 1, "the worker died"
        os.kill(self.pid, signal.SIGINT)

    start, started = AsyncProcess.start, []
    monkeypatch.setattr(AsyncProcess, "start", start_and_press_ctrl_c)
    options = {"parameters": {"ebn0_db": 8}, "method": "splitting", "accuracy": 0.3, "workers": 1}
    assert berflow.run("bpsk_awgn", cluster="local", **options) == berflow.run("bpsk_awgn", **options)
    assert len(started) == 1
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_local_workers_are_told_to_serve_http_on_loopback(monkeypatch):
    """Left to itself, Dask before 2025.1 serves it on every interface."""

    def note_and_stop(self, *_, **options):
        told.append((options["host"], options["dashboard_address"]))
        raise BerflowError("seen")

    told = []
    monkeypatch.setattr(Nanny, "__init__", note_and_stop)
    with pytest.raises((BerflowError, RuntimeError)):
        berflow.run("bpsk_awgn", cluster="local", workers=1)
    assert set(told) == {("127.0.0.1", "127.0.0.1:0")}


def test_an_unreachable_scheduler_gets_one_message(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = invoke("run", "bpsk_awgn", "--cluster", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert done.returncode == 2
    assert done.stderr.startswith("error: cannot reach a Dask scheduler")


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "berflow.studies.cluster")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BerflowError, match=r"berflow\[cluster\]"):
        berflow.run("bpsk_awgn", cluster="local")
