"""What travels to a Dask worker, and what the worker does with it."""

import functools
import io
import pickle
import shutil
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import cloudpickle  # type: ignore[import-untyped]
from distributed import Reschedule, Worker, WorkerPlugin, get_worker
from distributed.versions import get_system_info

from berflow.engine.base.cancel import cancellable
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.version import __version__
from berflow.engine.plugins.cython.includes import surroundings
from berflow.engine.plugins.loading import load_plugin
from berflow.studies.study import Point, Study, files_of

CACHED_TASKS = 4
SHIPMENT_SECONDS = 60  # that a first task may be ahead of its files

# The tallies of the batches up to the first that fails, that one's error, and the seconds that a batch took.
Outcome = tuple[list[Any], Exception | None, float]


class Packer:
    """Pickles tasks so that their files and plugin classes are found again in the worker's copy of the folder."""

    def __init__(self, study: Study, points: Iterable[Point]) -> None:
        diagrams = map(study.diagram, points)
        names = {path: study.relative(path) for diagram in diagrams for path in files_of(diagram)}
        plugins = study.diagram(next(study.points())).plugins
        files = {name: path.read_bytes() for path, name in names.items()}
        self.shipment = Shipment(files, {names[path]: surroundings(path) for path in plugins})
        self._references: dict[Any, tuple[str, str | None]] = {path: (name, None) for path, name in names.items()}
        for path in plugins:
            self._references |= {block: (names[path], name) for name, block in load_plugin(path).items()}

    def pack(self, task: Callable[[int], Any]) -> bytes:
        references = self._references

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, value: Any) -> tuple[str, str | None] | None:
                return references.get(value) if isinstance(value, Path | type) else None

        packed = io.BytesIO()
        Pickler(packed).dump(task)
        return packed.getvalue()


class Shipment(WorkerPlugin):
    """A run's files. Dask hands it to every worker, also to one that joins later."""

    def __init__(self, files: dict[str, bytes], plugins_surroundings: dict[str, str]) -> None:
        self.name = f"berflow-{uuid.uuid4().hex}"
        self.version = __version__
        self._python = python_version()
        self._files = files
        self._surroundings = plugins_surroundings

    def setup(self, worker: Worker) -> None:
        self.folder = Path(worker.local_directory, self.name).resolve()
        self.unpack = functools.lru_cache(CACHED_TASKS)(self._unpack)  # which plans a diagram once, not each time
        self._opening = threading.Lock()
        self._is_open = False

    def teardown(self, worker: Worker) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def open(self, where: str) -> None:
        """Done by the first task, whose failure reaches the client, and before any of the client's code is read."""
        check_python(python_version(), self._python, where)
        check_version(__version__, self.version, where)
        with self._opening:
            if not self._is_open:
                self._write_files(where)
                self._check_surroundings(where)
            self._is_open = True

    def _write_files(self, where: str) -> None:
        try:
            for name, content in self._files.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).write_bytes(content)
        except OSError as error:
            cause = f"{where} cannot keep the run's files in {self.folder.parent}: {error.strerror}"
            raise BerflowError(cause, "Start it with a --local-directory that has room.") from None

    def _check_surroundings(self, where: str) -> None:
        for name, needed in self._surroundings.items():
            if surroundings(self.folder / name) != needed:
                cause = f"{where} would build {name} with other headers or macros than this machine"
                cure = "Set CC, CPATH and PYTHONPATH alike everywhere, or keep the headers beside the plugin."
                raise BerflowError(cause, cure)

    def _unpack(self, packed: bytes) -> Callable[[int], Any]:
        folder = self.folder

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, reference: tuple[str, str | None]) -> Any:
                file, block = reference
                return folder / file if block is None else load_plugin(folder / file)[block]

        return Unpickler(io.BytesIO(packed)).load()


def python_version() -> str:
    return str(get_system_info()["python"])


def check_python(version: str, needed: str, where: str) -> None:
    """Bytecode changes with the second number of a version, and not with the third."""
    version, needed = (".".join(each.split(".")[:2]) for each in (version, needed))
    if version != needed:
        cause = f"{where} has Python {version}, and this run uses {needed}"
        raise BerflowError(cause, "Use the same version of Python everywhere.")


def check_version(version: str | None, needed: str, where: str) -> None:
    if version != needed:
        found = f"has berflow {version}" if version else "has no berflow"
        raise BerflowError(f"{where} {found}, and this run uses {needed}", "Install the same version everywhere.")


def run_bundle(shipment_name: str, packed: bytes, batches: Sequence[int]) -> Outcome:
    worker = get_worker()
    shipment = _arrived(worker, shipment_name)
    shipment.open(f"the worker {worker.address}")
    tallies, failure, started = [], None, time.monotonic()
    try:
        task = shipment.unpack(packed)
        started = time.monotonic()
        with cancellable(_Released(worker)):
            for batch in batches:
                tallies.append(task(batch))
    except Reschedule:
        raise
    except Exception as error:
        failure = error
        if isinstance(error, BerflowError) and error.location:
            location = replace(error.location, file=error.location.file.removeprefix(f"{shipment.folder}/"))
            failure = BerflowError(error.cause, error.cure, location)
    return tallies, failure, (time.monotonic() - started) / max(len(tallies), 1)


def _arrived(worker: Worker, name: str) -> Shipment:
    deadline, released = time.monotonic() + SHIPMENT_SECONDS, _Released(worker)
    while not hasattr(shipment := worker.plugins.get(name), "_is_open"):  # which the set-up makes last
        if released.is_set() or time.monotonic() > deadline:
            cure = "See its log, and check that the scheduler can reach it."
            raise BerflowError(f"the run's files have not reached the worker {worker.address}", cure)
        time.sleep(0.01)
    return cast(Shipment, shipment)


class _Released(threading.Event):
    """Set once nobody waits for the current task. Dask itself lets a running task go on to its end."""

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._task = worker.state.tasks[worker.get_current_task()]

    def is_set(self) -> bool:
        if self._task.state == "cancelled":
            # Dask may still revive the task, and would then pass off the cut-short bundle as its result.
            raise Reschedule
        return False
