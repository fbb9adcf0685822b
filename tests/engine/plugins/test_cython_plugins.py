import math
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import berflow
from berflow import BerflowError, parameter
from berflow.engine.contract.rig import Rig
from berflow.engine.kernels.streams import available_instruction_sets
from berflow.testing import check_block, load_plugin, run_block
from support.systems import assert_right, chain, experiment, measure
from support.user_blocks import variant

PLUGIN = Path(__file__).with_name("cython_blocks.pyx").resolve()
X = np.random.default_rng(0).normal(size=5001)
Z = X + 1j * X[::-1]
SMALL = """from berflow import Block

class Twice(Block):
    pass

cdef double twice(double x):
    return 2 * x
"""
HALF = "import berflow\nclass Half(berflow.Block):\n def process(self, x): return x / 2"
COUNT_ERRORS = """
import pickle, sys
with open(sys.argv[1], "rb") as file:
    print(pickle.load(file).count_errors((0,), 5000, 64).errors)
"""


@pytest.fixture
def blocks():
    return load_plugin(PLUGIN)


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True)


def output(process):
    text, _ = process.communicate()
    assert process.returncode == 0
    return text.strip()


@pytest.mark.parametrize("isa", available_instruction_sets())
def test_each_form_of_function(blocks, isa, monkeypatch):
    monkeypatch.setenv("BERFLOW_ISA", isa)
    np.testing.assert_array_equal(run_block(blocks["scale"], X, {"factor": -3}), -3 * X)
    np.testing.assert_allclose(run_block(blocks["smooth"], X), lfilter([1], [1, -0.5], X))
    np.testing.assert_allclose(run_block(blocks["taps"], X, {"taps": [1, 2, 3]}), lfilter([1, 2, 3], 1, X))
    np.testing.assert_array_equal(run_block(blocks["turn"], Z), 1j * Z)
    np.testing.assert_array_equal(run_block(blocks["sign"], X), X > 0)
    for offset in ({}, {"offset": X}):
        parts, left = run_block(blocks["split"], {"in": Z, "flip": X > 1, **offset})
        pairs = np.column_stack([X + offset.get("offset", 0), Z.imag / X])
        np.testing.assert_array_equal(parts, np.where(X[:, None] > 1, pairs[:, ::-1], pairs).ravel())
        np.testing.assert_array_equal(left, X < 0)


@pytest.mark.parametrize("name", ["scale", "laplace", "smooth", "taps", "turn", "sign"])
def test_they_keep_the_contract(blocks, name):
    check_block(blocks[name])


def test_a_deep_ber_through_compiled_noise_and_decider(blocks):
    netlist = chain({"type": "nrz_mapper"}, {"type": blocks["laplace"], "size": 1 / 18}, {"type": blocks["sign"]})
    assert_right(measure(netlist, accuracy=0.08), math.exp(-18) / 2, 0.08)


def test_state_needs_a_declared_memory(blocks):
    netlist = chain({"type": "nrz_mapper"}, {"type": blocks["latch"]}, {"type": "slicer"})
    assert "'b1' keeps state but declares no memory" in experiment(netlist).why_no_trials


@pytest.mark.parametrize("place", [0, 2500, 5000])
def test_nan_and_infinity_name_the_block(blocks, place):
    x = np.where(np.arange(len(X)) == place, 0, np.abs(X))
    with pytest.raises(BerflowError, match=r"block 'root'.*'out' holds NaN"):
        run_block(blocks["root"], x - 1e-9)
    with pytest.raises(BerflowError, match=r"block 'split'.*'parts' holds NaN or infinity"):
        run_block(blocks["split"], {"in": x + 1j, "flip": X > 1})


@pytest.mark.parametrize(
    ("name", "changes", "inputs", "words"),
    [
        ("scale", {"inputs": {"in": "complex"}}, Z, "Use double complex"),
        ("scale", {"outputs": {"out": "bit"}}, X, "the result"),
        ("scale", {"consumes": 2}, X, r"const double \*x"),
        ("scale", {"produces": 2}, X, "Make the function void"),
        ("scale", {"inputs": {"a": "real", "b": "real"}}, {"a": X, "b": X}, "an argument for each port"),
        ("scale", {"factor": parameter(None)}, X, "`factor` is None"),
        ("scale", {"factor": (1, 2)}, X, "a list needs a pointer"),
        ("laplace", {"normals": 0}, X, "draws none"),
        ("laplace", {"normals": 2}, X, r"const double \*normals"),
        ("smooth", {"start": lambda self: None}, X, "takes `pole`"),
        ("taps", {"prepare": lambda self: setattr(self, "count", 1.5)}, X, "`count` is 1.5"),
    ],
)
def test_a_function_that_does_not_fit_its_declaration(blocks, name, changes, inputs, words):
    with pytest.raises(BerflowError, match=words):
        run_block(variant(blocks[name], **changes), inputs)


