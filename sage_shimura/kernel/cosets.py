r"""Cutting the lattices of a series into cosets on which n modulo the stride is constant.

Let l be the auxiliary prime. In each lattice, K is the sublattice of the x whose residue vanishes,
and for which the stride divides Q(x) and every pairing with x. A class of n is made of a few
cosets l c + K, each with one label. The point c is the coset's offset.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod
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

_CHUNK = 1 << 14


class Cosets(NamedTuple):
    """The cosets of one class of n: one of each opposite pair."""

    lattices: np.ndarray  # the index of each one's lattice
    offsets: np.ndarray
    labels: np.ndarray
    symmetric: np.ndarray  # whether it is its own negative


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


def _signed_cosets(
    series: WeightedSeries, index: int, basis: Matrix
) -> Iterator[tuple[np.ndarray, Cosets]]:
    """Go through the cosets of one lattice whose sign is not zero, with their classes of n."""
    lattice, l, stride = series.lattices[index], series.auxiliary, series.stride
    box, size, table = quotient_box(basis), abs(determinant(basis)), series.labels.table()
    dual = np.array(adjugate(basis)).T % size
    gram = np.array([[entry % (2 * stride) for entry in row] for row in lattice.gram])
    form = np.array([l * entry % len(table) for entry in lattice.residue[0]])
    for first in range(0, prod(box), _CHUNK):
        offsets = np.stack(np.unravel_index(np.arange(first, min(first + _CHUNK, size)), box), 1)
        # A coset is named by its coordinates on the basis of K, modulo 1.
        names, places = offsets @ dual, (1, size, size * size)
        order = np.sign(names % size @ places - -names % size @ places)
        labels = table[offsets @ form % len(table)]
        keep = (order >= 0) & (labels < 2)
        offsets = offsets[keep]
        classes = (offsets @ gram * offsets).sum(axis=1) // 2 % stride * l % stride
        yield classes, Cosets(np.full(len(offsets), index), offsets, labels[keep], order[keep] == 0)


def coset_counts(series: WeightedSeries, basis: Matrix) -> np.ndarray:
    """Count the cosets in each class of n, for the first lattice and its K."""
    labels, stride = series.labels, series.stride
    if isinstance(labels, SignLabels):
        parts = _signed_cosets(series, 0, basis)
        return sum(
            (np.bincount(part, minlength=stride) for part, _ in parts), np.zeros(stride, int)
        )
    return labels.point_counts()[np.arange(stride) * series.auxiliary % stride]


def cosets_by_class(
    series: WeightedSeries, bases: Sequence[Matrix], residues: Sequence[int]
) -> Iterator[Cosets]:
    """Yield the cosets of each class in turn, given a basis of each K."""
    if isinstance(series.labels, Labels):
        yield from _labelled_classes(series, series.labels, residues)
        return
    wanted = np.zeros(series.stride, bool)
    wanted[list(residues)] = True
    parts = [
        [column[wanted[classes]] for column in (classes, *cosets)]
        for index, basis in enumerate(bases)
        for classes, cosets in _signed_cosets(series, index, basis)
    ]
    classes, *columns = map(np.concatenate, zip(*parts, strict=True))
    del parts
    order = np.argsort(classes, kind="stable")
    ends = np.concatenate([[0], np.bincount(classes, minlength=series.stride).cumsum()])
    for residue in residues:
        yield Cosets(*(column[order[ends[residue] : ends[residue + 1]]] for column in columns))


def _labelled_classes(
    series: WeightedSeries, labels: Labels, residues: Sequence[int]
) -> Iterator[Cosets]:
    p, l, count = labels.prime, series.auxiliary, len(series.lattices)
    sections = np.zeros((count, 2, 3), np.int64)
    for section, lattice in zip(sections, series.lattices, strict=True):
        for row, vector in enumerate(kernel_and_section(lattice.residue, p)[1]):
            section[row] = vector
    for residue in residues:
        points, names = labels.points(l * residue)
        offsets = ((points * pow(l, -1, p) % p) @ sections % p).reshape(-1, 3)
        lattices = np.arange(count).repeat(len(names))
        yield Cosets(lattices, offsets, np.tile(names, count), np.full(len(offsets), residue == 0))
