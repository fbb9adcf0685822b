"""Runs the `berflow` command, in this process or in its own."""

import contextlib
import io
import json
import random
import subprocess
import sys
import time
from unittest import mock

import berflow
from berflow.cli import main

COMMAND = [sys.executable, "-m", "berflow"]


def invoke(*arguments):
    """Saves the second that a new interpreter takes."""
    stdout, stderr = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    code = 0
    with (
        mock.patch.object(sys, "argv", ["berflow", *map(str, arguments)]),
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        try:
            main()
        except SystemExit as leaving:
            code = leaving.code
    stdout.seek(0)
    return subprocess.CompletedProcess(arguments, code, stdout.read(), stderr.getvalue())


def json_rows(*arguments):
    done = invoke("run", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["results"]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def run_with_kills(arguments, out, kills, longest_wait, seed=0):
    """Kill a run at a random moment after it has saved, and resume it, again and again. Returns how many kills hit."""
    moments, hits = random.Random(seed), 0

    def stamp():
        return out.stat().st_mtime_ns if out.exists() else None

    for attempt in range(kills + 1):
        before = stamp()
        with start("run", *arguments, "--out", out, "--resume") as process:
            if attempt < kills:
                wait_until(lambda: stamp() != before or process.poll() is not None)  # noqa: B023
                time.sleep(moments.uniform(0, longest_wait))
                process.kill()
            _, complaint = process.communicate()
        assert process.returncode <= 0, complaint
        berflow.load(out)
        if process.returncode == 0:
            break
        hits += 1
    return hits
