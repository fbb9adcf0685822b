import runpy

import pytest

from support.command_line import invoke


def test_what_it_writes_passes_its_own_tests(tmp_path):
    folder = tmp_path / "first" / "my link"
    done = invoke("new", folder)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, f"Next: berflow run '{folder}/link.yaml'")
    tests = [test for name, test in runpy.run_path(folder / "test_my_blocks.py").items() if name.startswith("test_")]
    assert len(tests) == 2
    for test in tests:
        test()


@pytest.mark.parametrize(("argument", "words"), [((), "exists"), (("my_blocks.py",), "cannot write")])
def test_it_overwrites_nothing(tmp_path, monkeypatch, argument, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_blocks.py").write_text("mine")
    done = invoke("new", *argument)
    assert done.returncode == 2 and words in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"my_blocks.py": "mine"}