def test_an_exception_in_a_method_names_its_line(blocks):
    with pytest.raises(BerflowError, match="ZeroDivisionError") as caught:
        run_block(blocks["taps"], X, {"taps": [1, -1]})
    assert caught.value.location.file == str(PLUGIN)
    assert "fails if" in PLUGIN.read_text().splitlines()[caught.value.location.line - 1]


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("2 * x", "Block(x)", 7, "libc.math"),
        ("double x", "x", 6, "argument 'x'"),
        ("double x", "float x", 6, "type 'float'"),
        ("x):", "x) except -1:", 6, "neither raise"),
        ("2 * x", "nonesuch(x)\ncdef extern from *:\n    double nonesuch(double) nogil", 7, "nonesuch"),
        ("pass", "size = {}['key']", 4, "KeyError"),
        ("twice", "doubled", None, "Twice has no per-sample function"),
    ],
)
def test_a_faulty_file_is_named_with_its_line(tmp_path, old, new, line, words):
    path = tmp_path / "my blocks.pyx"
    path.write_bytes(SMALL.replace(old, new).replace("\n", "\r\n").encode("utf-8-sig"))
    with pytest.raises(BerflowError, match=words) as caught:
        load_plugin(path)
    assert (caught.value.location.file, caught.value.location.line) == (str(path), line)
    assert list(tmp_path.iterdir()) == [path]


def test_no_compiler_and_no_cache(tmp_path, monkeypatch):
    (path := tmp_path / "mine.pyx").write_text(SMALL)
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(BerflowError, match="needs a C compiler, and there is no 'no-such-compiler'"):
        load_plugin(path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(path))
    with pytest.raises(BerflowError, match="XDG_CACHE_HOME"):
        load_plugin(path)


def test_an_installed_package_is_compiled_once_by_processes_that_race(tmp_path):
    (package := tmp_path / "parts").mkdir()
    (package / "__init__.py").touch()
    (package / "fast.pyx").write_text(SMALL)
    (package / "plain.py").write_text(HALF)
    (metadata := tmp_path / "parts-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: parts\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[berflow.blocks]\nfast = parts.fast\nhalf = parts.plain:Half\n")
    blocks = ({"type": name} for name in ("nrz_mapper", "twice", "twice", "half"))
    netlist = chain(*blocks, {"type": "slicer", "threshold": 1.9})
    environment = {"PYTHONPATH": f"{tmp_path}:{PLUGIN.parents[2]}", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    save = f"""
import pickle, sys, support.systems
with open(sys.argv[1], "wb") as file:
    pickle.dump(support.systems.experiment({netlist}), file)
"""
    for process in [python(save, tmp_path / name, **environment) for name in "ab"]:
        output(process)
    assert sorted(path.suffix for path in (tmp_path / "cache/berflow").iterdir()) == [".json", ".so"]
    assert output(python(COUNT_ERRORS, tmp_path / "a", **environment, PATH="")) == "0"  # with no compiler


def test_a_resume_notices_a_change_in_a_packages_cython_file(tmp_path):
    (source := tmp_path / "packaged.pyx").write_text(SMALL)
    blocks = {"type": "nrz_mapper"}, {"type": load_plugin(source)["twice"]}, {"type": "slicer"}
    settings = {"bits": 100, "out": tmp_path / "run.json"}
    berflow.run(chain(*blocks), **settings)
    berflow.run(chain(*blocks), **settings, resume=True)
    source.write_text(SMALL.replace("2 * x", "-x"))
    with pytest.raises(BerflowError, match="the code of twice has changed"):
        berflow.run(chain(*blocks), **settings, resume=True)


def test_plugins_follow_an_experiment_into_another_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(PLUGIN, tmp_path)
    Path("half.py").write_text(HALF)
    netlist = chain({"type": "nrz_mapper"}, {"type": "half"}, {"type": "laplace", "size": 0.5}, {"type": "sign"})
    here = experiment(netlist | {"plugins": [PLUGIN.name, "half.py"]})
    Path("pickled").write_bytes(pickle.dumps(here))
    assert int(output(python(COUNT_ERRORS, "pickled"))) == here.count_errors((0,), 5000, 64).errors > 800


def test_its_state_is_saved_and_restored(blocks):
    plan = experiment(chain({"type": "nrz_mapper"}, {"type": blocks["smooth"]}, {"type": "slicer"})).plan
    unbroken, restored = Rig(plan, "b1", firings=64, items=64).run_restored()
    np.testing.assert_array_equal(restored["out"], unbroken["out"])
