r"""The quasi-linear way to add a row's shifts: a convolution by SciPy's real FFT.

It replaces the shifted additions of a row when it is estimated to be faster and fits in memory.

The result is exact. A transform of length n is log2(n) unitary stages, and each adds a relative
error of a few epsilon in the Euclidean norm. Over three transforms, and by Cauchy-Schwarz, no
entry of the convolution of a and b errs by more than ERROR_FACTOR * epsilon * log2(n) * |a| |b|.
That bound must be below 1/4, and each entry must then be that close to an integer.
"""

from __future__ import annotations

import importlib.util
from concurrent.futures import CancelledError
from functools import cache
from math import isqrt, log2

import numpy as np

from ..errors import SelfCheckError
from .native import BIAS, StopFlag
from .rows import RowBlock, Sums

# One convolution costs as much as this many shifted additions of its length, for each instruction
# set. Measured by benchmarks/crossover.py.
CROSSOVER = (2900, 4800, 6100)
ERROR_FACTOR = 32
BYTES_PER_POINT = 56


@cache
def _scipy_is_installed() -> bool:
    return importlib.util.find_spec("scipy") is not None


def convolve(pairs: list[tuple[np.ndarray, np.ndarray]], length: int, flag: StopFlag) -> np.ndarray:
    """For pairs (cells, shifts), return entries 0 <= i < length of the sum of cells[i - shift].

    The cells hold their values plus BIAS, and all have one length.
    """
    from scipy import fft

    size = fft.next_fast_len(len(pairs[0][0]) + length, real=True)
    total, norms = np.zeros(size // 2 + 1, complex), 0.0
    for cells, shifts in pairs:
        if flag.value:
            raise CancelledError
        signal = np.zeros(size)
        np.subtract(cells, BIAS, out=signal[: len(cells)], dtype=float)
        norm, spectrum = np.linalg.norm(signal), fft.rfft(signal)
        signal[:] = 0
        np.add.at(signal, shifts[(-len(cells) < shifts) & (shifts < length)], 1)
        norms += float(norm * np.linalg.norm(signal))
        spectrum *= fft.rfft(signal)
        total += spectrum
        del signal, spectrum
    bound = ERROR_FACTOR * np.finfo(float).eps * log2(size + 1) * norms
    values = fft.irfft(total, size, overwrite_x=True)[:length]
    rounded = np.rint(values)
    if bound >= 0.25 or abs(values - rounded).max() > bound:
        raise SelfCheckError("the rounding error of a convolution is past its bound")
    return rounded.astype(np.int64)


def may_pay(rows: RowBlock, sums: Sums, instructions: int, memory: int) -> bool:
    """Whether the sums are those of one class, with enough shifts and room for a transform."""
    return (
        len(sums.array) == 1
        and _reach(rows, sums) >= CROSSOVER[instructions]
        and BYTES_PER_POINT * (rows.length + sums.length) <= memory
        and _scipy_is_installed()
    )


def _reach(rows: RowBlock, sums: Sums) -> int:
    farthest = max(0, sums.start + sums.count * sums.length - rows.start)
    return isqrt(farthest // rows.direction.norm) + 2


def add_long_rows(
    rows: RowBlock, factor: int, sums: Sums, instructions: int, flag: StopFlag
) -> None:
    """Add to the sums the rows for which transforms are faster, and mark those rows as empty."""
    (norm, spacing), length, lanes = rows.direction, sums.length, sums.count
    size, crossover, reach = rows.length + length, CROSSOVER[instructions], _reach(rows, sums)
    k = np.arange(-reach, reach + 1)
    for row in np.flatnonzero(rows.used.any(axis=1)).tolist():
        moved = (norm * k + row * spacing) * k + rows.start - sums.start
        plan = {
            to: [
                (rows.lane(row, lane), shifts // lanes)
                for lane in np.flatnonzero(rows.used[row]).tolist()
                if len(shifts := moved[(moved + lane - to) % lanes == 0] + lane - to)
            ]
            for to in sums.wanted
        }
        every = [np.unique(shifts) for pairs in plan.values() for _, shifts in pairs]
        overlaps = (np.minimum(s + rows.length, length) - np.maximum(s, 0) for s in every)
        if sum(overlap.clip(0).sum() for overlap in overlaps) < crossover * size * len(every):
            continue
        for cells, pairs in zip(sums.array[0], plan.values(), strict=True):
            if pairs:
                total = cells + factor * convolve(pairs, length, flag)
                if abs(total).max() >= 2**30:
                    raise OverflowError("a theta coefficient does not fit the kernel's 31 bits")
                cells[:] = total
        rows.used[row] = 0
