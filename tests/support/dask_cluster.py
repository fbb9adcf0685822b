"""A real Dask scheduler and its workers, as separate processes on loopback."""

import contextlib
import json
import os
import subprocess
import sys

from distributed import Client

from support.command_line import wait_until


@contextlib.contextmanager
def dask_cluster(folder, workers):
    """Yields the scheduler's address and the workers' processes."""
    processes = []
    contact = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(folder)}

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", str(contact)]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0")
        for _ in range(workers):
            launch("worker", "--nthreads", "1", "--no-nanny")
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
