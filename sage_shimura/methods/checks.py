"""The checks that the rows of a route pass before a table is returned.

They start from the route's plain description, so that of a store is checked like a new one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..discriminants.classes import integer_array
from ..errors import SelfCheckError
from ..kernel.native import StopFlag
from ..newforms.form import Form
from .interface import Route
from .pieces import Piece, PieceRows
from .reference import MEMORY, cycle_seconds, cycle_values, first_rows, nonzero_among

# PARI's L-values are asked for to this many bits.
CHECK_BITS = 36


def agrees_with_pari(values: Any, expected: Any) -> bool:
    """Compare values, for every embedding, with those that ``l_value`` gave at CHECK_BITS."""
    return bool(np.allclose(values, np.array(expected, float), rtol=1e-9, atol=1e-10))


def agrees(values: np.ndarray, expected: Any) -> bool:
    """Compare two exact computations. Their zeros agree exactly, and no integer below 10^11 can
    change by 1 unseen."""
    expected = np.array(expected, float)
    return bool((abs(values - expected) <= 1e-12 * abs(expected)).all())


class Witness(NamedTuple):
    """A nonzero row, with its value from another source."""

    D: int
    values: np.ndarray
    source: str


class Checker:
    """It checks nothing, which suits root number -1."""

    recount = ""  # how ``second_opinion`` finds its values
    caveat = ""  # what a reader of a report should know

    def __init__(self, form: Form, route: Route) -> None:
        self.form, self.route = form, route

    def check_constants(self) -> list[Witness]:
        """Check each class on a small nonzero row that played no part in its constant."""
        return []

    def probes(self, piece: Piece, bound: int) -> list[int]:
        """Return what the route should compute in a piece, besides its rows."""
        return []

    def check_piece(self, probes: Sequence[int], rows: PieceRows) -> None:
        """The rows are the last of a piece, and the last nonzero one of each class."""

    def second_opinion(self, discriminants: Sequence[int]) -> np.ndarray:
        """Return the values of some rows, found in another way."""
        return np.zeros((len(discriminants), self.route.width))

    def seconds(self, discriminants: Sequence[int]) -> float:
        """Estimate the time of ``second_opinion``."""
        return 0

    def compare(self, D: int, values: np.ndarray, expected: Any, source: str) -> Witness:
        expected = np.array(expected, float)
        if not agrees(values, expected):
            raise SelfCheckError(
                f"at D = {D}, {self.route.method} gives {values.tolist()} and {source} gives "
                f"{expected.tolist()}"
            )
        return Witness(D, expected, source)

    def check_rows(self, discriminants: np.ndarray, integers: np.ndarray) -> None:
        if listed := discriminants.tolist():
            found, expected = (
                self.route.values(discriminants, integers),
                self.second_opinion(listed),
            )
            for row in zip(listed, found, expected, strict=True):
                self.compare(*row, self.recount)


class CheckerByCycles(Checker):
    rank, recount = 0, "a cycle sum"

    def __init__(self, form: Form, route: Route) -> None:
        super().__init__(form, route)
        self._checked = np.zeros(len(route.classes))  # the largest |D| so far, by class

    def check_constants(self) -> list[Witness]:
        rows = [
            max(nonzero_among(first_rows(self.form, one)), key=abs) for one in self.route.members
        ]
        D = integer_array(rows)
        found = self.route.values(D, self.route.integers(D, MEMORY, StopFlag(0)))
        return [
            self.compare(*row, self.recount)
            for row in zip(rows, found, self.second_opinion(rows), strict=True)
        ]

    def check_piece(self, probes: Sequence[int], rows: PieceRows) -> None:
        """Check the last two rows, and the others where their class has not been this far."""
        classes, sizes = self.route.finder(rows.discriminants), abs(rows.discriminants)
        chosen = sizes > 1.1 * self._checked[classes]
        chosen[-2:] = True
        self.check_rows(rows.discriminants[chosen], rows.integers[chosen])
        nonzero = chosen & rows.integers.any(axis=1)
        np.maximum.at(self._checked, classes[nonzero], sizes[nonzero])

    def second_opinion(self, discriminants: Sequence[int]) -> np.ndarray:
        return np.array(cycle_values(self.form, discriminants, 60, self.rank), float)

    def seconds(self, discriminants: Sequence[int]) -> float:
        return cycle_seconds(self.form, discriminants, self.rank)
