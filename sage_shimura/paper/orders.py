"""The paper's orders in the quaternion algebra ramified at p, under the paper's names."""

from __future__ import annotations

from math import gcd
from typing import Any

import numpy as np

from ..arguments import as_integer_between
from ..compat import QQ, ZZ, kronecker, matrix, quaternion_order
from ..newforms.form import LARGEST_PRIME
from ..quaternions import suborders
from ..quaternions.classes import IdealClasses, ideal_classes
from .modules import IdealModule, TildeModule


class Orders:
    """O ⊃ Õ ⊃ O^±, for an odd prime p or for a given maximal order O. They are Sage orders.

    >>> orders = Orders(11)
    >>> [orders.D(R) for R in (orders.O(), orders.O_tilde(), orders.O_plus())]
    [11, 121, 1331]
    >>> [orders.sign(R) for R in orders.suborders()].count(+1)
    6
    """

    def __init__(self, p: Any) -> None:
        given = p if hasattr(p, "quaternion_algebra") else None
        if given is not None:
            p = given.quaternion_algebra().discriminant()
        self._p = as_integer_between(p, "p", 3, LARGEST_PRIME)
        if not ZZ(self._p).is_prime() or (given is not None and self.D(given) != p):
            raise ValueError(
                f"p must be an odd prime, or a maximal order of that discriminant, not {given or p}"
            )
        self._given = given
        self._classes = ideal_classes(self._p) if given is None else IdealClasses(given)
        self._order = self._classes.order
        self._modules: dict[type, Any] = {}

    def __repr__(self) -> str:
        return f"The orders O, Õ, O^+ and O^- for p = {self._p}"

    def _latex_(self) -> str:
        chain = r"\mathcal{O} \supset \tilde{\mathcal{O}} \supset \mathcal{O}^\pm"
        return rf"{chain} \quad (p = {self._p})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Orders, (self._given or self._p,)

    def _sage_order(self, lattice: np.ndarray) -> Any:
        return quaternion_order(self._order.algebra, self._order.quaternions(lattice))

    def algebra(self) -> Any:
        """Return the quaternion algebra.

        >>> Orders(11).algebra().ramified_primes()
        [11]
        """
        return self._order.algebra

    def O(self) -> Any:  # noqa: E743
        """Return the maximal order.

        >>> Orders(11).O().discriminant()
        11
        """
        return self._sage_order(suborders.WHOLE)

    def O_tilde(self) -> Any:
        """Return Õ, the one suborder of index p.

        >>> Orders(11).O_tilde().discriminant()
        121
        """
        return self._sage_order(suborders.tilde_order(self._order))

    def O_plus(self) -> Any:
        """Return O^+, a fixed suborder of index p in Õ with sign +1.

        >>> Orders(11).O_plus().discriminant()
        1331
        """
        return self._sage_order(suborders.sigma_order(self._order, +1))

    def O_minus(self) -> Any:
        """Return O^-, a fixed suborder of index p in Õ with sign -1.

        >>> Orders(11).O_minus().discriminant()
        1331
        """
        return self._sage_order(suborders.sigma_order(self._order, -1))

    def suborders(self) -> list[Any]:
        """Return the p + 1 suborders of index p in Õ.

        >>> len(Orders(11).suborders())
        12
        """
        residues = map(self._order.field.element_of_class, range(self._p + 1))
        return [self._sage_order(suborders.suborder(self._order, xi)) for xi in residues]

    def sign(self, order: Any) -> int:
        """Return the sign (-Δ(x)/p | p) of a suborder of index p in Õ.

        >>> orders = Orders(11)
        >>> orders.sign(orders.O_plus()), orders.sign(orders.O_minus())
        (1, -1)
        """
        p = self._p
        if (self.D(order), self.Omega(order)) != (p**3, p):
            raise ValueError("only a suborder of index p in Õ has a sign")
        return next(s for x in order.basis() if (s := kronecker(-self.Delta(x) / p, p)))

    @staticmethod
    def Delta(x: Any) -> Any:
        """Return the discriminant Δ(x) = (x - conjugate(x))^2 of a quaternion.

        >>> i, j, k = Orders(11).algebra().gens()
        >>> Orders.Delta(1 + j)
        -44
        """
        return x.reduced_trace() ** 2 - 4 * x.reduced_norm()

    @staticmethod
    def Omega(order: Any) -> Any:
        """Return Ω, the gcd of the discriminants of the elements of an order.

        >>> Orders.Omega(Orders(11).O()), Orders.Omega(Orders(11).O_tilde())
        (1, 11)
        """
        basis = [0 * order.basis()[0], *order.basis()]
        return ZZ(gcd(*(int(Orders.Delta(x + y)) for x in basis for y in basis)))

    @staticmethod
    def D(order: Any) -> Any:
        """Return the reduced discriminant of an order.

        >>> Orders.D(Orders(7).O_minus())
        343
        """
        basis = order.basis()
        return ZZ(
            matrix(QQ, [[(x * y.conjugate()).reduced_trace() for x in basis] for y in basis]).det()
        ).isqrt()

    def _module(self, kind: type) -> Any:
        if kind not in self._modules:
            self._modules[kind] = kind(self._classes)
        return self._modules[kind]

    def M(self) -> IdealModule:
        """Return M(O), the space on the left ideal classes of O.

        >>> Orders(11).M()
        M(O) for p = 11, of dimension 2
        """
        return self._module(IdealModule)

    def M_tilde(self) -> TildeModule:
        """Return M(Õ).

        >>> Orders(11).M_tilde()
        M(Õ) for p = 11, of dimension 10
        """
        return self._module(TildeModule)
