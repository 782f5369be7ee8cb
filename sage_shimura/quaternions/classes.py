r"""The left ideal classes of O, with the labelled graph that encodes those of Õ.

The representatives a_i are integral, with norms that are powers of 2, so each right order O_i
equals O at every odd prime. The Õ-subideals of a_i are b(i, u) = {x in a_i : rho(x) in F_p u}
for u in C, and a neighbour a_j alpha of a_i cuts b(i, u) in b(j, u - rho(alpha)) alpha.

Sage's BrandtModule does not give the alpha, so the neighbours are walked here.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from math import gcd
from typing import Any

import numpy as np

from ..compat import QuaternionAlgebra, columns_of, pari, to_pari
from ..errors import SelfCheckError
from .coordinates import OrderCoordinates, span


@dataclass
class IdealClass:
    basis: np.ndarray
    norm: int
    shortest: np.ndarray  # the element of the ideal that gives its class's key
    order: OrderCoordinates

    @cached_property
    def right_order(self) -> np.ndarray:
        """A basis of O_i, times the norm; so are the two ternary lattices."""
        return span(self.order.multiply(self.order.conjugate(self.basis), self.basis))

    @cached_property
    def ternary(self) -> np.ndarray:
        """S_i = {x - conjugate(x) : x in O_i}."""
        return self.order.pure_part(self.right_order)

    @cached_property
    def radical(self) -> np.ndarray:
        """M_i, the part of S_i in P."""
        return self.order.radical_part(self.ternary)

    @cached_property
    def units(self) -> int:
        """w_i, half the number of units of O_i."""
        gram = self.order.gram_matrix(self.ternary) // self.norm**2
        counts = to_pari(gram).qfrep(4, 1)
        return 1 + 2 * int(counts[2]) + int(counts[3])

    @property
    def subideal_count(self) -> int:
        """The classes of Õ under this one are the b(i, u) for u modulo this number."""
        return (self.order.p + 1) // gcd(self.units, self.order.p + 1)

    @cached_property
    def left_action(self) -> np.ndarray:
        """For each basis element of O, the matrix of its product with the ideal's basis."""
        products = self.order.multiply(np.eye(4, dtype=int), self.basis)
        return np.array(columns_of(to_pari(self.basis.T) ** -1 * to_pari(products.T))).reshape(
            4, 4, 4
        )


class IdealClasses:
    def __init__(self, maximal_order: Any) -> None:
        self.order = order = OrderCoordinates(maximal_order)
        self.p = order.p
        self._classes: list[IdealClass] = []
        self._indices: dict[tuple[int, ...], int] = {}
        self._neighbours: dict[int, list[list[tuple[int, int]]]] = {}
        self._locate(np.eye(4, dtype=int), 1)
        self.neighbours(2)  # the graph is connected, so this finds every class
        if sum(Fraction(1, a.units) for a in self._classes) != Fraction(self.p - 1, 12):
            raise SelfCheckError(f"the ideal classes at {self.p} do not have Eichler's mass")

    def __len__(self) -> int:
        return len(self._classes)

    def __getitem__(self, index: int) -> IdealClass:
        return self._classes[index]

    def __iter__(self) -> Any:
        return iter(self._classes)

    def _key(self, basis: np.ndarray, norm: int) -> tuple[tuple[int, ...], np.ndarray]:
        """The ideals b conjugate(x) / N(b), for x shortest in b, depend only on the class of b.
        Return the least of them, and its x."""
        gram = to_pari(self.order.gram_matrix(basis) // norm)
        shortest = np.array(columns_of(gram.qfminim()[2])) @ basis
        ideals = (
            self.order.multiply(basis, x[None]) // norm for x in self.order.conjugate(shortest)
        )
        keys = [tuple(span(ideal).ravel().tolist()) for ideal in ideals]
        return min(keys), shortest[keys.index(min(keys))]

    def _locate(self, basis: np.ndarray, norm: int) -> tuple[int, np.ndarray]:
        key, shortest = self._key(basis, norm)
        if key not in self._indices:
            self._indices[key] = len(self._classes)
            self._classes.append(IdealClass(self.order.reduced(basis), norm, shortest, self.order))
        return self._indices[key], shortest

    def identify(self, basis: np.ndarray, norm: int) -> tuple[int, np.ndarray]:
        """Return j and alpha such that a left ideal of O is a rational multiple of a_j alpha."""
        key, shortest = self._key(basis, norm)
        index = self._indices[key]
        return index, self._quotient(index, shortest)

    def _quotient(self, index: int, shortest: np.ndarray) -> np.ndarray:
        return self.order.multiply(
            self.order.conjugate(self[index].shortest)[None], shortest[None]
        )[0]

    def _subideals(self, ideal: IdealClass, ell: int, idempotent: np.ndarray) -> list[np.ndarray]:
        """Modulo ell the ideal is a matrix algebra. Its multiples by one matrix of rank 1 form a
        plane, and each line in that plane generates one neighbour."""
        image = to_pari(np.tensordot(idempotent, ideal.left_action, 1).T) * pari.Mod(1, ell)
        x, y = np.array(columns_of(image.matimage().lift()))
        generators = [y, *(x + k * y for k in range(ell))]
        modules = (to_pari((z @ ideal.left_action).T).mathnfmodid(ell) for z in generators)
        return [np.array(columns_of(module)) @ ideal.basis for module in modules]

    def neighbours(self, ell: int, stop: int | None = None) -> list[list[tuple[int, int]]]:
        """For each a_i, or at least for i < stop, list (j, class of rho(alpha)) for its ell + 1
        neighbours a_j alpha."""
        order, graph = self.order, self._neighbours.setdefault(ell, [])
        zero_divisor = order.zero_divisor(ell, np.eye(4, dtype=int))
        while len(graph) < (stop or len(self)):  # which grows while ell = 2 is first walked
            ideal = self[len(graph)]
            subideals = self._subideals(ideal, ell, zero_divisor)
            if ell == 2:  # number the classes alike on every build
                subideals.sort(key=lambda basis: span(basis).tolist())
            located = [self._locate(basis, ell * ideal.norm) for basis in subideals]
            graph.append([(j, order.phase(order.rho(self._quotient(j, x)))) for j, x in located])
        return graph

    @cached_property
    def conjugates(self) -> list[tuple[int, int]]:
        """For each a_i, the pair (j, class of xi(alpha)) with P a_i = a_j alpha.

        Conjugation by alpha is an isometry from O_i to O_j.
        """
        order, pairs = self.order, []
        generators = np.array([order.pi, self.p * order.one])
        for ideal in self._classes:
            product = order.reduced(span(order.multiply(generators, ideal.basis)))
            j, alpha = self.identify(product, self.p * ideal.norm)
            pairs.append((j, order.phase(order.xi(alpha[None])[0])))
        return pairs


@lru_cache(maxsize=8)
def ideal_classes(p: int) -> IdealClasses:
    return IdealClasses(QuaternionAlgebra(p).maximal_order())
