"""A longer check of a finished table, with a report to read."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import SelfCheckError
from ..kernel.native import StopFlag
from ..methods.theta import expansion
from ..newforms.lfunctions import is_within_reach, l_value
from ..newforms.parse import from_description
from .checks import CHECK_BITS, RouteChecker, agrees
from .rows import Rows, View

SECONDS_PER_ROW = 2


@dataclass
class Report:
    """What was compared. It is true if everything agreed."""

    title: str
    lines: list[str] = field(default_factory=list)
    ok: bool = True

    def add(self, agreed: bool, line: str) -> None:
        self.ok &= agreed
        self.lines.append(f"{'ok      ' if agreed else 'MISMATCH'}  {line}")

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        verdict = "All checks passed." if self.ok else "THE TABLE IS WRONG."
        return "\n".join([self.title, *self.lines, verdict])


def _compare_with_pari(report: Report, rows: Rows, where: str) -> None:
    form, compared, faults = from_description(rows.plan.form), 0, 0
    for D, values in zip(rows.discriminants().tolist(), rows.values(), strict=True):
        if is_within_reach(form, D, SECONDS_PER_ROW):
            compared += 1
            if not agrees(values, expected := l_value(form, D, CHECK_BITS)):
                faults += 1
                report.add(False, f"D = {D}: the table has {values.tolist()}, PARI {expected}")
    if compared > faults:
        report.add(True, f"{compared - faults} of the {where} rows agree with PARI's L-values")
    if compared < len(rows):
        report.lines.append(
            f"skipped   {len(rows) - compared} of the {where} rows are too large for PARI"
        )


def _recount(report: Report, rows: Rows) -> None:
    for D, index, stored in zip(
        rows.discriminants().tolist(), rows.classes, rows.integers, strict=True
    ):
        route = rows.plan.classes[index].route
        n = abs(D) // route.divisor
        if route.series is not None:
            counted, how = expansion.coefficient(route.series, n), "solving Q(x) = d"
        else:
            assert route.manin is not None
            counted, how = route.manin.twisted_sum(route.sign * n, StopFlag(0)), "summing again"
        shown = (", ".join(map(str, integers)) for integers in (stored, counted))
        report.add(
            bool((counted == stored).all()),
            f"D = {D}: the table has {next(shown)}; {how} gives {next(shown)}",
        )


def verify(view: View, title: str, first: int, last: int) -> Report:
    report, form = Report(title), from_description(view.plan.form)
    for route in view.plan.routes:
        try:
            for witness in RouteChecker(form, route).check_constants():
                report.add(True, f"a constant agrees with PARI's nonzero value at D = {witness.D}")
        except SelfCheckError as error:
            report.add(False, str(error))
    _compare_with_pari(report, view.end_rows(first), "first")
    rows = view.end_rows(20 * last, last=True)
    rows = rows[rows.root_numbers() > 0]
    rows = rows[max(0, len(rows) - last) :]
    _recount(report, rows)
    if view.plan.uses_symbols:  # summing again is no separate way
        _compare_with_pari(report, rows, "last")
    return report
