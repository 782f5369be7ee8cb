"""The integer solution of a large sparse system A x = 0 whose solutions form a line.

Conjugate gradients on the normal equations project a random vector onto the solutions, in floating
point. The result is recognised as a multiple of a vector of small integers, which is then tested
exactly. The steps are few if A stacks T_ell - a_ell for several primes, since no other eigenform
is close to the wanted one at all of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Product = Callable[[np.ndarray], np.ndarray]

# Below this many entries, importing SciPy takes longer than it saves.
_WORTH_SCIPY = 200_000
LARGEST_ENTRY, _NEAR = 100_000, 1e-3
_RESIDUALS = (1e-6, 1e-8, 1e-10, 1e-13)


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


def _projections(product: Product, x: np.ndarray, steps: int) -> Iterator[np.ndarray]:
    """Yield ever better projections of x onto the kernel of a positive semidefinite map."""
    residual = -product(x)
    direction, square = residual, residual @ residual
    for target in _RESIDUALS:
        while square > target**2 * (x @ x):
            # Without a kernel x tends to 0, and no residual is small beside it.
            if (steps := steps - 1) < 0 or x @ x < 1e-16:
                return
            image = product(direction)
            if (curvature := direction @ image) <= 0:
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


def null_vector(blocks: Sequence[Equations], size: int, steps: int = 2000) -> np.ndarray | None:
    """Return a primitive integer solution, whose first nonzero entry is positive, or None.

    None means that more equations are needed: the solutions are more than a line, or the search
    did not converge. A result satisfies the equations exactly. That it spans the solutions is
    likely but not proved, so test it on further equations.

    >>> chain = Equations(np.array([[0, 1], [1, 2]]), np.array([[3, -2], [5, 3]]))
    >>> null_vector([chain], 3).tolist()
    [2, 3, -5]
    """
    start = np.random.RandomState(len(blocks)).standard_normal(size)
    for x in _projections(_normal_product(blocks, size), start, steps):
        integers = _small_integers(x)
        if integers is not None and all(block.hold_for(integers) for block in blocks):
            return integers * np.sign(integers[np.flatnonzero(integers)[0]])
    return None
