"""Coefficients of a series outside a table, on all cores."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...kernel import direct, grid
from ...kernel.native import LANES
from ...kernel.series import WeightedSeries
from ...running.parallel import core_count, run_tasks


def coefficient(series: WeightedSeries, n: int) -> np.ndarray:
    """Return coefficient n >= 1 by solving Q(x) = l n, in little memory."""
    shares = core_count()
    tasks = [partial(direct.count_share, series, n, share, shares) for share in range(shares)]
    parts = [part for _, part in run_tasks(tasks, activity="counting lattice points")]
    return series.rescale(np.sum(parts, axis=0)).astype(np.int64)


def coefficients(series: WeightedSeries, stop: int) -> np.ndarray:
    """Return the coefficients 0 <= n < stop as int64 rows, with 0 at n = 0."""
    p = series.stride
    top = -(-stop // p)
    groups, cuts = grid.share_out(series, range(p), 0, top, LANES, core_count())
    parts = [(group, *ends) for group in groups for ends in zip(cuts, cuts[1:], strict=False)]
    tasks = [
        partial(grid.coefficient_grid, series, *part, grid.EVERY_LANE, grid.DEFAULT_MEMORY)
        for part in parts
    ]
    out = np.zeros((top, p, series.width), np.int64)
    for index, cells in run_tasks(tasks, activity="computing coefficients"):
        group, first, last = parts[index]
        out[first:last, list(group)] = cells.transpose(1, 0, 2)
    return out.reshape(-1, series.width)[:stop]
