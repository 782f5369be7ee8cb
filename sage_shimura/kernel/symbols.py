r"""Twisted sums of a modular symbol, for the forms that have no theta series.

By Birch's formula, L(f, D, 1) sqrt|D| is a fixed period times the sum over a modulo |D| of
(D|a) {oo, a/|D|}. Euclid's algorithm on (|D|, a) writes the path to the inverse of a as a sum of
Manin symbols, and that inverse has the same character. The sum is an integer, so zeros are exact.
"""

from __future__ import annotations

from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np

from .native import StopFlag
from .projective import projective_line
from .residues import legendre_table
from .series import Rows, as_rows
from .sieves import odd_primes_up_to

# The characters of the discriminants 1, -4, 8 and -8, modulo 8.
_EVEN_CHARACTERS = {
    1: (1, 1, 1, 1, 1, 1, 1, 1),
    -4: (0, 1, 0, -1, 0, 1, 0, -1),
    8: (0, 1, 0, -1, 0, -1, 0, 1),
    -8: (0, 1, 0, 1, 0, -1, 0, -1),
}
_BLOCK = 1 << 16


def _character_tables(D: int) -> list[np.ndarray]:
    """Return periodic tables whose product is the character of a fundamental discriminant."""
    odd = abs(D) // (D & -D)
    small = odd_primes_up_to(isqrt(odd))
    primes = small[odd % small == 0].tolist()
    if (large := odd // int(np.prod(primes))) > 1:
        primes.append(large)
    even = _EVEN_CHARACTERS[D // (odd if odd % 4 == 1 else -odd)]
    # These primes are many and can be large, so their tables are not cached.
    return [np.array(even, np.int8), *map(legendre_table.__wrapped__, primes)]


@dataclass(frozen=True)
class ManinSymbols:
    """A modular symbol, as one row of coordinates for each point of ``ProjectiveLine(level)``."""

    level: int
    values: Rows

    @cached_property
    def _values(self) -> np.ndarray:
        return np.array(self.values, np.int64)

    def twisted_sum(self, D: int, flag: StopFlag) -> np.ndarray:
        """Return the sum for a fundamental D that has the sign of the symbol."""
        tables, counts = _character_tables(D), np.zeros(len(self.values))
        for first in range(0, abs(D) // 2 + 1, _BLOCK):
            if flag.value:
                raise CancelledError
            d = np.arange(first, min(first + _BLOCK, abs(D) // 2 + 1))
            weights = np.prod([table[d % len(table)] for table in tables], axis=0)
            d, weights = d[weights != 0], weights[weights != 0].astype(float)
            c, sign = np.full(len(d), abs(D)), 1
            while len(d):
                counts += np.bincount(
                    projective_line(self.level).index(sign * c, d), weights, len(counts)
                )
                going = np.flatnonzero(d)
                c, d, weights, sign = d[going], c[going] % d[going], weights[going], -sign
        if abs(counts).sum() * int(abs(self._values).max()) >= 2**61:
            raise OverflowError("a sum of modular symbols does not fit 64 bits")
        # The terms for a and -a are equal.
        return (1 if D == 1 else 2) * counts.astype(np.int64) @ self._values

    def to_json(self) -> dict[str, Any]:
        return {"level": self.level, "values": self.values}

    @staticmethod
    def from_json(data: dict[str, Any]) -> ManinSymbols:
        return ManinSymbols(data["level"], as_rows(data["values"]))
