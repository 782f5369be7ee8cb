"""Running the pieces of a plan, with their checks."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from ..compat import is_fundamental
from ..errors import SelfCheckError
from ..kernel.native import StopFlag
from ..newforms.form import Form
from ..running.parallel import map_in_order, run_tasks
from ..running.resources import Resources
from .checks import RouteChecker, agrees
from .pieces import DENSITY, Piece, compute_piece, cut_range, fit_memory
from .plan import Plan
from .rows import MemorySource, View, chunk_ranges, join, pack

# A run by modular symbols that should take longer than this says so first.
LONG_SECONDS = 10


def bytes_in_memory(start: int, bound: int, degree: int) -> float:
    """Estimate the peak of a table in memory: its rows, and the pieces that they come from."""
    return DENSITY * (bound - start) * (13 + 8 * degree)


def announce_duration(plan: Plan, start: int, bound: int, workers: int) -> None:
    """Time one sum of modular symbols, and scale it to the whole range."""
    routes = [route for route in plan.routes if route.manin is not None]
    if not routes or bound < 5000:
        return
    route, size = routes[0], min(bound, 10**5)
    sample = [D for n in range(size, size + 30) if is_fundamental(D := route.sign * n)]
    began = time.perf_counter()
    for D in sample:
        route.manin.twisted_sum(D, StopFlag(0))  # type: ignore[union-attr]
    per_term = (time.perf_counter() - began) / (size * len(sample))
    share = sum(len(route.residues) / route.prime / route.divisor**2 for route in routes)
    seconds = per_term * DENSITY * share * (bound**2 - start**2) / 2 / min(workers, 1.5)
    if seconds > LONG_SECONDS:
        units = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
        unit, length = next(pair for pair in units if seconds >= 2 * pair[1] or pair[1] == 1)
        print(
            f"{plan.form['name']}: the cost of this route grows as the square of the bound; "
            f"expect about {seconds / length:,.0f} {unit}",
            file=sys.stderr,
            flush=True,
        )


class Job:
    """Creating one checks the constants, so that a fault shows before the long work."""

    def __init__(self, form: Form, plan: Plan, resources: Resources) -> None:
        self.plan, self._resources = plan, resources
        self._checkers = [RouteChecker(form, route) for route in plan.routes]
        self._witnesses = [one for checker in self._checkers for one in checker.check_constants()]

    def cut(self, start: int, stop: int) -> list[Piece]:
        resources = self._resources
        return cut_range(self.plan, start, stop, resources.workers, resources.piece_memory)

    def fit(self, pieces: Sequence[Piece]) -> list[Piece]:
        memory = self._resources.piece_memory
        return [part for piece in pieces for part in fit_memory(self.plan, piece, memory)]

    def run(
        self, pieces: Sequence[Piece], work: Callable[..., Any]
    ) -> Generator[tuple[Piece, Any], None, None]:
        """Yield checked results as they finish. ``work`` takes the arguments of ``compute_piece``,
        and returns the same or a subclass."""
        if not pieces:
            return
        plan, resources = self.plan, self._resources
        bound = max(piece.stop for piece in pieces)
        announce_duration(plan, min(piece.start for piece in pieces), bound, resources.workers)
        # The longest go first, so that the workers finish together.
        pieces = sorted(
            pieces, key=lambda piece: (-plan.routes[piece.route].root_number, -piece.stop)
        )
        probes = [self._checkers[piece.route].probes(piece, bound) for piece in pieces]
        tasks = [
            partial(
                work, plan.routes[piece.route], piece, plan.degree, wanted, resources.piece_memory
            )
            for piece, wanted in zip(pieces, probes, strict=True)
        ]
        results = run_tasks(tasks, "computing twists", resources.executor, resources.workers)
        with closing(results):
            for index, rows in results:
                self._checkers[pieces[index].route].check_piece(probes[index], rows)
                yield pieces[index], rows
                del rows

    def confirm(self, view: View) -> View:
        """Check that the finished table holds the values that the constants were checked on."""
        for witness in self._witnesses:
            size = abs(witness.D)
            if view.start <= size < view.bound and not agrees(
                view.rows(size, size + 1).values(), witness.values
            ):
                raise SelfCheckError(f"the row for D = {witness.D} differs from PARI's value")
        return view

    def run_in_memory(self, start: int, bound: int) -> View:
        plan = self.plan
        pieces = [
            piece for piece in self.cut(start, bound) if plan.routes[piece.route].root_number > 0
        ]
        parts = [(rows.magnitudes, rows.integers) for _, rows in self.run(pieces, compute_piece)]
        ranges = chunk_ranges(start, bound)
        chunks = map_in_order(lambda ends: pack(join(plan, *ends, parts)), ranges, "joining rows")
        return self.confirm(View(plan, MemorySource(plan, start, bound, chunks), start, bound))
