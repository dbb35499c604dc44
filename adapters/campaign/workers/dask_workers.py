"""The workers of a Dask scheduler, which may come and go during a campaign."""

import asyncio
import math
import queue
import time
from collections.abc import Hashable, Mapping
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import Any

from .protocol import Build, Finished, shot_counter

_CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 1.0


@dataclass
class _Worker:
    threads: int
    task: Any = None
    runner: Any = None
    """The Dask future of the built decoder, which stays in that worker's memory."""
    running: dict[int, Any] = field(default_factory=dict)
    """The Dask futures of its chunks, by ticket."""


class DaskWorkers:
    """Chunks are pinned to a worker: left to itself, Dask would move them and rebuild decoders."""

    def __init__(self, address: str, build: Build = shot_counter) -> None:
        try:
            import distributed
        except ImportError:
            raise ValueError(
                "a scheduler needs Dask; install factorbp with its extra, factorbp[dask]"
            ) from None
        self._address = address
        self._build = build
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
        self._workers: dict[Hashable, _Worker] = {}
        self._done: queue.SimpleQueue[tuple[Hashable, int, Future[Any]]] = queue.SimpleQueue()
        self._last_roll_call = -math.inf

    def capacities(self) -> Mapping[Hashable, int]:
        if time.monotonic() - self._last_roll_call >= _ROLL_CALL_SECONDS:
            self._call_roll()
        # One chunk more than threads hides the round trip to the scheduler.
        return {address: worker.threads + 1 for address, worker in self._workers.items()}

    def submit(self, worker: Hashable, ticket: int, task: Any, chunk: Any) -> None:
        self._require_scheduler()
        state = self._workers[worker]
        if task is not state.task:
            state.task = task
            state.runner = self._client.submit(
                _build, _Sealed((self._build, task)), workers=[worker], pure=False
            )
        future = self._client.submit(_run, state.runner, _Sealed(chunk), workers=[worker], pure=False)
        state.running[ticket] = future
        # Fetched on the client's own thread, since a fetch from a worker that just died never ends.
        fetch = asyncio.run_coroutine_threadsafe(self._fetch(future), self._client.loop.asyncio_loop)
        fetch.add_done_callback(lambda _: self._done.put((worker, ticket, fetch)))

    def collect(self, timeout: float) -> list[Finished]:
        try:
            done = [self._done.get(timeout=timeout)]
        except queue.Empty:
            return []
        done += [self._done.get() for _ in range(self._done.qsize())]
        finished: list[Finished] = []
        for address, ticket, fetch in done:
            if address in self._workers and self._workers[address].running.pop(ticket, None) is not None:
                if fetch.cancelled():
                    raise self._scheduler_lost()
                finished.append((address, ticket, fetch.result()))
        return finished

    def close(self) -> None:
        self._client.close()

    async def _fetch(self, future: Any) -> Any:
        from distributed.comm import CommClosedError

        try:
            return await self._client.gather(future, asynchronous=True)
        except (CancelledError, CommClosedError):
            raise self._scheduler_lost() from None

    def _call_roll(self) -> None:
        self._require_scheduler()
        try:
            threads = self._client.nthreads()
        except OSError:
            raise self._scheduler_lost() from None
        for address in self._workers.keys() - threads.keys():
            self._client.cancel(list(self._workers.pop(address).running.values()))
        for address in threads.keys() - self._workers.keys():
            self._workers[address] = _Worker(threads[address])
        self._last_roll_call = time.monotonic()

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> ConnectionError:
        return ConnectionError(f"the Dask scheduler at {self._address} went away or was restarted")


class _Sealed:
    """Keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _build(order: _Sealed) -> Any:
    build, task = order.content
    return build(task)


def _run(runner: Any, chunk: _Sealed) -> Any:
    return runner(chunk.content)
