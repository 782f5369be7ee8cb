"""Planted faults, which the self-checks and verify() must catch."""

from dataclasses import replace

import pytest

from sage_shimura import SelfCheckError, central, central_value, central_values
from sage_shimura.kernel import grid
from sage_shimura.methods.theta.lift import Lift
from sage_shimura.tables import job, pieces

ROUTES = [
    ("11a", "real"),
    ("11a", "imaginary"),
    ("37a", "real"),
    ("121b", "real"),
    ("121d", "imaginary"),
    ("23.2.a.a", "real"),
]


@pytest.mark.parametrize(("label", "twists"), [*ROUTES, ("1369b", "imaginary")])
def test_each_wrong_constant_is_caught(label, twists, monkeypatch):
    plan = central_values(label, 2, twists)._plan
    spoilt = 0
    for index, route in enumerate(plan.routes):
        for k, (first, *rest) in enumerate(route.constants):
            constants = (*route.constants[:k], (first * 1.000001, *rest), *route.constants[k + 1 :])
            routes = (
                *plan.routes[:index],
                replace(route, constants=constants),
                *plan.routes[index + 1 :],
            )
            monkeypatch.setattr(
                central, "make_plan", lambda *_, routes=routes: replace(plan, routes=routes)
            )
            with pytest.raises(SelfCheckError, match="PARI gives"):
                central_values(label, 2, twists)
            spoilt += 1
    assert spoilt == len(plan.even_classes) > 0


def test_a_single_value_checks_its_constant(monkeypatch):
    height = Lift.height
    monkeypatch.setattr(Lift, "height", lambda self: 2 * height(self))
    with pytest.raises(SelfCheckError):
        central_value("11a", 53)


@pytest.mark.parametrize(("start", "bound"), [(1, 10**5), (10**6, 10**6 + 200)])
@pytest.mark.parametrize(("label", "twists"), ROUTES)
def test_wrong_coefficients_at_the_far_end_are_caught(label, twists, start, bound, monkeypatch):
    compute = grid.coefficient_grid

    def faulty(series, residues, first, last, wanted, *rest):
        cells = compute(series, residues, first, last, wanted, *rest)
        if len(wanted) < 16:  # a piece, and not the head that it is checked against
            cells[:, (last - first) // 2 if start == 1 else 0 :] += 1
        return cells

    monkeypatch.setattr(grid, "coefficient_grid", faulty)
    with pytest.raises(SelfCheckError, match="Hecke relation|two counts"):
        central_values(label, bound, twists, start=start)


def test_a_fault_in_picking_rows_is_caught(monkeypatch):
    def shifted(*arguments):
        rows = pieces.compute_piece(*arguments)
        return replace(rows, integers=rows.integers[::-1])

    def short(*arguments):
        rows = pieces.compute_piece(*arguments)
        return replace(rows, magnitudes=rows.magnitudes[:-1], integers=rows.integers[:-1])

    for faulty in (shifted, short):
        monkeypatch.setattr(job, "compute_piece", faulty)
        with pytest.raises(SelfCheckError):
            central_values("11a", 10**4)


@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize(("label", "twists"), [("11a", "real"), ("1369b", "imaginary")])
def test_verify_reports_a_wrong_row(label, twists, end):
    table = central_values(label, 1000, twists)
    assert table.verify() and "All checks passed" in repr(table.verify())
    index = (table.root_numbers() > 0).nonzero()[0][end]
    table._view.rows(1, 1000).integers[index] += 1
    report = table.verify()
    assert not report and f"MISMATCH  D = {table.discriminants()[index]}:" in repr(report)
