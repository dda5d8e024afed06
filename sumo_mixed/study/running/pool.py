"""Spreads calls over this machine's cores, or over a Dask cluster."""

import itertools
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self, TypeVar

import cloudpickle

from sumo_mixed.errors import InputError
from sumo_mixed.study.running.worker import Reply, Worker
from sumo_mixed.study.versions import versions

Item = TypeVar("Item")
CONNECT_TIMEOUT_S = 10
_thread = threading.local()


def usable_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool:
    """Runs calls in worker processes on this machine."""

    def __init__(self, jobs: int | None = None) -> None:
        if jobs is not None and not 1 <= jobs <= 1024:
            raise InputError(f"jobs = {jobs}: give a number from 1 to 1024")
        self._jobs = jobs or usable_cores()
        self._threads = ThreadPoolExecutor(self._jobs)
        self._workers = [Worker() for _ in range(self._jobs)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def _slots(self) -> int:
        return self._jobs

    def _submit(self, task: bytes, time_limit_s: float) -> Any:
        return self._threads.submit(self._call, task, time_limit_s)

    def _call(self, task: bytes, time_limit_s: float) -> Reply:
        worker = self._idle.get()
        try:
            return worker.call(task, time_limit_s)
        finally:
            self._idle.put(worker)

    def _reply(self, future: Any) -> Reply:
        reply: Reply = future.result()
        return reply

    def _note_the_wait(self) -> None:
        """Called for each second in which no call ended."""

    def map(
        self, function: Callable[[Item], Any], items: Iterable[Item], time_limit_s: float
    ) -> Iterator[tuple[Item, Reply]]:
        """Yield each item with its reply as it ends. Only a few are in flight at a time."""
        waiting = iter(items)
        finished: queue.Queue[Any] = queue.Queue()
        in_flight: dict[Any, Item] = {}
        while True:
            for item in itertools.islice(waiting, max(2 * self._slots() - len(in_flight), 0)):
                future = self._submit(cloudpickle.dumps((function, item)), time_limit_s)
                in_flight[future] = item
                future.add_done_callback(finished.put)
            if not in_flight:
                return
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                self._note_the_wait()
                continue  # wake for Ctrl-C, and for workers that have joined a cluster
            yield in_flight.pop(future), self._reply(future)


def _call_on_cluster(task: bytes, time_limit_s: float, expected: dict[str, str]) -> Reply:
    if differing := [name for name in expected if versions().get(name) != expected[name]]:
        return Reply(
            error=f"a Dask worker has another version of {', '.join(differing)}; "
            "install the same sumo-mixed everywhere",
            kind=InputError,
        )
    # libsumo allows one simulation per process, and a Dask worker has many threads.
    if not hasattr(_thread, "worker"):
        _thread.worker = Worker()
    reply: Reply = _thread.worker.call(task, time_limit_s)
    return reply


class ClusterPool(Pool):
    """Runs calls on Dask workers. Results come back by value, so no shared disk is needed."""

    def __init__(self, address: str) -> None:
        self._address, self._has_said_it_waits = address, False
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask: pip install '.[cluster]' in a clone"
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler = {address}: cannot connect ({error})") from None

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def _slots(self) -> int:
        return max(int(sum(self._client.nthreads().values())), 1)

    def _note_the_wait(self) -> None:
        has_no_workers = not self._client.nthreads()
        if has_no_workers and not self._has_said_it_waits:
            print(
                f"Waiting for workers: the Dask cluster at {self._address} has none. "
                f"Start one with: dask worker {self._address}",
                file=sys.stderr,
                flush=True,
            )
        self._has_said_it_waits = has_no_workers

    def _submit(self, task: bytes, time_limit_s: float) -> Any:
        return self._client.submit(_call_on_cluster, task, time_limit_s, versions(), pure=False)

    def _reply(self, future: Any) -> Reply:
        try:
            return super()._reply(future)
        except Exception as error:
            return Reply(error=f"Dask gave up on it: {type(error).__name__}: {error}")
