"""How a table describes itself."""

from __future__ import annotations

from collections.abc import Sequence

from ..tables.plan import Plan
from ..tables.rows import Rows, View

HEAD_ROWS = 10


class Text(str):
    """Text that a prompt or a notebook shows as it is printed."""

    def __repr__(self) -> str:
        return str(self)


def aligned(rows: Sequence[Sequence[object]], sides: str = "") -> list[str]:
    """Lay out a table. ``sides`` has < or > for each column, and is all > by default."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    layout = "  ".join(
        f"{{!s:{side}{width}}}"
        for side, width in zip(sides or ">" * len(widths), widths, strict=True)
    )
    return [layout.format(*row).rstrip() for row in rows]


def scope(view: View) -> str:
    size = "D" if view.plan.sign > 0 else "-D"
    limits = [f"{view.start:,} <= {size} < {view.bound:,}", *map(str, view.conditions)]
    return f"{view.plan.twists} twists of {view.plan.form['name']} with {', '.join(limits)}"


def counts_line(view: View) -> str:
    rows, even, vanishing = view.counts
    return f"{rows:,} rows, {even:,} with root number +1, of which {vanishing:,} vanish"


def method(plan: Plan) -> Text:
    return Text(
        "\n".join(
            f"{', '.join(one.name for one in plan.classes if one.route is route)}: "
            f"{route.method}; {route.standing}"
            for route in plan.routes
        )
    )


def cells(rows: Rows) -> list[list[str]]:
    """Return D, the root number, c unless there is none, and each value."""
    lines = []
    columns = rows.discriminants(), rows.root_numbers(), rows.integers.tolist(), rows.values()
    for D, sign, c, values in zip(*columns, strict=True):
        coefficient = [] if rows.plan.uses_symbols else [str(c[0] if len(c) == 1 else tuple(c))]
        lines.append(
            [str(D), f"{sign:+d}", *coefficient, *(f"{x:.6f}" if x else "0" for x in values)]
        )
    return lines


def _head(view: View) -> list[list[str]]:
    plan = view.plan
    header = ["D", "w", *([] if plan.uses_symbols else ["c"]), *plan.column_names("L")]
    return [header, *cells(view.end_rows(HEAD_ROWS))]


def as_text(view: View) -> str:
    more = ["..."] if view.counts.rows > HEAD_ROWS else []
    return "\n".join(
        [f"Central values of the {scope(view)}", counts_line(view), *aligned(_head(view)), *more]
    )


def as_latex(view: View) -> str:
    header, *body = _head(view)
    if view.counts.rows > HEAD_ROWS:
        body.append([r"\vdots"] * len(header))
    title = scope(view)
    for plain, symbol in (("<=", r"\le"), ("<", "<"), ("|", "|")):
        title = title.replace(plain, rf"}}{symbol}\text{{")

    def array(layout: str, lines: list[str]) -> str:
        return rf"\begin{{array}}{{{layout}}} " + r" \\ ".join(lines) + r" \end{array}"

    table = array("r" * len(header), [" & ".join(row) for row in (header, *body)])
    return array("c", [rf"\text{{{title}}}", rf"\text{{{counts_line(view)}}}", table])
