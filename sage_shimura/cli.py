"""The command sage-shimura. It only reads arguments and prints."""

from __future__ import annotations

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NoReturn

import sage_shimura as api

from .arguments import as_integer_between, as_path, optional_module
from .files import require_writable
from .research import display, plots
from .running import collector

PAPER_FORMS = ("49a", "11a", "121a", "121b", "121c", "121d", "17a", "289a", "19a", "361a", "361b")
PAPER_BOUND = 200
SCHEDULER_SECONDS = 10


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sage-shimura: error: {message} (see {self.prog} --help)\n")


def _names_a_store(options: argparse.Namespace) -> bool:
    if options.command == "twists" or options.store:
        return False
    if os.path.isdir(options.form):
        return options.bound is None or Path(options.form, "manifest.json").exists()
    return os.sep in options.form and "," not in options.form  # a-invariants may be fractions


def _stored_table(options: argparse.Namespace) -> Any:
    table = api.open_table(options.form)
    try:
        if options.imaginary and next(iter(table), -1) > 0:
            raise ValueError("it holds real twists")
        return table.select(start=options.start, bound=options.bound)
    except ValueError as error:
        raise ValueError(f"reading the store {options.form}: {error}") from None


def _table(options: argparse.Namespace) -> Any:
    """Compute the table of a form, or open the part of a store that is asked for."""
    if _names_a_store(options):
        return _stored_table(options)
    with ExitStack() as stack:
        client = None
        if options.scheduler:
            dask = optional_module("distributed", "scale")
            stack.enter_context(collector.paused())
            client = stack.enter_context(dask.Client(options.scheduler, timeout=SCHEDULER_SECONDS))
        return api.central_values(
            options.form,
            options.default_bound if options.bound is None else options.bound,
            "imaginary" if options.imaginary else "real",
            start=1 if options.start is None else options.start,
            algorithm=options.algorithm,
            memory=options.memory,
            store=options.store,
            executor=client,
        )


def _twists(options: argparse.Namespace) -> int:
    if options.out is not None:
        require_writable(as_path(options.out))
    table = _table(options)
    if options.out is None:
        print(table, table.method(), sep="\n")
    else:
        (table.to_gp if options.out.lower().endswith(".gp") else table.to_csv)(options.out)
        print(f"wrote {len(table):,} rows to {options.out}", file=sys.stderr)
    return 0


def _verify(options: argparse.Namespace) -> int:
    rows = as_integer_between(options.rows, "--rows", 0)
    print(report := _table(options).verify(rows))
    return 0 if report else 1


def _stats(options: argparse.Namespace) -> int:
    path = None if options.plot is None else as_path(options.plot)
    if path is not None:
        plots.image_format(path)
        require_writable(path)
    print(statistics := _table(options).statistics())
    if path is not None:
        plots.figure(statistics, "all", path)
    return 0


def _print_theta(form: Any, terms: Any) -> None:
    print(f"{form.name()} = {0 if form.is_zero() else form.q_expansion(terms)}")
    if not form.is_zero():
        print(f"level {form.level()}, height {form.height()}, k = {form.constant(94)}")
        rows = [(m, *Q.coefficients()) for m, Q in form.ternary_forms()]
        print(*display.aligned([("times", "a1", "a2", "a3", "a23", "a13", "a12"), *rows]), sep="\n")


def _theta(options: argparse.Namespace) -> int:
    from .newforms.parse import as_form

    terms, form = as_integer_between(options.terms, "--terms", 1), as_form(options.form)
    for sign in (0, +1, -1) if form.level == form.prime else (+1, -1):
        _print_theta(api.theta_form(form, sign) if sign else api.gross_form(form), terms)
        print()
    return 0


def _paper(options: argparse.Namespace) -> int:
    """The paper tabulates L(f, -pd, 1), which for p = 3 modulo 4 is L(f*, d, 1)."""
    from .compat import is_fundamental, kronecker
    from .newforms.parse import as_form

    for label in PAPER_FORMS:
        p = as_form(label).prime
        print(f"===== {label}: alpha = {api.alpha(label)}, <f,f> = {api.petersson_norm(label)}")
        for sign in (+1, -1):
            _print_theta(form := api.theta_form(label, sign), 30)
            if not form.is_zero():
                c, k = form.coefficients(PAPER_BOUND).tolist(), float(form.constant())
                indices = [
                    d
                    for d in range(PAPER_BOUND)
                    if kronecker(d, p) == sign and is_fundamental(-p * d)
                ]
                rows = [(d, c[d], f"{k * c[d] ** 2 / d**0.5:.6f}") for d in indices]
                print(*display.aligned([("d", "c(d)", f"L({label},-{p}d,1)"), *rows]), sep="\n")
            print()
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="sage-shimura", description=(api.__doc__ or "").partition("\n")[0])
    parser.add_argument("--version", action="version", version=api.__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    form_help = "a label such as 11a, 11.a2 or 23.2.a.a, or a-invariants such as [0,0,1,-1,0]"

    def command(run: Any, summary: str) -> Any:
        sub = commands.add_parser(run.__name__[1:], help=summary, description=summary)
        sub.set_defaults(run=run)
        return sub

    def table_command(run: Any, summary: str, bound: str | None) -> Any:
        sub = command(run, summary)
        sub.set_defaults(default_bound=bound)
        sub.add_argument("form", metavar="F|STORE" if bound else "F", help=form_help)
        default = f" (default {bound})" if bound else ""
        sub.add_argument(
            "--bound", metavar="B", required=not bound, help=f"|D| < B, as in 1e8 or 10^8{default}"
        )
        sub.add_argument("--start", metavar="A", help="|D| >= A")
        sub.add_argument("--imaginary", action="store_true", help="D < 0 instead of D > 0")
        sub.add_argument("--algorithm", help="auto, gross, paper or symbols")
        sub.add_argument(
            "--memory", metavar="SIZE", help="such as 4GB; with --scheduler, for each piece"
        )
        sub.add_argument(
            "--store", metavar="DIR", help="keep the table here; a rerun resumes or extends it"
        )
        sub.add_argument(
            "--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler's workers"
        )
        return sub

    twists = table_command(_twists, "compute the central values of all twists below a bound", None)
    twists.add_argument(
        "--out", metavar="FILE.csv", help="write every row; for GP if it ends in .gp"
    )
    theta = command(_theta, "show the ternary forms and q-expansions of the weight 3/2 forms")
    theta.add_argument("form", metavar="F", help=form_help)
    theta.add_argument("--terms", metavar="N", default="50", help="expand up to q^N (default 50)")
    verify = table_command(_verify, "compare with PARI, and exit with 1 on a mismatch", "1000")
    verify.add_argument(
        "--rows", metavar="N", default="20", help="compare the first N rows (default 20)"
    )
    stats = table_command(_stats, "print statistics beside their predictions", "1e6")
    stats.add_argument("--plot", metavar="FILE", help="also draw them, to a .png, .pdf or .svg")
    command(_paper, "recompute the tables of Pacetti and Tornaría")
    return parser


def main(arguments: list[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # Θ, on a terminal without Unicode
    try:
        status = options.run(options)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("sage-shimura: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as head, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, ArithmeticError, OSError, ImportError, MemoryError) as error:
        message = " ".join(str(error).split()) or type(error).__name__
        print(f"sage-shimura: error: {message}", file=sys.stderr)
        return 1 if isinstance(error, api.SelfCheckError) else 2
