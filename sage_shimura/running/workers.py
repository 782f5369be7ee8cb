"""Trusting the workers of an executor: they must run our code, and they may die.

A task comes back as its result or its own exception. So whatever else an executor raises is a
fault of the executor, and becomes a WorkerError.
"""

from __future__ import annotations

import hashlib
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar

from .. import __version__
from ..errors import WorkerError
from ..kernel.native import StopFlag

Result = TypeVar("Result")

INSTALL = "install the same sage_shimura on every worker, and restart them"


@cache
def identity() -> str:
    """Return the version, with a digest of the sources that tells two checkouts apart."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(root.rglob("*.py")):
        if all(part.isidentifier() for part in path.relative_to(root).with_suffix("").parts):
            digest.update(path.read_bytes())
    return f"{__version__} (sources {digest.hexdigest()[:8]})"


@dataclass
class Failure:
    error: Exception
    trace: str  # which a pickled exception loses

    def __str__(self) -> str:
        return f"on the worker:\n{self.trace}"


def attempt(caller: str, task: Callable[[StopFlag], Result], flag: StopFlag) -> Result | Failure:
    """Run a task on a worker."""
    try:
        if identity() != caller:
            raise WorkerError(
                f"a worker runs sage_shimura {identity()}, and the caller {caller}: {INSTALL}"
            )
        return task(flag)
    except ImportError as error:
        return Failure(WorkerError(f"a worker lacks a package: {error}"), traceback.format_exc())
    except Exception as error:
        return Failure(error, traceback.format_exc())


def _explain(error: BaseException) -> str:
    detail = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return (
            "a worker died, and its log says why: if for lack of memory, give it more or lower "
            "memory= (--memory); if it could not load its task, install the same sage_shimura there"
        )
    if isinstance(error, CancelledError):
        return f"the executor cancelled a task, as when it is closed or restarted ({detail})"
    if isinstance(error, (ImportError, AttributeError)):
        return f"a worker could not load its task ({detail}): {INSTALL}"
    return f"the executor failed ({detail})"


@contextmanager
def blaming_the_executor() -> Iterator[None]:
    try:
        yield
    except WorkerError:
        raise
    except Exception as error:
        raise WorkerError(_explain(error)) from error
