r"""The analytic order of Sha of every twist of a curve E, after Birch and Swinnerton-Dyer:

    Sha = L(E_D, 1) |torsion|^2 / (period * the product of the Tamagawa numbers).

At an odd prime q of D other than p, E_D has reduction I_0^*, and c_q is 1 plus the number of roots
modulo q of the 2-division polynomial; a sieve finds these. The period times sqrt|D|, c_2 and c_p
depend only on the classes of D modulo squares at 2 and at p, so PARI is asked once for each.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import count
from math import prod, sqrt
from typing import Any

import numpy as np

from ..compat import ZZ, is_fundamental, kronecker
from ..errors import SelfCheckError
from ..kernel.native import StopFlag
from ..kernel.residues import legendre_table
from ..kernel.sieves import root_exponents
from ..newforms.form import twisted_curve
from ..newforms.parse import from_description
from ..tables.plan import Plan
from ..tables.rows import Rows

# The class at 2 of a fundamental discriminant is that of this residue modulo 64.
_AT_TWO = np.array([n % (8 * (n & -n) or 1) % 64 for n in range(64)])
_LARGEST_DENOMINATOR = 10**6


def _torsion(model: Any) -> int:
    return int(model.elltors()[0])


class ShaFormula:
    """A function of rows that calls no Sage, and so can run on threads."""

    def __init__(self, plan: Plan) -> None:
        plan.require_curve()
        self._plan, p = plan, plan.prime
        self._curve = from_description(plan.form).curve
        model = twisted_curve(self._curve, 1)
        b2, b4, b6 = map(int, model[5:8])
        self._cubic = [16 * b6, 8 * b4, b2]
        self._symbols = np.array(
            [kronecker(model.disc(), q + 4 * p) for q in range(4 * p)], np.int8
        )
        # Reduction I_0^* at q leaves only torsion of order 2 or q, and q is at most 7.
        usual = 1 + len(ZZ["x"]([*self._cubic, 1]).roots())
        sizes = (int(n) for n in ZZ(840 * p).divisors() if is_fundamental(plan.sign * n))
        torsions = {n: _torsion(twisted_curve(self._curve, plan.sign * n)) for n in sizes}
        self._extra_torsion = {n: size // usual for n, size in torsions.items() if size != usual}
        self._ratios = np.ones((2, 4 * 64), np.int64)
        for n in self._representatives():
            self._ratios[:, self._local_classes(np.array([n]))[0]] = self._ratio(n, usual)

    def _local_classes(self, magnitudes: np.ndarray) -> np.ndarray:
        p = self._plan.prime
        quotients = magnitudes // p
        residues = magnitudes - p * quotients
        multiples = np.flatnonzero(residues == 0)
        residues[multiples] = quotients[multiples] % p
        classes = 4 * _AT_TWO[magnitudes & 63] + (legendre_table(p)[residues] < 0)
        classes[multiples] += 2
        return classes

    def _representatives(self) -> list[int]:
        """Return one |D| in each of the 8 * 4 local classes."""
        found: dict[int, int] = {}
        for n in count(1):
            for size in (n, n * self._plan.prime):
                if is_fundamental(self._plan.sign * size):
                    found.setdefault(int(self._local_classes(np.array([size]))[0]), size)
            if len(found) == 32:
                break
        return list(found.values())

    def _ratio(self, n: int, torsion: int) -> tuple[int, int]:
        """Return the fraction r with Sha = r c^2 / (the product of the sieved c_q)."""
        plan = self._plan
        (constant,) = plan.classes[plan.classify(np.array([n]))[0]].constant
        model = twisted_curve(self._curve, plan.sign * n)
        period = float(model.omega()[0].real()) * (2 if model.disc() > 0 else 1)
        tamagawa = prod(int(model.elllocalred(q)[3]) for q in (2, plan.prime))
        real = abs(constant) * torsion**2 / (period * sqrt(n) * tamagawa)
        ratio = Fraction(real).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(ratio - real) > 1e-14 * real:
            raise SelfCheckError(
                f"at D = {plan.sign * n}, k is not a rational multiple of the period"
            )
        return ratio.numerator, ratio.denominator

    def __call__(self, rows: Rows) -> np.ndarray:
        nonzero = np.flatnonzero(rows.is_nonzero())
        magnitudes, integers = (
            rows.magnitudes[nonzero],
            abs(rows.integers[nonzero, 0].astype(np.int64)),
        )
        power = 1 if self._plan.uses_symbols else 2
        numerators, denominators = self._ratios.take(self._local_classes(magnitudes), axis=1)
        for n, factor in self._extra_torsion.items():
            numerators[magnitudes == n] *= factor**2
        if int(integers.max(initial=0)) ** power * int(numerators.max(initial=0)) >= 2**62:
            raise OverflowError("an order of Sha does not fit 64 bits")
        denominators <<= root_exponents(
            self._cubic, self._symbols, self._plan.prime, magnitudes, StopFlag(0)
        )
        orders, remainders = np.divmod(integers**power * numerators, denominators)
        roots = np.rint(np.sqrt(orders)).astype(np.int64)
        if len(
            faults := np.flatnonzero((remainders != 0) | (roots * roots != orders) | (orders == 0))
        ):
            D = self._plan.sign * int(magnitudes[faults[0]])
            raise SelfCheckError(f"the analytic order of Sha at D = {D} is not a square")
        out = np.zeros(len(rows), np.int64)
        out[nonzero] = orders
        return out
