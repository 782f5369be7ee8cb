r"""Coefficients of residue classes by shifted additions.

Tabulating the rows of a class takes time linear in the bound. The series is the sum of the rows,
each moved by all of its shifts norm k^2 + r k.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from math import gcd, sqrt

import numpy as np

from . import fourier, native, rows
from .cosets import Cosets, cosets_by_class
from .lattices import determinant
from .lines import Lines
from .native import LANES, TILE, WIDE
from .residues import SignLabels, legendre_table
from .rows import Direction, RowBlock, Sums
from .series import WeightedSeries

# Nanoseconds on one core, beside those in rows.py.
SHEET_COST, CLASS_COST, SUM_COST = 250.0, 1.5e5, 2.0

# Past these a series is enumerated. They keep every step of the set-up within 64 bits.
LARGEST_WEIGHT, LARGEST_AUXILIARY, LARGEST_ENTRY = 30_000, 1000, 1 << 24
LARGEST_NORM, MOST_COSETS = 1 << 14, 1 << 20


@lru_cache(maxsize=64)
def _cached_lines(series: WeightedSeries, stride: int, top: int) -> Lines | None:
    l = series.auxiliary
    if (
        abs(series.weights).max() > LARGEST_WEIGHT
        or l > LARGEST_AUXILIARY
        or max(np.max(lattice.gram) for lattice in series.lattices) > LARGEST_ENTRY
        or any(
            gcd(l, stride * series.labels.modulus * determinant(one.gram)) > 1
            for one in series.lattices
        )
    ):
        return None
    lines = Lines(series, top)
    if isinstance(series.labels, SignLabels) and lines.size > MOST_COSETS:
        return None
    return lines if max(direction.norm for direction in lines.groups) <= LARGEST_NORM else None


def _lines(series: WeightedSeries, stop: int) -> Lines | None:
    """Return the lines of a series, or None if it is past the limits of this algorithm."""
    return _cached_lines(series, series.stride, 1 << (stop.bit_length() // 2 * 2))


def _digit_base(direction: Direction, stop: int) -> int:
    """Weights are added one digit at a time, so that cells of one byte seldom carry. A carry
    costs a step for each shift, so rows with few shifts can take larger digits."""
    return 64 if stop < 10**4 * direction.norm else 16


def cost(
    series: WeightedSeries, residues: Sequence[int], start: int, stop: int, lane_count: int
) -> float:
    """Estimate the nanoseconds that ``fill_grid`` takes."""
    if (lines := _lines(series, stop)) is None:
        return float("inf")
    counts = lines.counts[list(residues)]
    classes = int(np.count_nonzero(counts))
    cosets, total = counts.sum() / max(classes, 1), 0.0
    # An even stride has already set apart some of the classes modulo 16 that are not wanted.
    share = min(1, lane_count * min(2, gcd(series.stride, 2)) / LANES)
    for direction, members in lines.groups.items() if classes else ():
        density = cosets * lines.densities[members].sum()
        sheets = cosets * len(members) * lines.sheet_count
        blocks = 1 + stop // rows.block_span(direction, stop, density, sheets)
        weights = series.weights[members]
        largest = abs(weights).max() // max(1, np.gcd.reduce(weights, axis=None))
        total += (1 + (2 * largest > _digit_base(direction, stop))) * (
            density * rows.line_cost(stop)
            + sqrt(density * stop * sheets) * rows.SEGMENT_COST * (1.3 * blocks - 0.2)
            + sheets * SHEET_COST
            + rows.group_cost(direction, start, stop, share)
        )
    return float(classes * (CLASS_COST + series.width * (total + (stop - start) * SUM_COST)))


def _digits(weights: np.ndarray, base: int) -> Iterator[tuple[int, np.ndarray]]:
    """Write the weights as a sum of factor * digits, with small digits."""
    factor = 1
    while content := int(np.gcd.reduce(weights)):
        if factor * content < 2**10:
            factor, weights = factor * content, weights // content
        # The last digit may be larger, since the kernel's factors have 14 bits.
        if abs(weights).max() <= (base // 2 if factor * base < 2**14 else 127):
            yield factor, weights
            return
        higher = (weights + base // 2) // base
        if (digits := weights - base * higher).any():
            yield factor, digits
        factor, weights = factor * base, higher


class _Job:
    """What the classes of one grid share."""

    def __init__(
        self, lines: Lines, start: int, stop: int, memory: int, flag: native.StopFlag
    ) -> None:
        self.lines, self.start, self.stop, self.flag = lines, start, stop, flag
        l = lines.series.auxiliary
        self.symbols = np.resize(legendre_table(l), l + WIDE)
        self.instructions = native.instruction_set()
        self.lane_count = lanes = rows.lane_count(stop - start)
        self.lengths = {
            direction: rows.block_length(direction, stop, lanes, memory // 2)
            for direction in lines.groups
        }
        sizes = (rows.pool_size(*item, lanes) for item in self.lengths.items())
        self.pool = np.empty(max(sizes), np.uint8)
        self.spare = memory - len(self.pool)
        self.group_of = np.zeros(len(lines.bases), int)
        for group, members in enumerate(lines.groups.values()):
            self.group_of[members] = group

    def compute_class(self, cosets: Cosets, lanes: list[int], out: np.ndarray) -> None:
        series, count = self.lines.series, self.lane_count
        first = self.start - self.start % count
        length = -(-(self.stop - first) // (count * TILE)) * TILE
        sums = np.zeros((series.width, len(lanes), length), np.int32)
        targets = [Sums(first, count, dict(zip(lanes, part, strict=True))) for part in sums]
        weights = series.weights[cosets.lattices, cosets.labels].astype(np.int64)
        # A coset that is its own negative meets each pair of points twice.
        if halved := cosets.symmetric.any():
            weights[~cosets.symmetric] *= 2
        records, groups = self.lines.records(cosets), self.group_of[cosets.lattices]
        densities = np.bincount(groups, self.lines.densities[cosets.lattices], len(self.lengths))
        for group, direction in enumerate(self.lengths):
            members = groups == group
            chosen, base = records[members], _digit_base(direction, self.stop)
            signs = chosen[..., -1].copy()
            for target, column in zip(targets, weights[members].T, strict=True):
                for factor, digits in _digits(column, base):
                    chosen[..., -1] = signs * digits[:, None]
                    self._add(direction, chosen, densities[group], factor, target)
        if halved:
            sums >>= 1
        _interleave(sums, lanes, count, self.start - first, out)

    def _add(
        self, direction: Direction, records: np.ndarray, density: float, factor: int, sums: Sums
    ) -> None:
        lanes, length, sheets = self.lane_count, self.lengths[direction], records[..., 0].size
        source = (records, sheets, self.symbols, len(self.symbols) - WIDE)
        target = (factor, self.instructions, sums.struct, self.flag)
        for start in range(0, self.stop, lanes * length):
            block = RowBlock(direction, start, length, lanes, self.pool)
            span = rows.block_span(direction, start + lanes * length, density, sheets)
            native.call("fill_rows", *source, 1 + span // lanes, block.struct, *target)
            fourier.add_long_rows(block, factor, sums, self.instructions, self.spare, self.flag)
            native.call("add_shifted_rows", block.struct, *target)


def fill_grid(
    series: WeightedSeries,
    residues: Sequence[int],
    start: int,
    grid: np.ndarray,
    wanted: Collection[int],
    memory: int,
    flag: native.StopFlag,
) -> None:
    """Put the unscaled sum of weights for n = residues[i] + stride * (start + j) in a grid of
    zeros, at [i, j], if the class of n modulo 16 is ``wanted``.

    Rows and transforms use at most about ``memory`` bytes.
    """
    stride, stop = series.stride, start + grid.shape[1]
    lines = _lines(series, stop)
    if lines is None or stop >= 2**44:
        raise OverflowError("this series is past the limits of the shifted additions")
    job = _Job(lines, start, stop, memory, flag)
    classes = cosets_by_class(series, lines.bases, residues)
    for residue, cosets, out in zip(residues, classes, grid, strict=True):
        lanes = {
            t % job.lane_count for t in range(LANES) if (residue + stride * t) % LANES in wanted
        }
        if lanes and len(cosets.offsets):
            job.compute_class(cosets, sorted(lanes), out)
        if residue == 0 and start == 0:
            out[0] = 0


def _interleave(
    sums: np.ndarray, lanes: list[int], count: int, skipped: int, out: np.ndarray
) -> None:
    step = 1 << 16  # a part of ``out`` stays in cache while all lanes are written to it
    for begin in range(0, len(out), step):
        for index, lane in enumerate(lanes):
            part = out[begin + (lane - skipped) % count : begin + step : count]
            cell = begin // count + (lane < skipped)
            part[:] = sums[:, index, cell : cell + len(part)].T
