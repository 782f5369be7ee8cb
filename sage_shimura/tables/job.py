"""Running the pieces of a plan, with their checks."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..discriminants.indexing import Indexing
from ..discriminants.local import squarefree_part
from ..errors import SelfCheckError
from ..methods.checks import CHECK_BITS, Witness, agrees_with_pari
from ..methods.interface import Route
from ..methods.pieces import Piece, PieceRows
from ..newforms.form import Form
from ..newforms.lfunctions import l_value
from ..running.parallel import map_in_order, run_tasks
from ..running.progress import announce, with_progress
from ..running.resources import Resources
from .pieces import compute_piece, cut_range, fit_memory
from .plan import Plan
from .rows import CHUNK, MemorySource, Part, View, chunk_ranges, join, pack

# The finished table is read back at this many of the rows that its constants were checked on.
_ROWS_READ_BACK = 4
# PARI sums the L-series of a curve of this conductor in a few hundredths of a second.
_QUICK_CONDUCTOR = 10**7


def bytes_in_memory(indexing: Indexing, start: int, bound: int, degree: int) -> float:
    """Estimate the peak of a table in memory: its rows, and the pieces that they come from."""
    return indexing.density * (bound - start) * (13 + 8 * degree)


def as_part(piece: Piece, sign: int, rows: PieceRows) -> Part:
    sizes = np.abs(rows.discriminants, out=rows.discriminants)
    if piece.scale > 1:
        sizes //= piece.scale
    return Part(sign, sizes, rows.integers)


class CheckedPlan:
    """Creating one checks the constants, so that a fault shows before the long work."""

    def __init__(self, form: Form, plan: Plan, resources: Resources) -> None:
        self.form, self.plan, self.resources = form, plan, resources
        self.checkers = [route.checker(form) for route in plan.routes]
        self.witnesses: list[Witness] = [
            witness
            for checker in with_progress(self.checkers, "checking constants")
            for witness in checker.check_constants()
        ]

    def run_tasks(self, tasks: Sequence[Any], seconds: float) -> Generator[Any, None, None]:
        resources = self.resources
        announce(f"the twists of {self.form}", seconds / max(1, min(resources.workers, len(tasks))))
        return run_tasks(tasks, "computing twists", resources.executor, resources.workers)


class RangeJob(CheckedPlan):
    _farthest: Witness | None = None  # the largest nonzero row that has been checked

    def cut(self, start: int, stop: int) -> list[Piece]:
        resources = self.resources
        return cut_range(self.plan, start, stop, resources.workers, self._piece_memory)

    @property
    def _piece_memory(self) -> int:
        """The rest is for the finished pieces that wait, and for what the allocator keeps."""
        memory = self.resources.piece_memory
        return memory - min(memory // 3, 10**8)

    def fit(self, pieces: Sequence[Piece]) -> list[Piece]:
        return fit_memory(self.plan, pieces, self._piece_memory)

    def run(
        self, pieces: Sequence[Piece], work: Callable[..., tuple[Any, PieceRows]]
    ) -> Generator[tuple[Piece, Any], None, None]:
        """Yield checked results as they finish. ``work`` takes the arguments of ``compute_piece``,
        and returns anything beside the same rows to check."""
        routes = self.plan.routes
        bound = max((piece.sizes[1] for piece in pieces), default=0)
        # The far ones go first: they are the longest, and their checks serve for the others.
        pieces = sorted(pieces, key=lambda p: (-routes[p.route].root_number, -p.sizes[1]))
        probes = [self.checkers[piece.route].probes(piece, bound) for piece in pieces]
        tasks = [
            partial(work, routes[piece.route], piece, wanted, self._piece_memory)
            for piece, wanted in zip(pieces, probes, strict=True)
        ]
        seconds = sum(routes[piece.route].seconds(piece) for piece in pieces)
        with closing(self.run_tasks(tasks, seconds)) as results:
            for index, (result, far) in results:
                self.checkers[pieces[index].route].check_piece(probes[index], far)
                self._note_farthest(routes[pieces[index].route], far)
                yield pieces[index], result
                del result

    def _note_farthest(self, route: Route, far: PieceRows) -> None:
        last = np.flatnonzero(far.integers.any(axis=1))[-1:]
        for D, values in zip(
            far.discriminants[last].tolist(),
            route.values(far.discriminants[last], far.integers[last]),
            strict=True,
        ):
            if self._farthest is None or abs(D) > abs(self._farthest.D):
                self._farthest = Witness(D, values, "the check of its piece")

    def confirm(self, view: View) -> View:
        """Check that the finished table holds the values that were checked, and for a curve that
        PARI has the first of them too, on the twist itself."""
        nearest = sorted(self.witnesses, key=lambda witness: abs(witness.D))[:_ROWS_READ_BACK]
        if nearest and self.form.degree == 1:
            D = nearest[0].D
            if self.form.level * D * D < _QUICK_CONDUCTOR:
                nearest.append(Witness(D, np.array(l_value(self.form, D, CHECK_BITS)), "PARI"))
        for D, values, source in filter(None, [*nearest, self._farthest]):
            index = squarefree_part(D) if self.plan.indexing.squarefree else D
            if view.start <= abs(index) < view.bound and not agrees_with_pari(
                view.find(index).values(), values
            ):
                raise SelfCheckError(f"the row for D = {D} differs from the value by {source}")
        return view

    def run_in_memory(self, start: int, bound: int) -> View:
        plan = self.plan
        pieces = [p for p in self.cut(start, bound) if plan.routes[p.route].root_number > 0]
        results = self.run(pieces, compute_piece)
        parts = [as_part(piece, plan.routes[piece.route].sign, rows) for piece, rows in results]
        chunks = map_in_order(
            lambda ends: pack(join(plan, *ends, parts), ends[0]),
            chunk_ranges(start, bound),
            "joining rows",
            self.resources.threads(2 * bytes_in_memory(plan.indexing, 0, CHUNK, plan.degree)),
        )
        return self.confirm(View(plan, MemorySource(plan, start, bound, chunks), start, bound))
