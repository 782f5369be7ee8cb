r"""From a function on ideal classes to the weighted lattices that the kernel reads.

Formula A weights the lattices S_i, with the form N. Formula B weights the M_i, with the form N/p.
docs/mathematics.md states both.
"""

from __future__ import annotations

from fractions import Fraction
from math import gcd
from typing import Any

import numpy as np

from ...kernel.residues import Labels, legendre, legendre_table
from ...kernel.series import WeightedLattice, WeightedSeries, as_rows
from ...quaternions.classes import IdealClass, IdealClasses

# Every w_i divides this.
UNITS = 6


class AuxiliaryWeight:
    """The weight omega, on the x of norm divisible by the auxiliary prime l."""

    def __init__(self, classes: IdealClasses, l: int) -> None:
        self.l, order = l, classes.order
        if l > 1:
            self._origin = order.zero_divisor(l, classes[0].ternary) % l
            self._pairing = order.gram @ self._origin % l

    def cone(self, basis: np.ndarray, gram: np.ndarray) -> np.ndarray:
        """Return a point with omega = 1 on each line of zeros of the norm modulo l.

        The rows of ``basis`` are N(a_i) times a basis of the lattice, and that factor supplies the
        symbol (N(a_i)|l) in omega.
        """
        l = self.l
        if l == 1:
            return np.zeros((0, 3), int)
        y, z = np.divmod(np.arange(l * l + l + 1), l)
        points = np.stack([y < l, np.where(y < l, y, y == l), np.where(y <= l, z, 1)], axis=1)
        points = points[((points @ (gram % l).astype(int)) * points).sum(axis=1) % l == 0]
        quaternions = points @ (basis % l).astype(int) % l
        pivot = np.flatnonzero(self._origin)[0]
        pairings = quaternions @ self._pairing % l
        signs = np.where(pairings, pairings, quaternions[:, pivot] * self._origin[pivot] % l)
        non_residue = int(np.argmin(legendre_table(l)))
        return points * np.where(legendre_table(l)[signs] > 0, 1, non_residue)[:, None] % l


def reflection(classes: IdealClasses, function: np.ndarray, sign: int, l: int) -> np.ndarray:
    """Pull a function back along the isometries M_i -> M_j between conjugate classes.

    Both functions have the same series under formula B. On the plane of a supercuspidal form this
    is a reflection, so its fixed line is the orthogonal complement of the kernel of Theta.
    """
    field, period = classes.order.field, function.shape[1]
    base = field.logarithm(field.element_of_sign(sign))
    u = np.arange(period)
    images = [function[j, (base - phase - u) % period] for j, phase in classes.conjugates]
    return legendre(classes.p, l) * np.array(images, object)


def _lattice(
    ideal: IdealClass, labels: Labels, omega: AuxiliaryWeight, weights: Any
) -> WeightedLattice:
    order, p = ideal.order, labels.prime
    if labels.dimension == 1:
        basis, divisor = ideal.ternary, ideal.norm**2
        residue = order.rho(basis)[:, 1:]
    else:
        basis, divisor = ideal.radical, p * ideal.norm**2
        residue = order.xi(basis)
    gram = order.gram_matrix(basis) // divisor
    residue = residue.T * pow(ideal.norm, -1, p) % p
    return WeightedLattice(*map(as_rows, (gram, weights, residue, omega.cone(basis, gram))))


def _series(
    classes: IdealClasses,
    weights: np.ndarray,
    mirrored: np.ndarray,
    labels: Labels,
    l: int,
    scale: Fraction,
) -> WeightedSeries:
    """Keep one lattice of each conjugate pair. ``mirrored[i]`` is the weight of its partner."""
    merged = {
        i: (weights[i] + mirrored[i]) * (1 if i == j else 2)
        for i, (j, _) in enumerate(classes.conjugates)
        if i <= j and (weights[i] + mirrored[i]).any()
    }
    content = gcd(*(x for rows in merged.values() for x in rows.flat)) or 1
    omega = AuxiliaryWeight(classes, l)
    lattices = tuple(
        _lattice(classes[i], labels, omega, rows // content) for i, rows in merged.items()
    )
    return WeightedSeries(lattices, labels, l, scale * content / 2, weights.shape[2])


def gross_series(classes: IdealClasses, vector: np.ndarray, l: int) -> WeightedSeries:
    """Return the series of the sum of vector[i] [a_i]. The axis after i is for coordinates."""
    eta = np.array([1, 1, 1, 0] if l % 4 == 1 else [1, -1, 0, 0])
    weights = vector[:, None] * eta[:, None]
    # The isometry negates rho, and multiplies omega by (p|l).
    mirrored = legendre(-classes.p, l) * weights[[j for j, _ in classes.conjugates]]
    return _series(classes, weights, mirrored, Labels(classes.p, 1, 2), l, Fraction(1))


def paper_series(classes: IdealClasses, function: np.ndarray, sign: int, l: int) -> WeightedSeries:
    """Return the series of a function F(i, u), on the d with (d|p) = sign. For l = 1 it is
    Theta^sign of the function's vector."""
    p, period = classes.p, function.shape[1]
    sign *= legendre(l, p)

    def weights(values: np.ndarray) -> np.ndarray:
        both = values + legendre(-1, l) * np.roll(values, (p + 1) // 2, axis=1)
        origin = values.sum(axis=1, keepdims=True) * ((p + 1) // period) * (l == 1)
        shares = np.array([UNITS // ideal.units for ideal in classes], object)[:, None, None]
        return shares * np.concatenate([both, origin, 0 * origin], axis=1)

    mirrored = weights(reflection(classes, function, sign, l))
    labels = Labels(p, 2, period, sign)
    return _series(classes, weights(function), mirrored, labels, l, Fraction(1, UNITS))
