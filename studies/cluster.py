"""Starts or joins a Dask cluster, and checks that it can run this study."""

import logging
import pickle
import pkgutil
import signal
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from distributed import Client, Nanny, Scheduler, SpecCluster
from distributed.comm import get_address_host_port
from distributed.versions import VersionMismatchWarning

from berflow.engine.base.errors import BerflowError
from berflow.engine.base.version import __version__
from berflow.studies import cluster_watch
from berflow.studies.cluster_watch import Watch, connection_lost, not_answering
from berflow.studies.dask_workers import DaskWorkers
from berflow.studies.lease import Lease, workers_pythons
from berflow.studies.shipment import Packer, Shipment, check_python, check_version, python_version
from berflow.studies.study import Point, Study

CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 30
SLOWEST_BYTES_A_SECOND = 1e7  # a network of 100 Mbit/s
CLOSE_SECONDS = 0.5  # a scheduler that is slower than this tidies up by itself, once it sees the connection gone
# Dask serves HTTP even with no dashboard, and on every interface unless it is given an address.
LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
# A function of the standard library travels by name, so it runs where berflow is missing.
ASK_VERSION = (pkgutil.resolve_name, "berflow:__version__")


def connect(address: str, study: Study, points: Iterable[Point]) -> DaskWorkers:
    """Join the scheduler at `address`, or start one on this machine if that is "local"."""
    with ExitStack() as resources:
        _quieten_dask(resources)
        packer = Packer(study, points)
        with _holding_back_version_warning():
            client = _start_local(study.workers, resources) if address == "local" else _join(address, resources)
            _check_scheduler(client)
            _await_worker(client, address)
            pythons = _ask(client, client.run_on_scheduler, workers_pythons)
            _check_workers(client, pythons)
        return DaskWorkers(client, packer, _ship(client, packer.shipment, len(pythons)), resources.pop_all())


def _ship(client: Client, shipment: Shipment, workers: int) -> Watch:
    packed = pickle.dumps(shipment)
    seconds = CONNECT_SECONDS + len(packed) * (workers + 1) / SLOWEST_BYTES_A_SECOND
    lease = Lease(shipment.name, client.id, packed)
    # Not a bound method, which Dask would remember, and the files with it.
    _ask(client, client.run_on_scheduler, Lease.begin, lease, seconds, extra_seconds=seconds)
    watch = Watch(client, lease.name)
    _ask(client, watch.count)
    return watch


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
    options = LOOPBACK | {"nthreads": 1, "memory_limit": None, "silence_logs": logging.CRITICAL}
    cluster = SpecCluster(
        scheduler={"cls": Scheduler, "options": LOOPBACK | {"port": 0}},
        workers={number: {"cls": Nanny, "options": options} for number in range(workers)},
        silence_logs=logging.CRITICAL,
    )
    return resources.enter_context(Client(resources.enter_context(cluster), set_as_default=False))


def _join(address: str, resources: ExitStack) -> Client:
    try:
        get_address_host_port(address)
        return resources.enter_context(_RemoteClient(address, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError, NotImplementedError) as error:
        cure = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786, or 'local'."
        raise BerflowError(f"cannot reach a Dask scheduler at '{address}': {error}", cure) from None
    except Exception as error:
        cause = f"cannot talk to the Dask scheduler at '{address}': {error}"
        raise BerflowError(cause, "Install the same versions of Python and Dask everywhere.") from None


class _RemoteClient(Client):
    """Dask's own timeout misses a scheduler that accepts a connection and then says nothing."""

    def start(self, **options: Any) -> None:
        try:
            super().start(callback_timeout=2 * CONNECT_SECONDS, **options)
        except BaseException:
            self.close()
            raise

    def close(self, timeout: Any = None) -> None:
        with suppress(OSError):
            super().close(timeout=CLOSE_SECONDS)
        self.status = "closed"  # or it would try again when it is collected


def _ask(client: Client, question: Callable[..., Any], *arguments: Any, extra_seconds: float = 0) -> Any:
    """Dask would wait for ever for a scheduler that is frozen."""
    seconds = cluster_watch.PATIENCE_SECONDS + extra_seconds
    try:
        return client.sync(question, *arguments, callback_timeout=seconds)
    except TimeoutError:
        raise not_answering(seconds) from None
    except OSError:
        raise connection_lost() from None


def _check_scheduler(client: Client) -> None:
    """Python's version comes first, and as plain data: code from another Python crashes the process that runs it."""
    python = _ask(client, client.scheduler.versions)["host"]["python"]
    check_python(python, python_version(), "the scheduler")
    version = None
    with suppress(ImportError):
        version = _ask(client, client.run_on_scheduler, *ASK_VERSION)
    check_version(version, __version__, "the scheduler")


def _await_worker(client: Client, address: str) -> None:
    try:
        client.sync(client.wait_for_workers, 1, callback_timeout=FIRST_WORKER_SECONDS)
    except OSError:
        _ask(client, client.scheduler.versions)  # the scheduler itself may be at fault
        cause = f"no worker joined the scheduler at '{address}' in {FIRST_WORKER_SECONDS} s"
        cure = f"Start some with `dask worker {address} --host ITS_ADDRESS --dashboard-address 127.0.0.1:0`."
        raise BerflowError(cause, cure) from None


def _check_workers(client: Client, pythons: dict[str, str]) -> None:
    """A worker that is slow to answer, or joins later, checks itself before its first batch."""
    for worker, python in pythons.items():
        check_python(python, python_version(), f"the worker {worker}")
    answers = {}
    with suppress(OSError):
        options = {"workers": list(pythons), "on_error": "return", "callback_timeout": CONNECT_SECONDS}
        answers = client.sync(client.run, *ASK_VERSION, **options)
    for worker, answer in answers.items():
        if isinstance(answer, str | ImportError):
            check_version(answer if isinstance(answer, str) else None, __version__, f"the worker {worker}")


@contextmanager
def _holding_back_version_warning() -> Iterator[None]:
    """Dask's table of versions that differ is shown only if the run goes ahead."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VersionMismatchWarning)
        yield
    for warning in caught:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def _quieten_dask(resources: ExitStack) -> None:
    """Dask logs tracebacks for events that it recovers from, and for those that berflow reports itself."""
    for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado.application")):
        resources.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)
