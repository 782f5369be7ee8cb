"""A Dask cluster as an executor whose workers come and go."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from math import inf
from typing import TYPE_CHECKING, Any, TypeVar

from ..arguments import optional_module
from ..errors import WorkerError
from . import collector
from .progress import say
from .workers import INSTALL, blaming_the_executor, identity, require_same_code

if TYPE_CHECKING:
    from distributed import Client

Result = TypeVar("Result")

CONNECT_SECONDS, POLL_SECONDS = 10, 2


class Cluster(Executor):
    def __init__(self, client: Client) -> None:
        self._client = client
        self._threads: dict[str, int] = {}
        self._polled, self._is_waiting = -inf, False
        with blaming_the_executor():
            self._executor = client.get_executor(pure=False)
            self._require_running()
            try:
                answer = client.run_on_scheduler(identity)
            except (ImportError, AttributeError) as error:
                answer = error
        self._check("the scheduler", answer)

    def submit(
        self, function: Callable[..., Result], /, *arguments: Any, **options: Any
    ) -> Future[Result]:
        return self._executor.submit(function, *arguments, **options)

    def _require_running(self) -> None:
        if self._client.status != "running":
            raise WorkerError("the Dask client is closed, or has lost its scheduler")

    @staticmethod
    def _check(who: str, answer: str | Exception) -> None:
        if isinstance(answer, (ImportError, AttributeError)):
            raise WorkerError(f"{who} lacks this version of sage_shimura ({answer}): {INSTALL}")
        if isinstance(answer, str):  # a worker that has just died is Dask's to replace
            require_same_code(who, answer, identity())

    def worker_count(self) -> int:
        """Return the number of threads, check the workers that are new, and say if there are
        none. Tasks are still sent then, since they make an adaptive cluster grow."""
        if time.monotonic() >= self._polled + POLL_SECONDS:
            with blaming_the_executor():
                self._require_running()
                known, self._threads = self._threads, self._client.nthreads()
                new = [address for address in self._threads if address not in known]
                answers = self._client.run(identity, workers=new, on_error="return") if new else {}
            for address, answer in answers.items():
                self._check(f"the worker {address}", answer)
            if not self._threads and not self._is_waiting:
                say(f"waiting for workers: the scheduler {self._client.scheduler.address} has none")
            self._polled, self._is_waiting = time.monotonic(), not self._threads
        return sum(self._threads.values())


@contextmanager
def open_cluster(address: str) -> Iterator[Client]:
    """Connect to a Dask scheduler, for ``executor=``."""
    dask = optional_module("distributed", "scale")
    with collector.paused():  # the client has threads
        try:
            client = dask.Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, RuntimeError) as error:
            raise WorkerError(f"cannot reach a Dask scheduler at {address}: {error}") from error
        with client:
            yield client
