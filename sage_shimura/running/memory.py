"""Refusing work that would not fit in memory."""

from __future__ import annotations

from pathlib import Path

import psutil

from ..arguments import describe_bytes
from ..errors import TooLargeError


def available_memory() -> int:
    """Return the free memory, within the limit of a container or a batch job."""
    available = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limit = int(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def require_memory(needed: float, purpose: str, advice: str, allowed: int | None = None) -> None:
    available = available_memory()
    limit, kind = (
        (available, "available") if allowed is None or allowed > available else (allowed, "allowed")
    )
    if needed > limit:
        raise TooLargeError(
            f"{purpose} needs about {describe_bytes(needed)} of memory, and "
            f"{describe_bytes(limit)} is {kind}; {advice}"
        )
