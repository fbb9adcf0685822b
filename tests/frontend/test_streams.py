import contextlib
import io
import os
import sys
from unittest import mock

import pytest

from berflow.cli import main
from berflow.text import aligned
from support.command_line import invoke

UNTRUSTED_RUN = ("run", "ppm_apd", "--max-time=1e-9")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def exit_code(arguments, stdout, stderr):
    with mock.patch.multiple(sys, argv=["berflow", *arguments], stdout=stdout, stderr=stderr):
        try:
            main()
        except SystemExit as leaving:
            return leaving.code
    return 0


def pipe_with_no_reader():
    reader, writer = os.pipe()
    os.close(reader)
    return open(writer, "w", buffering=1)


def test_a_reader_that_has_gone_loses_the_run_nothing():
    with pipe_with_no_reader() as stdout, pipe_with_no_reader() as stderr:
        assert exit_code([*UNTRUSTED_RUN, "--plot=ber.svg"], stdout, stderr) == 0
    assert os.listdir() == ["ber.svg"]


@pytest.mark.parametrize("arguments", [["blocks"], ["netlists", "dpsk"], ["run", "--help"], UNTRUSTED_RUN])
def test_a_full_stdout_gets_a_message(arguments):
    with open("/dev/full", "w") as full:
        assert exit_code(arguments, full, stderr := io.StringIO()) == 2
    assert stderr.getvalue().startswith("error: cannot write to stdout: No space left")


def test_a_closed_stream_is_no_error_and_warnings_stay_out_of_the_results():
    assert exit_code(["--version"], None, io.StringIO()) == 0
    assert exit_code([*UNTRUSTED_RUN, "--json"], stdout := io.StringIO(), None) == 0
    assert stdout.getvalue().rstrip().endswith("}")


def test_a_current_folder_that_was_deleted_gets_a_message(tmp_path):
    os.mkdir("gone")
    with contextlib.chdir("gone"):
        os.rmdir(tmp_path / "gone")
        done = invoke("run", "bpsk_awgn", "--out=ber.json")
    assert (done.returncode, done.stderr.splitlines()[0]) == (2, "error: the current folder no longer exists")


@pytest.mark.parametrize("arguments", [["blocks"], ["blocks", "ppm_encoder"], ["netlists"], ["report", "--help"]])
def test_listings_fit_a_narrow_terminal_and_lose_no_word(arguments, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    assert exit_code(arguments, terminal, io.StringIO()) == 0
    assert [line for line in terminal.getvalue().splitlines() if len(line) > 70 and "berflow " not in line] == []
    assert "".join(terminal.getvalue().split()) == "".join(invoke(*arguments).stdout.split())


def test_a_last_column_with_no_room_goes_below_its_row():
    assert aligned([("a" * 25, "two words"), ("b", "x")], width=30) == ["a" * 25 + "\n    two words", f"{'b':27}x"]
