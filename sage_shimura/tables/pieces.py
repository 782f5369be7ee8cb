"""Cutting a table into independent pieces, and computing one. This module needs no Sage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernel import grid
from ..kernel.native import StopFlag
from ..kernel.sieves import FUNDAMENTAL_CLASSES, fundamental_mask
from .plan import Plan, Route

# Of all integers of one sign, this share are fundamental discriminants.
DENSITY = 3 / np.pi**2


@dataclass(frozen=True)
class Piece:
    """The rows of one route with start <= |D| < stop, in its residues[share::shares]."""

    route: int
    share: int
    shares: int
    start: int
    stop: int

    def residues(self, route: Route) -> list[int]:
        return route.residues[self.share :: self.shares]

    def index_range(self, route: Route) -> tuple[int, int]:
        return -(-self.start // route.divisor), -(-self.stop // route.divisor)

    def grid_range(self, route: Route) -> tuple[int, int]:
        """Return a range of t that covers the n = residue + p t."""
        first, last = self.index_range(route)
        return first // route.prime, -(-last // route.prime)

    def cell_count(self, route: Route) -> int:
        first, last = self.grid_range(route)
        return len(self.residues(route)) * (last - first)


@dataclass
class PieceRows:
    magnitudes: np.ndarray  # |D|, increasing
    integers: np.ndarray  # c or s, as rows of coordinates
    probes: np.ndarray  # the series at the indices that the caller wants to check


def cut_range(plan: Plan, start: int, stop: int, workers: int, memory: int) -> list[Piece]:
    """Return pieces that hold every row of a range, fit in memory and keep the workers busy."""
    whole = [Piece(index, 0, 1, start, stop) for index in range(len(plan.routes))]
    pieces = [part for piece in whole for part in fit_memory(plan, piece, memory)]
    # Every cut repeats work, so add none if memory has forced enough.
    if sum(plan.routes[piece.route].series is not None for piece in pieces) >= 4 * workers:
        return pieces
    shared = _share_out(plan, start, stop, workers)
    return [part for piece in shared for part in fit_memory(plan, piece, memory)]


def _share_out(plan: Plan, start: int, stop: int, workers: int) -> list[Piece]:
    pieces = []
    for index, route in enumerate(plan.routes):
        whole = Piece(index, 0, 1, start, stop)
        first, last = whole.grid_range(route)
        shares, cuts = 1, [start, stop]
        if route.series is not None and first < last:
            lanes = len(FUNDAMENTAL_CLASSES[route.sign])
            groups, tops = grid.share_out(route.series, route.residues, first, last, lanes, workers)
            inner = (top * route.prime * route.divisor for top in tops[1:-1])
            shares, cuts = len(groups), [start, *inner, stop]
        elif route.manin is not None:
            cuts = grid.equal_cost_cuts(start, stop, 1 + min(200, (stop**2 - start**2) // 10**7))
        pieces += [
            Piece(index, share, shares, *ends)
            for ends in zip(cuts, cuts[1:], strict=False)
            for share in range(shares)
        ]
    return [piece for piece in pieces if piece.start < piece.stop]


def fit_memory(plan: Plan, piece: Piece, memory: int) -> list[Piece]:
    """Split a piece until it fits: a cell takes 5 bytes, and 7 for each coordinate, at the peak.

    Residue classes are split first where that costs nothing, since each block of a class
    tabulates the rows from the beginning again.
    """
    route = plan.routes[piece.route]
    parts = 1 + piece.cell_count(route) * (5 + 7 * plan.degree) // memory
    residues = len(piece.residues(route))
    if parts > 1 and residues > 1 and route.series is not None:
        plain, by_shifts = grid.costs(
            route.series, piece.residues(route), *piece.grid_range(route), 6
        )
        if by_shifts < plain:
            count = min(parts, residues)
            shares = (piece.share + k * piece.shares for k in range(count))
            split = (replace(piece, share=share, shares=count * piece.shares) for share in shares)
            return [part for one in split for part in fit_memory(plan, one, memory)]
    cuts = sorted({piece.start + (piece.stop - piece.start) * k // parts for k in range(parts + 1)})
    return [replace(piece, start=a, stop=b) for a, b in zip(cuts, cuts[1:], strict=False)]


def _rows_of_grid(route: Route, residues: list[int], first: int, last: int) -> np.ndarray:
    """Say which n = residue + p t are rows, indexed by t and residue."""
    p = route.prime
    if 4 * len(residues) < p:
        masks = [fundamental_mask(route.sign, a + p * first, last - first, p) for a in residues]
        return np.stack(masks, axis=1)
    every = fundamental_mask(route.sign, p * first, p * (last - first))
    return every.reshape(-1, p).take(residues, axis=1)


def compute_piece(
    route: Route, piece: Piece, width: int, probes: Sequence[int], memory: int, flag: StopFlag
) -> PieceRows:
    p, residues = route.prime, piece.residues(route)
    first, last = piece.grid_range(route)
    cells = None
    if route.series is not None:
        wanted = FUNDAMENTAL_CLASSES[route.sign]
        spare = memory - 6 * width * piece.cell_count(route)
        cells = grid.coefficient_grid(route.series, residues, first, last, wanted, spare, flag)
    keep = _rows_of_grid(route, residues, first, last)
    low, high = piece.index_range(route)
    offsets = np.array(residues)
    keep[:1] &= offsets + p * first >= low
    keep[-1:] &= offsets + p * (last - 1) < high
    magnitudes = np.empty(np.count_nonzero(keep), np.int64)
    integers = np.zeros((len(magnitudes), width), np.int32 if cells is None else cells.dtype)
    done, step = 0, 1 + 2**18 // len(residues)  # temporary arrays stay small
    for begin in range(0, last - first, step):
        positions = np.flatnonzero(keep[begin : begin + step])
        rows, t = slice(done, done + len(positions)), positions // len(residues)
        magnitudes[rows] = offsets[positions - len(residues) * t] + p * (t + first + begin)
        if cells is not None:
            block = cells[:, begin : begin + step].transpose(1, 0, 2).reshape(-1, width)
            integers[rows] = block.take(positions, axis=0)
        done = rows.stop
    if route.manin is not None:
        sums = [route.manin.twisted_sum(route.sign * n, flag) for n in magnitudes.tolist()]
        integers = np.array(sums, np.int64).reshape(-1, width)
    if route.divisor > 1:
        magnitudes *= route.divisor
    found = [] if cells is None else [cells[residues.index(n % p), n // p - first] for n in probes]
    return PieceRows(magnitudes, integers, np.array(found))
