"""Plots of a table's statistics. They draw totals and not rows, so any size of table will do."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from math import isqrt
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import optional_module
from ..files import replacing
from . import display
from .statistics import Statistics

OBSERVED, PREDICTED = "#1f6fb2", "#d1495b"


def _vanishing(axes: Any, statistics: Statistics) -> bool:
    counts = {x: count for x, count in statistics.vanishing_counts().items() if count}
    axes.set(xlabel="$X$", ylabel="vanishing twists with $|D| < X$", title="Growth of vanishing")
    if counts:
        x, y = np.array(list(counts.items()), float).T
        axes.loglog(x, y, ".", color=OBSERVED, label="observed")
        if exponent := statistics.vanishing_exponent().predicted:
            axes.loglog(
                x,
                y[-1] * (x / x[-1]) ** exponent,
                color=PREDICTED,
                label="$X^{3/4}$, through the last point",
            )
    return bool(counts)


def _ratios(axes: Any, statistics: Statistics) -> bool:
    points = {
        q: pair
        for q, pair in statistics.vanishing_ratios().items()
        if pair.predicted and pair.observed > 0
    }
    axes.set(
        xlabel="prime $q$",
        ylabel="vanishing at $(D|q) = +1$ over $-1$",
        title="Vanishing by residue class",
    )
    if points:
        observed, predicted = zip(*points.values(), strict=True)
        axes.plot(list(points), observed, ".", color=OBSERVED, label="observed")
        label = r"$\sqrt{(q+1-a_q)/(q+1+a_q)}$"
        axes.plot(list(points), predicted, "o", color=PREDICTED, fillstyle="none", label=label)
    return bool(points)


def _values(axes: Any, statistics: Statistics) -> bool:
    logs = statistics.log_distribution()
    xlabel = r"$(\log L + v/2)/\sqrt{v}$, with $v = \log\log|D|$"
    axes.set(xlabel=xlabel, ylabel="density", title="Nonzero central values", xlim=(-5, 5))
    if np.isnan(logs.density).any():
        return False
    centres = (logs.edges[1:] + logs.edges[:-1]) / 2
    for index, column in enumerate(logs.density.reshape(len(centres), -1).T):
        axes.stairs(column, logs.edges, color=OBSERVED, label=None if index else "observed")
    if logs.predicted is not None:
        axes.plot(centres, logs.predicted, color=PREDICTED, label="Keating–Snaith limit")
    return True


def _frequencies(axes: Any, counts: dict[int, int], **labels: str) -> bool:
    axes.set(ylabel="twists", **labels)
    if counts:
        axes.semilogy(
            list(counts),
            list(counts.values()),
            ".",
            color=OBSERVED,
            markersize=3 if len(counts) > 50 else 6,
        )
    return bool(counts)


def _coefficients(axes: Any, statistics: Statistics) -> bool:
    return _frequencies(
        axes, statistics.coefficient_distribution(), xlabel="$c$", title="Coefficients"
    )


def _sha(axes: Any, statistics: Statistics) -> bool:
    counts = {isqrt(order): count for order, count in statistics.sha_distribution().items()}
    return _frequencies(
        axes, counts, xlabel=r"$\sqrt{|\mathrm{Sha}|}$", title="Analytic order of Sha"
    )


def _divisibility(axes: Any, statistics: Statistics) -> bool:
    shares = statistics.sha_divisibility()
    axes.set(
        xlabel="prime $q$",
        ylabel=r"share with $q$ dividing $|\mathrm{Sha}|$",
        title="Primes dividing Sha",
    )
    if np.isnan(shares[2].observed):
        return False
    names = list(map(str, shares))
    axes.bar(names, [pair.observed for pair in shares.values()], color=OBSERVED, label="observed")
    predicted = [pair.predicted or np.nan for pair in shares.values()]
    axes.plot(names, predicted, "o", color=PREDICTED, label="Delaunay, where it applies")
    return True


PANELS: dict[str, Callable[[Any, Statistics], bool]] = {
    "vanishing": _vanishing,
    "ratios": _ratios,
    "values": _values,
    "coefficients": _coefficients,
    "sha": _sha,
    "divisibility": _divisibility,
}


def image_format(path: Path) -> str:
    """Refuse a name that Matplotlib cannot write, before any long work."""
    known = optional_module(
        "matplotlib.backend_bases", "research"
    ).FigureCanvasBase.get_supported_filetypes()
    if path.suffix[1:].lower() not in known:
        raise ValueError(
            f"a plot's file must end in .png, .pdf, .svg or the like, not {path.name!r}"
        )
    return path.suffix[1:].lower()


def _png(drawing: Any) -> bytes:
    drawing.savefig(buffer := io.BytesIO(), format="png", dpi=80)
    return buffer.getvalue()


def figure(statistics: Statistics, kind: str, path: Path | None) -> Any:
    if kind != "all" and kind not in PANELS:
        raise ValueError(f"the kind of plot must be all, {', '.join(PANELS)}; not {kind!r}")
    ending = path and image_format(path)
    kinds = [kind]
    if kind == "all":
        kinds = list(PANELS) if statistics.has_curve else ["vanishing", "values"]
        kinds = [name for name in kinds if name != "coefficients" or statistics.has_coefficients]
    columns = min(3, len(kinds))
    rows = -(-len(kinds) // columns)
    # A bare Figure leaves the user's backend and pyplot state alone.
    size = (max(6.4, 4.4 * columns), 3.7 * rows + 0.5)
    drawing = optional_module("matplotlib.figure", "research").Figure(size, constrained_layout=True)
    drawing._repr_png_ = partial(_png, drawing)
    drawing.suptitle("The " + display.scope(statistics.view).replace("<=", "≤"), wrap=True)
    for index, name in enumerate(kinds, 1):
        axes = drawing.add_subplot(rows, columns, index)
        if not PANELS[name](axes, statistics):
            axes.text(0.5, 0.5, "too few twists", ha="center", transform=axes.transAxes)
        elif axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    if path is not None:
        with replacing(path) as file:
            drawing.savefig(file, format=ending, dpi=110)
    return drawing
