"""How much memory and how many workers a job may use."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from ..arguments import as_bytes
from .memory import available_memory, require_memory
from .parallel import core_count

# Only a job that is cut into blocks uses all of this, and fewer blocks repeat less work.
DEFAULT_MEMORY, DEFAULT_PIECE_MEMORY = 7.5e9, 1_500_000_000
# A piece needs this much to work at a sensible speed, and so does reading a chunk.
LEAST_MEMORY = 32 * 10**6


@dataclass(frozen=True)
class Resources:
    executor: Executor | None
    workers: int
    piece_memory: int

    @staticmethod
    def share(memory: Any, executor: Any, degree: int, reserved: float = 0) -> Resources:
        """Divide the memory, less what is reserved, among threads. With an executor, each piece
        may use all of it."""
        least = LEAST_MEMORY * degree
        allowed = None if memory is None else as_bytes(memory)
        require_memory(least, "this job", "raise memory= (--memory)", allowed)
        advice = "lower the bound, or keep the table on disk with store= (--store)"
        if allowed is not None:
            advice = "raise memory= (--memory), " + advice
        require_memory(reserved + least, "this table", advice, allowed)
        if executor is not None:
            return Resources(*_as_executor(executor), allowed or max(least, DEFAULT_PIECE_MEMORY))
        free = available_memory() - reserved
        working = (
            min(DEFAULT_MEMORY, free / 2) if allowed is None else min(allowed - reserved, free)
        )
        threads = max(1, min(core_count(), int(working // least)))
        return Resources(None, threads, max(least, int(working) // threads))


def _as_executor(executor: Any) -> tuple[Executor, int]:
    """Return an executor and a guess at its number of workers."""
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False), max(
            core_count(), sum(executor.nthreads().values())
        )
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}"
        )
    return executor, getattr(executor, "_max_workers", core_count())
