"""What travels to a Dask worker, and what the worker does with it."""

import functools
import io
import pickle
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import cloudpickle  # type: ignore[import-untyped]
from distributed import Reschedule, Worker, WorkerPlugin, get_worker

from berflow.engine.base.cancel import cancellable
from berflow.engine.base.errors import BerflowError
from berflow.engine.base.version import __version__
from berflow.engine.plugins.loading import load_plugin
from berflow.studies.study import Point, Study, files_of

CACHED_TASKS = 4


class Packer:
    """Pickles tasks so that their files and plugin classes are found again in the worker's copy of the folder."""

    def __init__(self, study: Study, points: Iterable[Point]) -> None:
        diagrams = map(study.diagram, points)
        names = {path: study.relative(path) for diagram in diagrams for path in files_of(diagram)}
        self.shipment = Shipment({name: path.read_bytes() for path, name in names.items()})
        self._references: dict[Any, tuple[str, str | None]] = {path: (name, None) for path, name in names.items()}
        for path in study.diagram(next(study.points())).plugins:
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

    def __init__(self, files: dict[str, bytes]) -> None:
        self.name = f"berflow-{uuid.uuid4().hex}"
        self.version = __version__
        self._files = files

    def setup(self, worker: Worker) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="berflow-", dir=worker.local_directory)).resolve()
        for name, content in self._files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)
        self.unpack = functools.lru_cache(CACHED_TASKS)(self._unpack)  # which plans a diagram once, not each time

    def teardown(self, worker: Worker) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _unpack(self, packed: bytes) -> Callable[[int], Any]:
        folder = self.folder

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, reference: tuple[str, str | None]) -> Any:
                file, block = reference
                return folder / file if block is None else load_plugin(folder / file)[block]

        return Unpickler(io.BytesIO(packed)).load()


def check_version(version: str | None, needed: str, where: str) -> None:
    if version != needed:
        found = f"has berflow {version}" if version else "has no berflow"
        raise BerflowError(f"{where} {found}, and this run uses {needed}", "Install the same version everywhere.")


def run_bundle(shipment_name: str, packed: bytes, batches: Sequence[int]) -> tuple[list[Any], Exception | None, float]:
    """The tallies of the batches up to the first that fails, that one's error, and the seconds that a batch took."""
    worker = get_worker()
    shipment = cast(Shipment, worker.plugins[shipment_name])
    check_version(__version__, shipment.version, f"the worker {worker.address}")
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
