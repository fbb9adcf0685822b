"""A real Dask scheduler and workers on threads of this process, on loopback: cheap to start, kill and freeze."""

import asyncio
import contextlib
import threading

from distributed import Scheduler, SchedulerPlugin, Worker

from support.command_line import wait_until

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


class Machine:
    """An event loop on a thread of its own."""

    def __init__(self):
        self._loop, self._thaw = asyncio.new_event_loop(), threading.Event()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.is_frozen = False

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(60)

    def freeze(self):
        def stand_still():
            self.is_frozen = True
            self._thaw.wait(120)  # so that a client that hangs fails its test in the end
            self.is_frozen = False

        self._loop.call_soon_threadsafe(stand_still)
        wait_until(lambda: self.is_frozen)

    def thaw(self):
        self._thaw.set()

    def stop(self):
        async def cancel_the_rest():
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()

        self.run(cancel_the_rest())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class SmallCluster(SchedulerPlugin):
    def __init__(self, folder):
        self.folder, self.machine, self.second_machine = folder, Machine(), Machine()
        self.deaths_to_come = 0  # each of these kills the next worker to be given a task, and starts another
        self._workers, self._tasks = [], []
        self.scheduler = self.machine.run(self._start_scheduler())
        self.address = self.scheduler.address

    def add_a_worker(self, machine=None):
        machine = machine or self.machine
        return machine.run(self._start_worker(machine))

    def kill(self, worker):
        self.machine.run(self.scheduler.remove_worker(worker.address, stimulus_id="killed"))

    def cut_off_the_clients(self):
        async def cut():
            for stream in list(self.scheduler.client_comms.values()):
                stream.comm.abort()

        self.machine.run(cut())

    def transition(self, key, start, finish, *_, **__):
        if finish == "processing" and self.deaths_to_come:
            self._tasks.append(asyncio.ensure_future(self._replace(self.scheduler.tasks[key].processing_on.address)))

    def shut_down(self):
        async def finish_replacing():
            await asyncio.gather(*self._tasks)

        self.deaths_to_come = 0
        self.machine.thaw()
        self.second_machine.thaw()
        self.machine.run(finish_replacing())
        for machine, worker in self._workers:
            machine.run(worker.close())
        with contextlib.suppress(RuntimeError):  # Dask trips over a connection that it is still trying to make
            self.machine.run(self.scheduler.close())
        self.machine.stop()
        self.second_machine.stop()

    async def _start_scheduler(self):
        scheduler = await Scheduler(port=0, **LOOPBACK)
        scheduler.add_plugin(self)
        return scheduler

    async def _start_worker(self, machine):
        worker = await Worker(self.address, nthreads=1, memory_limit=None, local_directory=self.folder, **LOOPBACK)
        self._workers.append((machine, worker))
        return worker

    async def _replace(self, address):
        if self.deaths_to_come and address in self.scheduler.workers:
            self.deaths_to_come -= 1
            await self.scheduler.remove_worker(address, stimulus_id="killed")
            await self._start_worker(self.machine)


@contextlib.contextmanager
def small_cluster(folder):
    cluster = SmallCluster(str(folder))
    try:
        yield cluster
    finally:
        cluster.shut_down()
