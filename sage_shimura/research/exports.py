"""A table in other programs' formats."""

from __future__ import annotations

from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import optional_module
from ..errors import TooLargeError
from ..files import replacing
from ..running.memory import require_memory
from ..tables.plan import Plan
from ..tables.rows import Rows, View
from .display import cells, scope

LARGEST_LATEX_TABLE = 10_000
_LINES_AT_ONCE = 1 << 15


def _names(plan: Plan) -> list[str]:
    return ["D", "root_number", *plan.column_names("c"), *plan.column_names("L")]


def _columns(rows: Rows) -> list[np.ndarray]:
    integers: Any = [] if rows.plan.uses_symbols else rows.integers.T.astype(np.int64)
    return [rows.discriminants(), rows.root_numbers(), *integers, *rows.values().T]


def to_pandas(view: View) -> Any:
    pandas, plan = optional_module("pandas", "research"), view.plan
    names = [name for name in _names(plan) if not (plan.uses_symbols and name[0] == "c")]
    require_memory(
        16 * len(names) * view.counts.rows, "this DataFrame", "select() a part of the table"
    )
    parts = zip(_columns(view.no_rows()), *view.map(_columns), strict=True)
    return pandas.DataFrame(dict(zip(names, map(np.concatenate, parts), strict=True)), copy=False)


def _write_lines(view: View, path: Path, header: str, line: str) -> None:
    with replacing(path) as file:
        file.write(header.encode() + b"\n")
        for columns in view.map(_columns, f"writing {path}"):
            for first in range(0, len(columns[0]), _LINES_AT_ONCE):
                lists = [column[first : first + _LINES_AT_ONCE].tolist() for column in columns]
                numbers = tuple(chain.from_iterable(zip(*lists, strict=True)))
                file.write(((line + "\n").encode() * len(lists[0])) % numbers)


def to_csv(view: View, path: Path) -> None:
    plan = view.plan
    formats = [
        "%d",
        "%d",
        *["" if plan.uses_symbols else "%d"] * plan.degree,
        *["%.15g"] * plan.degree,
    ]
    _write_lines(view, path, ",".join(_names(plan)), ",".join(formats))


def to_gp(view: View, path: Path) -> None:
    plan = view.plan
    c, value = (
        code if plan.degree == 1 else f"[{','.join([code] * plan.degree)}]"
        for code in ("%d", "%.14e")
    )
    header = rf"\\ [D, root number, c, L] for the {scope(view)}"
    _write_lines(view, path, header, f"[%d,%d,{'[]' if plan.uses_symbols else c},{value}]")


def to_latex(view: View, columns: int) -> str:
    plan, rows = view.plan, view.end_rows(LARGEST_LATEX_TABLE + 1)
    if len(rows) > LARGEST_LATEX_TABLE:
        raise TooLargeError(
            f"a LaTeX table takes at most {LARGEST_LATEX_TABLE:,} rows: select() fewer"
        )
    forms = ["f"] if plan.degree == 1 else [f"f_{{{j}}}" for j in range(plan.degree)]
    header = ["D", *([] if plan.uses_symbols else ["c(D)"]), *(f"L({f},D,1)" for f in forms)]

    def line(entries: list[list[str]]) -> str:
        texts = [f"${cell}$" for entry in entries for cell in entry]
        return " & ".join(texts + [""] * (columns * len(header) - len(texts))) + r" \\"

    layout = "||" + f"r|{'r' * (len(header) - 1)}||" * columns
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline"]
    for index, one in enumerate(plan.classes):
        entries = [[D, *rest] for D, _, *rest in cells(rows[rows.classes == index])]
        if entries and one.route.root_number > 0:
            height = -(-len(entries) // columns)
            lines += [f"% {one.name}", line([header] * columns), r"\hline"]
            lines += [*(line(entries[i::height]) for i in range(height)), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])
