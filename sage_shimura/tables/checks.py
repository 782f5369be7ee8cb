r"""The checks that every table passes before it is returned.

Each constant is compared, on a nonzero row that played no part in it, with PARI's L-value. Each
piece is checked at its far end by the Hecke relation. For a row n, with sign * n = D a twist of g,
and a prime ell that divides none of 2, p and l,

    c(n ell^2) = e (a_ell(g) - (D|ell)) c(n),

where e is a sign: (ell|p) for formula B, times the sign that a point gains from the odd weight at p
when it is multiplied by ell.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from math import isqrt, sqrt
from typing import Any

import numpy as np

from ..compat import kronecker
from ..errors import SelfCheckError
from ..kernel.native import StopFlag
from ..kernel.residues import legendre, legendre_table, residue_field
from ..kernel.sieves import fundamental_mask, odd_primes_up_to
from ..methods.theta import expansion
from ..newforms.fields import combination
from ..newforms.form import Form
from ..newforms.lfunctions import l_value
from .pieces import Piece, PieceRows
from .plan import Route
from .routes import LARGEST_FIRST_TWIST, anchor, indices, twisted_form

CHECK_BITS = 36
PROBES_PER_PIECE = 3


def agrees(value: Any, expected: Any) -> bool:
    """Compare values, for every embedding, with those that ``l_value`` gave at CHECK_BITS."""
    return bool(np.allclose(value, np.array(expected, float), rtol=1e-9, atol=1e-10))


@dataclass(frozen=True)
class Witness:
    """A nonzero row with its direct L-value."""

    D: int
    values: list[Any]


class RouteChecker:
    """Checks a route from its plain description, so that of a store is checked like a new one."""

    def __init__(self, form: Form, route: Route) -> None:
        self._form, self._route = twisted_form(form, route), route
        self._basis = [form.hecke_field.element(row) for row in route.basis]
        self._known: dict[int, np.ndarray] = {}  # the first nonzero rows of each class
        self._pairs: np.ndarray | None = None
        self._expected: dict[int, Any] = {}
        self._recounted = False

    def _first_nonzero_rows(self, symbol: int) -> dict[int, np.ndarray]:
        route = self._route
        if route.manin is not None:
            used = anchor(route)[0]
            others = (n for n in indices(route, symbol) if n != used)
            sums = ((n, route.manin.twisted_sum(route.sign * n, StopFlag(0))) for n in others)
            return dict(islice(((n, total) for n, total in sums if total.any()), 1))
        assert route.series is not None
        p = route.prime
        for size in (512 if symbol else 24, LARGEST_FIRST_TWIST // 10, LARGEST_FIRST_TWIST):
            stop = size * (1 if symbol else p)
            head = expansion.coefficients(route.series, stop)
            rows = np.flatnonzero(fundamental_mask(route.sign, 0, stop) & head.any(axis=1))
            if len(rows := rows[legendre_table(p)[rows % p] == symbol]):
                return {n: head[n] for n in rows[:100].tolist()}
        return {}

    def check_constants(self) -> list[Witness]:
        route, witnesses = self._route, []
        for symbol, constant in zip(route.symbols, route.constants, strict=False):
            rows = self._first_nonzero_rows(symbol)
            if not rows:
                raise SelfCheckError(f"no nonzero row was found to check {route.method}")
            self._known |= rows
            n = min(rows)
            D = route.sign * n * (1 if route.divisor == 1 else self._form.p_star)
            images = route.embed(rows[n][None])[0] ** (2 if route.manin is None else 1)
            values = np.array(constant) * images / sqrt(abs(D))
            expected = l_value(self._form, route.sign * n, CHECK_BITS)
            if not agrees(values, expected) or values.max() < 1e-7:
                raise SelfCheckError(
                    f"at D = {D}, {route.method} gives {values.tolist()} and PARI gives {expected}"
                )
            witnesses.append(Witness(D, expected))
        return witnesses

    def _hecke_multiplier(self, n: int, ell: int) -> Any:
        route, series = self._route, self._route.series
        assert series is not None
        p, l = route.prime, series.auxiliary
        # Formula B is applied to the twist of the form, at p* D.
        sign = legendre(ell, p) if series.labels.dimension == 2 else 1
        if l % 4 == 3:  # the weight is odd in the residue modulo p
            sign *= int(residue_field(p).half_system[ell * (series.labels.radius(l * n) or 0) % p])
        return sign * (self._form.eigenvalue(ell) - kronecker(route.sign * n, ell))

    def probes(self, piece: Piece, bound: int) -> list[int]:
        """Return the last indices n ell^2 in a piece at which the series should not be zero."""
        route = self._route
        if route.series is None:
            return []
        if self._pairs is None:
            primes = odd_primes_up_to(isqrt(bound // route.divisor))
            primes = primes[(primes != route.prime) & (primes != route.series.auxiliary)]
            lists = [(n, primes[primes**2 <= bound // n]) for n in self._known]
            pairs = np.hstack([[n * ells**2, ells] for n, ells in lists])
            self._pairs = pairs[:, np.argsort(pairs[0])]
        first, last = np.searchsorted(self._pairs[0], piece.index_range(route))
        near = self._pairs[:, max(first, last - 50 * route.prime) : last]
        near = near[:, np.isin(near[0] % route.prime, piece.residues(route))]
        chosen = []
        for index, ell in near.T[::-1][: 10 * PROBES_PER_PIECE].tolist():
            n = index // ell**2
            if expected := self._hecke_multiplier(n, ell) * combination(
                self._known[n], self._basis
            ):
                self._expected[index] = expected
                chosen.append(index)
            if len(chosen) == PROBES_PER_PIECE:
                break
        return chosen

    def check_piece(self, probes: list[int], rows: PieceRows) -> None:
        """A window too narrow for the Hecke relation has its last row counted again, once."""
        route = self._route
        for index, found in zip(probes, rows.probes, strict=True):
            if combination(found, self._basis) != self._expected[index]:
                raise SelfCheckError(f"the Hecke relation fails at {index} for {route.method}")
        if route.series is not None and len(rows.magnitudes) and not (probes or self._recounted):
            self._recounted = True
            last = max(np.flatnonzero(rows.integers.any(axis=1)), default=-1)
            n = int(rows.magnitudes[last]) // route.divisor
            if (expansion.coefficient(route.series, n) != rows.integers[last]).any():
                raise SelfCheckError(f"two counts of coefficient {n} differ for {route.method}")
