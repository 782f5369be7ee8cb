"""Conditions on rows. They are plain data, so that a selected table can be pickled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arguments import as_integer, as_integer_between, as_sign
from ..kernel.residues import legendre_table
from ..kernel.sieves import odd_primes_up_to, prime_mask
from .rows import Condition, Rows, View

LARGEST_KRONECKER_MODULUS = 10**6


def prime_symbols(discriminants: np.ndarray, q: int) -> np.ndarray:
    """Return the Kronecker symbols (D|q) for a prime q."""
    table = np.array([0, 1, 0, -1, 0, -1, 0, 1], np.int8) if q == 2 else legendre_table(q)
    return table[discriminants % len(table)]


@dataclass(frozen=True)
class InResidueClass:
    residue: int
    modulus: int

    def __call__(self, rows: Rows) -> np.ndarray:
        return rows.discriminants() % self.modulus == self.residue % self.modulus

    def __str__(self) -> str:
        return f"D = {self.residue} mod {self.modulus}"


@dataclass(frozen=True)
class HasSymbol:
    modulus: int
    value: int

    def __call__(self, rows: Rows) -> np.ndarray:
        symbols, rest = np.ones(len(rows), np.int8), self.modulus
        primes = odd_primes_up_to(rest)
        for q in [2, *primes[rest % primes == 0].tolist()]:
            while rest % q == 0:
                symbols *= prime_symbols(rows.discriminants(), q)
                rest //= q
        return symbols == self.value

    def __str__(self) -> str:
        return f"(D|{self.modulus}) = {self.value}"


@dataclass(frozen=True)
class HasRootNumber:
    value: int

    def __call__(self, rows: Rows) -> np.ndarray:
        return rows.root_numbers() == self.value

    def __str__(self) -> str:
        return f"root number {self.value:+d}"


@dataclass(frozen=True)
class IsPrime:
    value: bool

    def __call__(self, rows: Rows) -> np.ndarray:
        return prime_mask(rows.magnitudes) == self.value

    def __str__(self) -> str:
        return "|D| prime" if self.value else "|D| not prime"


def _pair(value: Any, meaning: str) -> tuple[Any, Any]:
    if not isinstance(value, (tuple, list)) or len(value) != 2:
        raise TypeError(f"{meaning}, not {value!r}")
    return value[0], value[1]


def select(
    view: View, start: Any, bound: Any, residue: Any, kronecker: Any, root_number: Any, prime: Any
) -> View:
    conditions: list[Condition] = []
    if root_number is not None:
        conditions.append(HasRootNumber(as_sign(root_number)))
    if residue is not None:
        a, m = _pair(residue, "residue must be a pair (a, m), for D = a modulo m")
        conditions.append(
            InResidueClass(as_integer(a, "a residue"), as_integer_between(m, "a modulus", 1))
        )
    if kronecker is not None:
        n, value = _pair(kronecker, "kronecker must be a pair (n, s), for (D|n) = s")
        n = as_integer_between(n, "the n of (D|n)", 1, LARGEST_KRONECKER_MODULUS)
        conditions.append(HasSymbol(n, as_integer_between(value, "a Kronecker symbol", -1, 1)))
    if prime is not None:
        if prime not in (True, False):
            raise TypeError(f"prime must be True or False, not {prime!r}")
        conditions.append(IsPrime(bool(prime)))
    first = view.start if start is None else max(1, as_integer_between(start, "start", 0))
    last = view.bound if bound is None else as_integer_between(bound, "the bound", 1)
    if not view.start <= first <= last <= view.bound:
        raise ValueError(
            f"{first} <= |D| < {last} is not a range within {view.start} <= |D| < {view.bound}"
        )
    return replace(view, start=first, bound=last, conditions=(*view.conditions, *conditions))
