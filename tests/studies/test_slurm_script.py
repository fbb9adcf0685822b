"""Runs the manual's job script with real Dask, and with stand-ins for the commands of a SLURM cluster."""

import contextlib
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil

import berflow
from support.command_line import wait_until
from support.plugin_link import write_link

PAGE = Path(__file__).parents[2] / "docs/long-runs.md"
COMMANDS = {
    "hostname": "echo 127.0.0.1",
    "srun": 'while [ "${1#-}" != "$1" ]; do shift; done; exec "$@"',
    "dask": f'exec {shlex.quote(sys.executable)} -m dask "$@"',
    "berflow": f'exec {shlex.quote(sys.executable)} -m berflow "$@"',
}


@contextlib.contextmanager
def batch_job(folder, port, **commands):
    """Yields the script's shell. As under SLURM, whatever the job leaves running is killed."""
    [script] = re.findall(r"```text\n(#!/bin/bash\n.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    assert script.count("8786") == 1
    assert script.count("--host ") == script.count("--dashboard-address 127.0.0.1:0") == 2  # or it must not be started
    (folder / "job.sh").write_text(script.replace("8786", str(port)))
    (folder / "bin").mkdir()
    for name, body in (COMMANDS | commands).items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / "bin" / name).chmod(0o755)
    path = f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "TMPDIR": str(folder), "SLURM_CPUS_ON_NODE": "1"}
    options = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(["bash", "job.sh"], **options) as job:
        try:
            yield job
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_the_job_gives_the_result_of_one_thread_and_saves_at_the_time_limit(tmp_path):
    link, out = write_link(tmp_path), tmp_path / "link.json"
    link.write_text(link.read_text() + "sweep: {gain: [1, 100]}\n")  # the second point makes no errors, so never ends

    def saved_bits():
        return sum(row.bits for row in berflow.load(out)[1:]) if out.exists() else 0

    with batch_job(tmp_path, free_port()) as job:
        wait_until(lambda: saved_bits() or job.poll() is not None)
        processes = psutil.Process(job.pid).children(recursive=True)
        sockets = [each for process in processes for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        job.terminate()
        assert job.wait(timeout=60) == 143
        printed = job.stdout.read1().decode()  # not to its end, since the workers hold it open
    finished, interrupted = berflow.load(out)
    assert finished == berflow.run(link, {"gain": 1}, workers=1)[0]
    assert (interrupted.stopped, interrupted.errors) == ("interrupted", 0)
    assert repr(berflow.load(out)) in printed  # so the file is from the very end, and no earlier save


def test_the_job_ends_if_its_scheduler_cannot_start(tmp_path):
    with batch_job(tmp_path, free_port(), dask="exit 1") as job:
        assert job.wait(timeout=60) == 1


def commands_on_the_page(name):
    return re.findall(rf"(?m)^(?:srun .*)?{name} .*", PAGE.read_text(encoding="utf-8").replace("\\\n", ""))


def test_no_documented_command_listens_on_every_interface():
    commands = commands_on_the_page("dask (?:scheduler|worker)")
    assert len(commands) == 4
    for command in commands:
        assert "--dashboard-address 127.0.0.1:0" in command
        assert "--host " in command


def test_the_job_has_its_nodes_memory_and_outlives_a_node():
    [job], [step] = commands_on_the_page("#SBATCH"), commands_on_the_page("srun")
    assert {"--mem=0", "--no-kill"} <= set(job.split())
    assert "--no-kill" in step.partition("dask")[0].split()
