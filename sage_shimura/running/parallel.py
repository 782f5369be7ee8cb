"""Running tasks on threads or on a given executor, with progress and a prompt stop."""

from __future__ import annotations

import os
import queue
from collections import deque
from collections.abc import Callable, Collection, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from itertools import islice
from math import ceil
from typing import Any, TypeVar

from ..kernel.native import StopFlag
from . import collector, limits
from .cluster import Cluster
from .progress import Progress, announce
from .progress import with_progress as with_progress
from .workers import Failure, attempt, blaming_the_executor, identity

Item = TypeVar("Item")
Result = TypeVar("Result")

# One to work on, and one to begin while the caller is busy with a result.
TASKS_PER_WORKER = 2
# A thread reserves 72 MB for its stack and its heap. Half of a ulimit is left for the work.
_THREAD_ADDRESS_SPACE = 2 * 72 * 2**20


def core_count() -> int:
    """Return how many threads can work at once, within the limits on this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = min(limits.cpu_quota(), limits.room_under_ulimit() / _THREAD_ADDRESS_SPACE)
    return max(1, ceil(min(cores or 1, allowed)))


def worker_count(executor: Executor, futures: Collection[Future[Any]] = ()) -> int:
    """Return an executor's number of workers, or a guess from the tasks that it has begun."""
    if isinstance(executor, Cluster):
        return executor.worker_count() or core_count()
    known = getattr(executor, "_max_workers", None)
    return known or max(core_count(), sum(future.running() for future in futures))


def run_tasks(
    tasks: Sequence[Callable[[StopFlag], Result]],
    activity: str,
    executor: Executor | None = None,
    threads: int | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield (index, result) as the tasks finish. They begin in order, and at most two for each
    worker are begun and not yet yielded.

    The calling thread only waits, so Ctrl-C reaches it at once. When it leaves, for any reason,
    waiting tasks are cancelled and the kernel calls in this process are told to stop.
    """
    flag, progress = StopFlag(0), Progress(activity, len(tasks))
    pool = executor or ThreadPoolExecutor(threads or core_count())
    guard = nullcontext if executor is None else blaming_the_executor
    waiting, done = enumerate(tasks), 0
    finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    pending: dict[Future[Any], int] = {}
    with collector.paused():
        try:
            while done < len(tasks):
                room = TASKS_PER_WORKER * worker_count(pool, pending) - len(pending)
                for index, task in islice(waiting, max(0, room)):
                    work = task if executor is None else partial(attempt, identity(), task)
                    with guard():
                        future = pool.submit(work, flag)
                    pending[future] = index
                    future.add_done_callback(finished.put)
                progress.update(done)
                collector.collect_young()
                try:
                    future = finished.get(timeout=0.1)
                except queue.Empty:
                    continue
                with guard():
                    result = future.result()
                if isinstance(result, Failure):
                    raise result.error from RuntimeError(result)
                done += 1
                yield pending.pop(future), result
                del future, result
        finally:
            flag.value = 1
            for future in pending:
                future.cancel()
            progress.close()
            if executor is None:
                pool.shutdown()


def run_briefly(task: Callable[[StopFlag], Result], seconds: float) -> Result:
    """Run one task here if it should be over in a moment, and else where Ctrl-C can stop it."""
    if seconds < 0.2:
        return task(StopFlag(0))
    announce("checking a value", seconds)
    ((_, result),) = run_tasks([task], "checking")
    return result


def map_in_order(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    activity: str,
    threads: int | None = None,
) -> Generator[Result, None, None]:
    """Yield the results of short tasks in order, from at most ``threads`` threads.

    They run two for each thread at a time, and no thread is left at a yield, where the caller may
    use PARI. With one thread, they run one at a time on the caller's.
    """
    threads = min(core_count(), threads or len(items), len(items))
    if threads <= 1:
        yield from map(function, with_progress(items, activity))
        return
    progress, batch = Progress(activity, len(items)), TASKS_PER_WORKER * threads
    try:
        for done in range(0, len(items), batch):
            progress.update(done)
            with collector.paused(), ThreadPoolExecutor(threads) as pool:
                results = deque(pool.map(function, items[done : done + batch]))
            while results:
                yield results.popleft()
    finally:
        progress.close()
