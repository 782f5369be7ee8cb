r"""Cutting the lattices of a series into cosets on which n modulo the stride is constant.

Let l be the auxiliary prime. In each lattice, K is the sublattice of the x whose residue vanishes,
and for which the stride divides Q(x) and every pairing with x. A class of n is made of a few
cosets l c + K, each with one label. The point c is the coset's offset.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .lattices import (
    Matrix,
    adjugate,
    determinant,
    dot,
    kernel_and_section,
    kernel_of_form,
    pairing,
    quotient_box,
    reduce_basis,
)
from .residues import Labels, SignLabels
from .series import WeightedLattice, WeightedSeries


class Cosets(NamedTuple):
    """The cosets of some classes of n, in the order of those: one of each opposite pair."""

    classes: np.ndarray
    lattices: np.ndarray  # the index of each one's lattice
    offsets: np.ndarray
    labels: np.ndarray
    symmetric: np.ndarray  # whether it is its own negative

    def take(self, which: np.ndarray | slice) -> Cosets:
        return Cosets(*(column[which] for column in self))


def constant_sublattice(series: WeightedSeries, lattice: WeightedLattice) -> Matrix:
    """Return a reduced basis of K."""
    gram, stride = lattice.gram, series.stride
    basis: Matrix = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    conditions = [(form, series.labels.modulus) for form in lattice.residue]
    for form, modulus in conditions + [(row, stride) for row in gram]:
        basis = kernel_of_form(basis, [dot(form, x) for x in basis], modulus)
    # Q is additive modulo the stride once the pairings vanish.
    values = [pairing(gram, x, x) // 2 for x in basis]
    return reduce_basis(gram, kernel_of_form(basis, values, stride))


def _signed_cosets(series: WeightedSeries, index: int, basis: Matrix, places: np.ndarray) -> Cosets:
    """Return the cosets of one lattice whose sign is not zero, in the classes that have a place."""
    lattice, l, stride = series.lattices[index], series.auxiliary, series.stride
    box, size, table = quotient_box(basis), abs(determinant(basis)), series.labels.table()
    xx, xy, xz, yy, yz, zz = (
        l * lattice.gram[i][j] // (1 + (i == j)) % stride for i in range(3) for j in range(i, 3)
    )
    x, y, z = np.ix_(*(np.arange(side, dtype=np.int64) for side in box))
    values = ((zz * z + (xz * x + yz * y)) * z + ((xx * x + xy * y) * x + yy * y * y)).ravel()
    classes = places[values - values // stride * stride]  # NumPy divides faster than it reduces
    chosen = np.flatnonzero(classes >= 0)
    offsets = np.stack(np.unravel_index(chosen, box), axis=1)
    # A coset is named by its coordinates on the basis of K, modulo 1.
    names, digits = offsets @ (np.array(adjugate(basis)).T % size), (1, size, size * size)
    order = names % size @ digits - -names % size @ digits
    labels = table[offsets @ [l * entry % len(table) for entry in lattice.residue[0]] % len(table)]
    cosets = Cosets(classes[chosen], np.full(len(chosen), index), offsets, labels, order == 0)
    return cosets.take((order >= 0) & (labels < 2))


def coset_counts(series: WeightedSeries, basis: Matrix) -> np.ndarray:
    """Count the cosets in each class of n, for the first lattice and its K."""
    labels, stride = series.labels, series.stride
    if isinstance(labels, SignLabels):
        classes = _signed_cosets(series, 0, basis, np.arange(stride)).classes
        return np.bincount(classes, minlength=stride)
    return labels.point_counts()[np.arange(stride) * series.auxiliary % stride]


def cosets_of_classes(
    series: WeightedSeries, bases: Sequence[Matrix], residues: Sequence[int]
) -> Cosets:
    """Return the cosets of distinct classes, each named by its place in ``residues``, given a
    basis of each K."""
    if isinstance(series.labels, Labels):
        return _labelled_cosets(series, series.labels, residues)
    places = np.full(series.stride, -1, np.int32)
    places[list(residues)] = range(len(residues))
    parts = [_signed_cosets(series, index, basis, places) for index, basis in enumerate(bases)]
    cosets = Cosets(*map(np.concatenate, zip(*parts, strict=True)))
    del parts
    return cosets.take(np.argsort(cosets.classes, kind="stable"))


def _labelled_cosets(series: WeightedSeries, labels: Labels, residues: Sequence[int]) -> Cosets:
    p, l, count = labels.prime, series.auxiliary, len(series.lattices)
    sections = np.zeros((count, 2, 3), np.int64)
    for section, lattice in zip(sections, series.lattices, strict=True):
        for row, vector in enumerate(kernel_and_section(lattice.residue, p)[1]):
            section[row] = vector
    points, names = zip(*(labels.points(l * residue) for residue in residues), strict=True)
    classes = np.arange(len(residues)).repeat([count * len(part) for part in names])
    offsets = (np.concatenate(points) * pow(l, -1, p) % p) @ sections % p
    return Cosets(
        classes,
        np.tile(np.arange(count), len(classes) // count),
        offsets.transpose(1, 0, 2).reshape(-1, 3),
        np.concatenate(names).repeat(count),
        np.array(residues)[classes] == 0,
    )
