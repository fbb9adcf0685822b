"""Runs batches on Dask. Tallies come back one a batch, so the result is that of a single thread."""

import importlib
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from distributed import Client, KilledWorker, LocalCluster
from distributed.comm import get_address_host_port

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.version import __version__
from berflow.studies.shipment import Packer, check_version, run_bundle
from berflow.studies.study import Point, Study

CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 30
RECOUNT_SECONDS = 2
# One Dask task should last long enough to hide its own overhead, and to spare a scheduler that serves many threads.
TASK_SECONDS = 0.2
TASK_SECONDS_PER_THREAD = 0.002
MAX_BUNDLE = 256
TASKS_AHEAD = 4  # for each thread


def connect(address: str, study: Study, points: Iterable[Point]) -> "DaskWorkers":
    """Join the scheduler at `address`, or start one on this machine if that is "local"."""
    with ExitStack() as resources:
        _quieten_dask(resources)
        client = _start_local(study.workers, resources) if address == "local" else _join(address, resources)
        _check_versions(client)
        packer = Packer(study, points)
        client.register_plugin(packer.shipment)
        resources.callback(_withdraw, client, packer.shipment.name)
        return DaskWorkers(client, packer, resources.pop_all())


class DaskWorkers:
    """Gathers consecutive batches into bundles, and makes one Dask task of each."""

    def __init__(self, client: Client, packer: Packer, resources: ExitStack) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._packer = packer
        self.close = resources.close
        self._threads, self._counted = 1, -float("inf")
        self._batch_seconds = 0.0
        self._delivered = 0  # batches of the current task
        self._task: Callable[[int], Any] | None = None
        self._packed = b""
        self._unsent: list[_Batch] = []

    @property
    def ahead(self) -> int:
        if time.monotonic() - self._counted > RECOUNT_SECONDS:  # workers come and go
            try:
                self._threads, self._counted = max(sum(self._client.nthreads().values()), 1), time.monotonic()
            except Exception as error:
                raise _lost(error) from None
        return TASKS_AHEAD * self._threads * self._full_bundle()

    def submit(self, task: Callable[[int], Any], batch: int, cancel: threading.Event) -> Future[Any]:
        if task is not self._task:
            self._send()
            self._task, self._packed, self._delivered = task, self._packer.pack(task), 0
        self._unsent.append(future := _Batch(batch, self._send))
        if len(self._unsent) >= self._full_bundle():
            self._send()
        return future

    def _full_bundle(self) -> int:
        """Bundles grow as a stage goes on, so that a short one still spreads over every thread."""
        seconds = max(TASK_SECONDS, TASK_SECONDS_PER_THREAD * self._threads)
        earned = self._delivered / (2 * TASKS_AHEAD * self._threads)
        return 1 + int(min(seconds / max(self._batch_seconds, 1e-6), earned, MAX_BUNDLE))

    def _send(self) -> None:
        batches, self._unsent = [batch for batch in self._unsent if not batch.cancelled()], []
        if not batches:
            return
        numbers = [batch.number for batch in batches]
        try:
            bundle = self._executor.submit(run_bundle, self._packer.shipment.name, self._packed, numbers)
        except Exception as error:
            raise _lost(error) from None
        bundle.add_done_callback(lambda _: self._deliver(bundle, batches))
        for batch in batches:
            batch.send = None
        batches[-1].add_done_callback(lambda _: bundle.cancel())

    def _deliver(self, bundle: Future[Any], batches: list["_Batch"]) -> None:
        try:
            tallies, failure, self._batch_seconds = bundle.result()
        except (KilledWorker, CancelledError, OSError) as error:
            tallies, failure = [], _lost(error)
        except Exception as error:
            tallies, failure = [], error
        self._delivered += len(tallies)
        for index, batch in enumerate(batches):
            with suppress(InvalidStateError):  # it was cancelled meanwhile
                if index < len(tallies):
                    batch.set_result(tallies[index])
                else:
                    batch.set_exception(failure)


class _Batch(Future[Any]):
    """Whoever waits for a batch sends its bundle off, full or not."""

    def __init__(self, number: int, send: Callable[[], None]) -> None:
        super().__init__()
        self.number = number
        self.send: Callable[[], None] | None = send

    def exception(self, timeout: float | None = None) -> BaseException | None:
        if self.send:
            self.send()
        return super().exception(timeout)

    def result(self, timeout: float | None = None) -> Any:
        self.exception(timeout)
        return super().result()


@contextmanager
def _holding_back_ctrl_c() -> Iterator[None]:
    """A terminal signals every process of a job, and it is the client that must wind the run down.

    Processes that start inside the block never see Ctrl-C. This one sees it once the block ends.
    """
    resource_tracker.ensure_running()  # starting it later would let the signal through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@_holding_back_ctrl_c()
def _start_local(workers: int, resources: ExitStack) -> Client:
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=None,
        silence_logs=logging.CRITICAL,
    )
    return resources.enter_context(Client(resources.enter_context(cluster), set_as_default=False))


def _join(address: str, resources: ExitStack) -> Client:
    try:
        get_address_host_port(address)  # a client that fails on the form of its address does not close cleanly
        client = resources.enter_context(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError, NotImplementedError) as error:
        cure = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786, or 'local'."
        raise BerflowError(f"cannot reach a Dask scheduler at '{address}': {error}", cure) from None
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
    except TimeoutError:
        cause = f"no worker joined the scheduler at '{address}' in {FIRST_WORKER_SECONDS} s"
        raise BerflowError(cause, f"Start some with `dask worker {address}`.") from None
    return client


def _check_versions(client: Client) -> None:
    def installed_version() -> str | None:  # a nested function travels by value, so it runs where berflow is missing
        try:
            return str(importlib.import_module("berflow").__version__)
        except ImportError:
            return None

    check_version(client.run_on_scheduler(installed_version), __version__, "the scheduler")
    for worker, version in client.run(installed_version, on_error="ignore").items():
        check_version(version, __version__, f"the worker {worker}")


def _quieten_dask(resources: ExitStack) -> None:
    """Dask logs tracebacks for events that it recovers from, and for those that berflow reports itself."""
    for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
        resources.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)


def _withdraw(client: Client, plugin_name: str) -> None:
    if client.status == "running":
        with suppress(OSError, ValueError):  # the scheduler or a worker has just gone
            client.unregister_worker_plugin(plugin_name)


def _lost(error: BaseException) -> BerflowError:
    if isinstance(error, KilledWorker):
        cure = "See their logs; they may be short of memory, or a plugin may crash."
        return BerflowError("several workers died while running the same batch", cure)
    return BerflowError("the connection to the Dask scheduler was lost", "Start it again, and use --resume.")
