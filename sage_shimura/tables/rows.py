"""The rows of a table, a chunk at a time, and views that select among them. Needs no Sage."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..errors import SelfCheckError
from ..kernel.sieves import fundamental_mask
from ..running.memory import require_memory
from ..running.parallel import map_in_order
from .plan import Plan

# A chunk is the rows whose |D| // CHUNK is the same. Stores align their row groups with it.
CHUNK = 1 << 22
_ABSENT = -(2**31)

Result = TypeVar("Result")
Part = tuple[np.ndarray, np.ndarray]  # increasing |D|, and the integers of those rows


def chunk_ranges(start: int, stop: int) -> list[tuple[int, int]]:
    firsts = range(start - start % CHUNK, stop, CHUNK) if start < stop else ()
    return [(max(first, start), min(first + CHUNK, stop)) for first in firsts]


def between(magnitudes: np.ndarray, start: int, stop: int) -> slice:
    return slice(*np.searchsorted(magnitudes, np.array([start, stop], magnitudes.dtype)))


class Counts(NamedTuple):
    rows: int
    even: int  # with root number +1
    vanishing: int  # with root number +1 and L = 0


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip((0, 0, 0), *counts, strict=True)))


@dataclass(frozen=True)
class Rows:
    plan: Plan
    magnitudes: np.ndarray
    classes: np.ndarray
    integers: np.ndarray

    def __len__(self) -> int:
        return len(self.magnitudes)

    def __getitem__(self, which: np.ndarray | slice) -> Rows:
        return Rows(self.plan, self.magnitudes[which], self.classes[which], self.integers[which])

    def discriminants(self) -> np.ndarray:
        return self.plan.sign * self.magnitudes

    def root_numbers(self) -> np.ndarray:
        return self.plan.root_numbers.take(self.classes)

    def values(self) -> np.ndarray:
        return self.plan.values(self.magnitudes, self.classes, self.integers)

    def is_nonzero(self) -> np.ndarray:
        if self.plan.degree == 1:
            return self.integers[:, 0] != 0
        return np.asarray(self.integers.any(axis=1))

    def vanishes(self) -> np.ndarray:
        return self.plan.is_even(self.classes) & ~self.is_nonzero()

    def counts(self) -> Counts:
        even = int(np.count_nonzero(self.plan.is_even(self.classes)))
        return Counts(len(self), even, even - int(np.count_nonzero(self.is_nonzero())))


def join(plan: Plan, start: int, stop: int, parts: Iterable[Part]) -> Rows:
    """Merge the parts of the pieces with root number +1 into the rows of one chunk.

    The discriminants are sieved afresh, and the parts must supply exactly the ones they should.
    """
    offsets = np.flatnonzero(fundamental_mask(plan.sign, start, stop - start))
    magnitudes = offsets + start
    classes = plan.classify(magnitudes)
    dense, count = np.full((plan.degree, stop - start), _ABSENT, np.int32), 0
    for sizes, integers in parts:
        inside = between(sizes, start, stop)
        if integers.dtype != dense.dtype and abs(integers[inside]).max(initial=0) >= 2**31:
            dense = dense.astype(np.int64, copy=False)
        positions = sizes[inside] - start
        for row, column in zip(dense, integers[inside].T, strict=True):
            row[positions] = column
        count += len(positions)
    integers, even = dense.take(offsets, axis=1), plan.is_even(classes)
    if count != np.count_nonzero(even) or ((integers[0] != _ABSENT) != even).any():
        raise SelfCheckError(f"the pieces do not hold the rows with {start} <= |D| < {stop}")
    integers *= even
    return Rows(plan, magnitudes, classes, integers.T)


class Source(Protocol):
    def rows(self, start: int, stop: int) -> Rows:
        """Return the rows of a range that lies within one chunk."""

    def counts(self, start: int, stop: int) -> Counts | None:
        """Return the counts of a range, if they are known without reading its rows."""


Packed = tuple[Counts, np.ndarray, np.ndarray, np.ndarray]


def pack(rows: Rows) -> Packed:
    """Return a chunk as it is kept in memory, with |D| modulo CHUNK."""
    offsets = rows.magnitudes.astype(np.int32) & (CHUNK - 1)
    return rows.counts(), offsets, rows.classes, rows.integers


class MemorySource:
    def __init__(self, plan: Plan, start: int, stop: int, chunks: Iterable[Packed]) -> None:
        self._plan, self._range, self._chunks = plan, (start, stop), list(chunks)
        self._counts = total(chunk[0] for chunk in self._chunks)

    def __reduce__(self) -> tuple[Any, ...]:
        """NumPy 1 cannot unpickle the arrays of NumPy 2, but it reads their .npy format."""
        chunks = [(counts, *map(_to_npy, arrays)) for counts, *arrays in self._chunks]
        return _unpickle_source, (self._plan, *self._range, chunks)

    def rows(self, start: int, stop: int) -> Rows:
        base, arrays = (
            start - start % CHUNK,
            self._chunks[start // CHUNK - self._range[0] // CHUNK][1:],
        )
        inside = between(arrays[0], start - base, stop - base)
        offsets, classes, integers = (array[inside] for array in arrays)
        return Rows(self._plan, np.add(offsets, base, dtype=np.int64), classes, integers)

    def counts(self, start: int, stop: int) -> Counts | None:
        return self._counts if (start, stop) == self._range else None


def _to_npy(array: np.ndarray) -> bytes:
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def _unpickle_source(plan: Plan, start: int, stop: int, saved: list[Any]) -> MemorySource:
    chunks: Any = ((counts, *map(np.load, map(io.BytesIO, files))) for counts, *files in saved)
    return MemorySource(plan, start, stop, chunks)


class Condition(Protocol):
    def __call__(self, rows: Rows) -> np.ndarray:
        """Say which rows to keep."""


@dataclass(frozen=True)
class View:
    """The rows of a source with start <= |D| < bound that meet some conditions."""

    plan: Plan
    source: Source
    start: int
    bound: int
    conditions: tuple[Condition, ...] = ()

    def rows(self, start: int, stop: int) -> Rows:
        rows = self.source.rows(start, stop)
        for condition in self.conditions:
            rows = rows[np.flatnonzero(condition(rows))]
        return rows

    def map(
        self, function: Callable[[Rows], Result], activity: str = "reading rows"
    ) -> Iterator[Result]:
        """Apply a function to each chunk, on all cores. It must not call Sage or PARI."""
        ranges = chunk_ranges(self.start, self.bound)
        return map_in_order(lambda ends: function(self.rows(*ends)), ranges, activity)

    @cached_property
    def counts(self) -> Counts:
        known = None if self.conditions else self.source.counts(self.start, self.bound)
        return known or total(self.map(Rows.counts))

    def gather(self, function: Callable[[Rows], np.ndarray]) -> np.ndarray:
        """Return one array with the function's entry for every row."""
        sample = function(self.no_rows())
        shape = (self.counts.rows, *sample.shape[1:])
        advice = "select() a part of the table, or go through its chunks()"
        require_memory(prod(shape) * sample.itemsize, "this array", advice)
        out, done = np.empty(shape, sample.dtype), 0
        for part in self.map(function):
            out[done : done + len(part)] = part
            done += len(part)
        return out

    def no_rows(self) -> Rows:
        empty = np.zeros(0, np.int64)
        return Rows(self.plan, empty, empty.astype(np.uint8), empty.reshape(0, self.plan.degree))

    def end_rows(self, count: int, last: bool = False) -> Rows:
        """Return the first rows, or the last, reading no more chunks than hold them."""
        ranges, found = chunk_ranges(self.start, self.bound), [self.no_rows()]
        for ends in reversed(ranges) if last else ranges:
            if sum(map(len, found)) >= count:
                break
            rows = self.rows(*ends)
            found.insert(0 if last else len(found), rows[-count:] if last else rows[:count])
        columns = zip(*((r.magnitudes, r.classes, r.integers) for r in found), strict=True)
        rows = Rows(self.plan, *map(np.concatenate, columns))
        return rows[max(0, len(rows) - count) :] if last else rows[:count]
