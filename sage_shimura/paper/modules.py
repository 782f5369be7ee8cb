r"""The paper's spaces M(O) and M(Õ), with a basis of left ideal classes.

A vector is anything that Sage's ``vector`` takes, with one entry for each of ``ideals()``.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments import as_integer_between, as_sign
from ..compat import QQ, ZZ, PowerSeriesRing, matrix, quaternion_ideal, to_pari, vector
from ..kernel.residues import legendre
from ..kernel.series import WeightedLattice, WeightedSeries, as_rows
from ..methods.theta.eigenvectors import isotypic_component
from ..methods.theta.expansion import coefficients
from ..methods.theta.lift import Lift, lift
from ..newforms.fields import combination
from ..newforms.form import Form, Kind
from ..newforms.parse import as_form
from ..quaternions import suborders
from ..quaternions.classes import IdealClasses
from ..quaternions.coordinates import span

# M(Õ) has dimension near p^2 / 12, and each of its ideals takes about a millisecond.
LARGEST_EXPLICIT_PRIME = 1000
LARGEST_HECKE_INDEX, LONGEST_EXPANSION = 10**4, 10**7

Terms = list[tuple[Any, Any]]  # multiplicities and ternary forms


def power_series(entries: Sequence[Any], ring: Any) -> Any:
    return PowerSeriesRing(ring, "q")(list(entries), len(entries))


def as_length(n: Any) -> int:
    return as_integer_between(n, "the number of terms", 0, LONGEST_EXPANSION)


class IdealModule:
    """M(O) for a maximal order O. Made by ``Orders.M``.

    >>> M = Orders(11).M()
    >>> M.brandt_matrix(2)
    [1 3]
    [2 0]
    >>> M.theta(M.eigenvector("11a"), 12)
    q^3 - q^4 - q^11 + O(q^12)
    """

    _symbol = r"\mathcal{O}"

    def __init__(self, classes: IdealClasses) -> None:
        self._classes, self._order, self._p = classes, classes.order, classes.p
        self._counts = [self._class_count(i) for i in range(len(classes))]
        self._labels = [(i, u) for i, count in enumerate(self._counts) for u in range(count)]
        self._positions = {label: k for k, label in enumerate(self._labels)}
        self._forms: dict[tuple[int, int], Any] = {}

    def _class_count(self, i: int) -> int:
        return 1

    def _lattice(self, k: int, sign: int = 0) -> np.ndarray:
        return self._classes[k].basis

    @cached_property
    def _weights(self) -> list[int]:
        return [ideal.units for ideal in self._classes]

    def _ideal(self, lattice: np.ndarray) -> Any:
        return quaternion_ideal(self._order.algebra, self._order.quaternions(lattice))

    def _vector(self, v: Any) -> Any:
        v = vector(v)
        if len(v) != self.dimension():
            raise ValueError(f"a vector of {self} has {self.dimension()} entries, not {len(v)}")
        return v

    def _form(self, f: Any) -> Form:
        form = as_form(f)
        if form.prime != self._p:
            raise ValueError(
                f"{form} has level {form.level}, and these orders are for p = {self._p}"
            )
        return form

    def _sign(self, sign: Any) -> int:
        if sign is not None:
            raise ValueError("only M(Õ) has the maps Θ^+ and Θ^-")
        return 0

    def _holds(self, form: Form) -> bool:
        return form.kind is Kind.PRIME_LEVEL

    def __repr__(self) -> str:
        return f"M(O) for p = {self._p}, of dimension {self.dimension()}"

    def _latex_(self) -> str:
        return rf"\mathcal{{M}}({self._symbol}_{{{self._p}}})"

    def dimension(self) -> int:
        """Return the number of ideal classes.

        >>> Orders(37).M().dimension()
        3
        """
        return len(self._labels)

    def ideals(self) -> list[Any]:
        """Return one left ideal in each class, as Sage ideals. The first is the order itself.

        >>> [ideal.norm() for ideal in Orders(11).M().ideals()]
        [1, 2]
        """
        return [self._ideal(self._lattice(k)) for k in range(self.dimension())]

    def height_pairing(self, v: Any, w: Any) -> Any:
        """Return <v, w>. The height of a class is half the number of units of its right order.

        >>> Orders(11).M().height_pairing([1, -1], [1, -1])
        5
        """
        entries = zip(self._weights, self._vector(v), self._vector(w), strict=True)
        return sum(weight * x * y for weight, x, y in entries)

    def hecke_matrix(self, m: Any) -> Any:
        """Return t_m acting on rows, as in Sage: t_m v is ``v * hecke_matrix(m)``.

        >>> M = Orders(11).M()
        >>> M.eigenvector("11a") * M.hecke_matrix(2) == -2 * M.eigenvector("11a")
        True
        """
        result = one = matrix.identity(ZZ, self.dimension(), sparse=True)
        for ell, exponent in ZZ(as_integer_between(m, "m", 1, LARGEST_HECKE_INDEX)).factor():
            if ell == self._p:
                result = result * self._counted_matrix(int(ell**exponent))
                continue
            previous, current = one, (step := self._neighbour_matrix(int(ell)))
            for _ in range(exponent - 1):
                previous, current = current, current * step - ell * previous
            result = result * current
        return result if self.dimension() > 1000 else result.dense_matrix()

    def brandt_matrix(self, m: Any) -> Any:
        """Return the paper's B_m, the transpose of ``hecke_matrix(m)``.

        >>> Orders(11).M().brandt_matrix(3)
        [2 3]
        [2 1]
        """
        return self.hecke_matrix(m).transpose()

    def _neighbour_matrix(self, ell: int) -> Any:
        entries: dict[tuple[int, int], int] = {}
        graph = self._classes.neighbours(ell)
        for k, (i, u) in enumerate(self._labels):
            for j, phase in graph[i]:
                key = k, self._positions[j, (u - phase) % self._counts[j]]
                entries[key] = entries.get(key, 0) + 1
        return matrix(ZZ, self.dimension(), self.dimension(), entries, sparse=True)

    def _counted_matrix(self, m: int) -> Any:
        """At powers of p there are no neighbours to walk, so count the elements of b^-1 a."""
        order, size = self._order, self.dimension()
        lattices = [
            (self._lattice(k), self._classes[i].norm) for k, (i, _) in enumerate(self._labels)
        ]
        result = matrix(ZZ, size, size, sparse=True)
        for k, (a, a_norm) in enumerate(lattices):
            for j, (b, b_norm) in enumerate(lattices[: k + 1]):
                gram = order.gram_matrix(span(order.multiply(order.conjugate(b), a))) // (
                    a_norm * b_norm
                )
                pairs = int(to_pari(gram).qfrep(m, 1)[m - 1])
                result[k, j], result[j, k] = pairs // self._weights[j], pairs // self._weights[k]
        return result

    def _from_function(self, function: np.ndarray, basis: Sequence[Any]) -> Any:
        entries = (function[i, u % function.shape[1]] for i, u in self._labels)
        return vector(
            [combination(row, basis) / w for row, w in zip(entries, self._weights, strict=True)]
        )

    def isotypic_component(self, f: Any) -> Any:
        """Return M^f, as a space over Q; for an irrational f it is the sum over its conjugates.

        >>> M = Orders(11).M_tilde()
        >>> [M.isotypic_component(f).dimension() for f in ("11a", "121a", "121d")]
        [1, 2, 1]
        """
        form = self._form(f)
        functions = isotypic_component(form, self._classes).functions() if self._holds(form) else []
        return (QQ ** self.dimension()).span([self._from_function(F, [QQ(1)]) for F in functions])

    def eigenvector(self, f: Any, sign: Any = None) -> Any:
        """Return e_f in M(O), or e^sign_f in M(Õ), scaled as for ``theta_form``.

        >>> Orders(11).M().eigenvector("11a")
        (-1, 1)
        """
        form = self._form(f)
        if not self._holds(form):
            raise ValueError(f"{form} is {form.kind.value}, and does not occur in {self}")
        return self.vector_of(lift(form, self._sign(sign), classes=self._classes))

    def vector_of(self, lifted: Lift) -> Any:
        return vector([combination(row, lifted.vector.basis) for row in lifted.vector.values[:, 0]])

    def _ternary_form(self, k: int, sign: int) -> Any:
        if (k, sign) not in self._forms:
            self._forms[k, sign] = suborders.ternary_form(self._order, self._lattice(k, sign))
        return self._forms[k, sign]

    def ternary_forms(self, sign: Any = None) -> list[Any]:
        """Return the reduced ternary form of each class under Θ, or under Θ^sign.

        >>> [Q.disc() for Q in Orders(11).M().ternary_forms()]
        [1936, 1936]
        """
        return [self._ternary_form(k, self._sign(sign)) for k in range(self.dimension())]

    def genus(self, sign: Any = None) -> list[Any]:
        """Return the different forms among ``ternary_forms(sign)``.

        >>> len(Orders(11).M_tilde().genus(+1))
        6
        """
        return [form for _, form in self.theta_terms([1] * self.dimension(), sign)]

    def theta_terms(self, v: Any, sign: Any = None) -> Terms:
        """Write Θ(v), or Θ^sign(v), as pairs (multiplicity, Q); Q is half its theta series.

        >>> [(m, Q.coefficients()[0]) for m, Q in Orders(11).M().theta_terms([-1, 1])]
        [(1, 3), (-1, 4)]
        """
        terms: dict[tuple[int, ...], tuple[Any, Any]] = {}
        for k, entry in enumerate(self._vector(v)):
            if entry:
                form = self._ternary_form(k, self._sign(sign))
                key = tuple(form.coefficients())
                terms[key] = terms.get(key, (0,))[0] + entry, form
        return [terms[key] for key in sorted(terms) if terms[key][0]]

    def theta(self, v: Any, n: Any, sign: Any = None) -> Any:
        """Return the first n terms of Θ(v), or of Θ^sign(v).

        >>> Orders(11).M().theta([1, 0], 12)
        1/2 + q^4 + q^11 + O(q^12)
        """
        v, n = self._vector(v), as_length(n)
        result = power_series([sum(v) / ZZ(2)][:n] + [0] * (n - 1), v.base_ring().fraction_field())
        for multiplicity, form in self.theta_terms(v, sign):
            series = WeightedSeries((WeightedLattice(as_rows(form.matrix()), ((1,), (0,))),))
            result += multiplicity * power_series(coefficients(series, n)[:, 0].tolist(), ZZ)
        return result


class TildeModule(IdealModule):
    """M(Õ), on the classes of the Õ-subideals of the ideals of O. Made by ``Orders.M_tilde``.

    >>> M = Orders(7).M_tilde()
    >>> M.genus(+1)[0].coefficients()
    (1, 28, 56, -28, 0, 0)
    >>> M.theta(M.eigenvector("49a", +1), 9, sign=+1)
    q - 2*q^8 + O(q^9)
    """

    _symbol = r"\tilde{\mathcal{O}}"

    def __init__(self, classes: IdealClasses) -> None:
        if classes.p > LARGEST_EXPLICIT_PRIME:
            raise ValueError(
                f"the classes of Õ are listed for p < {LARGEST_EXPLICIT_PRIME}, not {classes.p}"
            )
        super().__init__(classes)
        order = classes.order
        self._suborders = {s: suborders.sigma_order(order, s) for s in (1, -1)}
        self._suborders[0] = suborders.tilde_order(order)

    def _class_count(self, i: int) -> int:
        return self._classes[i].subideal_count

    def _lattice(self, k: int, sign: int = 0) -> np.ndarray:
        i, u = self._labels[k]
        return suborders.generated(
            self._classes[i], self._suborders[sign], suborders.generator(self._classes[i], u)
        )

    @cached_property
    def _weights(self) -> list[int]:
        return [self._classes[i].units * self._counts[i] // (self._p + 1) for i, _ in self._labels]

    def _sign(self, sign: Any) -> int:
        return 0 if sign is None else as_sign(sign)

    def _holds(self, form: Form) -> bool:
        return form.kind is not Kind.PRINCIPAL_SERIES

    def __repr__(self) -> str:
        return super().__repr__().replace("(O)", "(Õ)")

    def eigenvector(self, f: Any, sign: Any = None) -> Any:
        if sign is None:
            raise ValueError("M(Õ) has two eigenvectors e^+ and e^-: give the sign, +1 or -1")
        return super().eigenvector(f, sign)

    def vector_of(self, lifted: Lift) -> Any:
        return self._from_function(lifted.vector.values, lifted.vector.basis)

    def parents(self) -> list[int]:
        """Return, for each class, the index of the ideal of O that it is a subideal of.

        >>> Orders(11).M_tilde().parents()
        [0, 0, 0, 0, 0, 0, 1, 1, 1, 1]
        """
        return [i for i, _ in self._labels]

    def subideals(self, i: Any) -> list[Any]:
        """Return the p + 1 Õ-subideals of ideal number i of M(O).

        >>> len(Orders(7).M_tilde().subideals(0))
        8
        """
        ideal = self._classes[as_integer_between(i, "the index", 0, len(self._classes) - 1)]
        generators = (suborders.generator(ideal, u) for u in range(self._p + 1))
        return [self._ideal(suborders.generated(ideal, self._suborders[0], x)) for x in generators]

    def sigma_subideals(self, k: Any, sign: Any) -> list[Any]:
        """Return the p O^sign-subideals of ideal number k of M(Õ).

        >>> len(Orders(7).M_tilde().sigma_subideals(0, +1))
        7
        """
        i, u = self._labels[as_integer_between(k, "the index", 0, self.dimension() - 1)]
        order, ideal, sign = self._order, self._classes[i], as_sign(sign)
        x = suborders.generator(ideal, u)
        outside = order.field.multiply(order.field.element_of_sign(sign), (0, 1))
        step = order.multiply(suborders.radical_element(order, outside)[None], x[None])[0]
        return [
            self._ideal(suborders.generated(ideal, self._suborders[sign], x + t * step))
            for t in range(self._p)
        ]

    def chi(self) -> list[int]:
        """Return the sign χ of each class.

        >>> Orders(7).M_tilde().chi()
        [1, -1, 1, -1]
        """
        return [(-1) ** u * legendre(self._classes[i].norm, self._p) for i, u in self._labels]

    def psi(self, v: Any) -> Any:
        """Return ψ(v) for v in M(O): each ideal goes to the sum of its Õ-subideals.

        >>> Orders(11).M_tilde().psi([-1, 1])
        (-2, -2, -2, -2, -2, -2, 3, 3, 3, 3)
        """
        v = IdealModule(self._classes)._vector(v)
        return vector([v[i] * ((self._p + 1) // self._counts[i]) for i, _ in self._labels])

    def phi(self, v: Any) -> Any:
        """Return φ(v), which multiplies each class by its sign and so twists by p*.

        >>> M = Orders(11).M_tilde()
        >>> M.phi(M.psi([-1, 1])) in M.isotypic_component("121d")
        True
        """
        return vector(
            [sign * entry for sign, entry in zip(self.chi(), self._vector(v), strict=True)]
        )
