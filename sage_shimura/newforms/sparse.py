"""Completing an approximate multiple of an integer solution of a large sparse system A x = 0.

Conjugate gradients on the normal equations find the missing entries, in floating point. The vector
is recognised as a multiple of one of small integers, which is then tested exactly.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Product = Callable[[np.ndarray], np.ndarray]

# Below this many entries, importing SciPy takes longer than it saves.
_WORTH_SCIPY = 500_000
LARGEST_ENTRY, _NEAR = 100_000, 1e-3
_RESIDUALS, _MOST_STEPS = (1e-5, 1e-7, 1e-9, 1e-11), 1000


@dataclass(frozen=True)
class Equations:
    """Equation i says that the sum over j of coefficients[i, j] * x[unknowns[i, j]] is 0.

    The coefficients are integers, and an unknown may recur in an equation. ``weight`` scales the
    equations in the search, which is quickest if each block then has a norm near 1.
    """

    unknowns: np.ndarray
    coefficients: np.ndarray
    weight: float = 1.0

    def hold_for(self, x: np.ndarray) -> bool:
        return not (self.coefficients * x[self.unknowns]).sum(axis=1).any()


def _normal_product(blocks: Sequence[Equations], size: int) -> Product:
    """Return the map x -> A^T A x."""
    columns = np.concatenate([block.unknowns.ravel() for block in blocks])
    entries = np.concatenate([block.weight * block.coefficients.ravel() for block in blocks])
    widths = np.concatenate([np.full(*block.unknowns.shape) for block in blocks])
    starts = np.concatenate([[0], np.cumsum(widths)])
    if len(entries) >= _WORTH_SCIPY:
        try:
            from scipy.sparse import csr_matrix
        except ImportError:
            pass
        else:
            matrix = csr_matrix((entries, columns, starts), shape=(len(widths), size))
            transpose = matrix.T
            return lambda x: transpose @ (matrix @ x)
    columns = columns.astype(np.intp)

    def product(x: np.ndarray) -> np.ndarray:
        image = np.add.reduceat(entries * x.take(columns), starts[:-1])
        return np.bincount(columns, entries * image.repeat(widths), size)

    return product


def _approximations(product: Product, x: np.ndarray, free: np.ndarray) -> Iterator[np.ndarray]:
    """Yield ever better minima of x . product(x), as the free entries vary."""
    residual, steps = -product(x) * free, 0
    direction, square = residual, residual @ residual
    for target in _RESIDUALS:
        while square > target**2 * (x @ x):
            image = product(direction) * free
            if (steps := steps + 1) > _MOST_STEPS or (curvature := direction @ image) <= 0:
                return
            x = x + square / curvature * direction
            residual = residual - square / curvature * image
            square, previous = residual @ residual, square
            direction = residual + square / previous * direction
        yield x


def _small_integers(x: np.ndarray) -> np.ndarray | None:
    """Return the primitive vector that x is nearly a multiple of, if its entries are not large."""
    if not x.any():
        return None
    x = x / abs(x).max()
    # The largest entry is the least multiplier that brings every entry near an integer.
    for first, last in ((1, 100), (100, 3000), (3000, LARGEST_ENTRY)):
        multipliers = np.arange(first, last)
        while len(multipliers):
            integers = np.rint(multipliers[0] * x)
            errors = abs(multipliers[0] * x - integers)
            if errors.max() < _NEAR:
                return integers.astype(np.int64)
            worst = multipliers * x[errors.argmax()]
            multipliers = multipliers[abs(worst - np.rint(worst)) < _NEAR]
    return None


def integer_solution(blocks: Sequence[Equations], estimates: np.ndarray) -> np.ndarray | None:
    """Return the primitive solution that the estimates are a positive multiple of, or None.

    Missing estimates are NaN. Two searches from random starts must agree on them, so if the
    equations do not determine them the result is None, which asks for more equations.

    >>> chain = Equations(np.array([[0, 1], [1, 2]]), np.array([[3, -2], [5, 3]]))
    >>> integer_solution([chain], np.array([0.7, np.nan, np.nan])).tolist()
    [2, 3, -5]
    """
    free, known = np.isnan(estimates), np.nan_to_num(estimates)
    product, generator = _normal_product(blocks, len(known)), random.Random(0)

    def search() -> Iterator[np.ndarray]:
        noise = np.frombuffer(generator.randbytes(4 * len(known)), np.int32) / 2**31
        return _approximations(product, known + free * noise * abs(known).max(), free)

    for x in search():
        integers = _small_integers(x)
        if integers is not None and all(block.hold_for(integers) for block in blocks):
            near = _NEAR * abs(x).max() / abs(integers).max()
            return integers if any(abs(other - x).max() < 2 * near for other in search()) else None
    return None
