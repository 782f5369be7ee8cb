"""Running tasks on threads or on a given executor, with progress and a prompt stop."""

from __future__ import annotations

import os
import queue
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from ..kernel.native import StopFlag
from . import collector

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Progress:
    """One line on a terminal, which appears after a second and is wiped at the end."""

    def __init__(self, activity: str, total: int) -> None:
        self._activity, self._total = activity, total
        self._began, self._shown = time.monotonic(), ""

    def update(self, done: int) -> None:
        seconds = time.monotonic() - self._began
        if seconds >= 1 and sys.stderr is not None and sys.stderr.isatty():
            self._show(f"{self._activity}: {done} of {self._total} done, {seconds:.0f} s")

    def close(self) -> None:
        self._show("")

    def _show(self, line: str) -> None:
        if line != self._shown:
            print(f"\r{line:{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)
            self._shown = line


def with_progress(items: Sequence[Item], activity: str) -> Generator[Item, None, None]:
    """Yield the items of a loop that runs on this thread."""
    with closing(Progress(activity, len(items))) as progress:
        for done, item in enumerate(items):
            progress.update(done)
            yield item


def run_tasks(
    tasks: Sequence[Callable[[StopFlag], Result]],
    activity: str,
    executor: Executor | None = None,
    threads: int | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield (index, result) as the tasks finish.

    The calling thread only waits, so Ctrl-C reaches it at once. When it leaves, for any reason,
    waiting tasks are cancelled and the kernel calls in this process are told to stop.
    """
    flag, progress = StopFlag(0), Progress(activity, len(tasks))
    pool = executor or ThreadPoolExecutor(threads or core_count())
    finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
    pending: dict[Future[Result], int] = {}
    with collector.paused():
        try:
            for index, task in enumerate(tasks):
                future = pool.submit(task, flag)
                pending[future] = index
                future.add_done_callback(finished.put)
            while pending:
                progress.update(len(tasks) - len(pending))
                collector.collect_young()
                try:
                    future = finished.get(timeout=0.1)
                except queue.Empty:
                    continue
                yield pending.pop(future), future.result()
                del future  # and with it the result
        finally:
            flag.value = 1
            for future in pending:
                future.cancel()
            progress.close()
            if executor is None:
                pool.shutdown()


def map_in_order(
    function: Callable[[Item], Result], items: Sequence[Item], activity: str
) -> Generator[Result, None, None]:
    """Yield the results of short tasks in order.

    They run a few at a time, and no thread is left at a yield, where the caller may use PARI.
    """
    if len(items) <= 1:
        yield from map(function, items)
        return
    progress, threads = Progress(activity, len(items)), core_count()
    try:
        for done in range(0, len(items), 2 * threads):
            progress.update(done)
            with collector.paused(), ThreadPoolExecutor(threads) as pool:
                results = deque(pool.map(function, items[done : done + 2 * threads]))
            while results:
                yield results.popleft()
    finally:
        progress.close()
