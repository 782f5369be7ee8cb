"""The central values of a newform's quadratic twists: all of one sign, or a single one."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

from .arguments import as_integer_between, as_path, as_precision
from .compat import RealField
from .errors import TooLargeError
from .kernel.native import StopFlag
from .methods.theta import expansion
from .newforms.fields import combination
from .newforms.parse import as_discriminant, as_form
from .running import collector
from .running.resources import Resources
from .store.writer import fill_store
from .table import Table
from .tables.checks import RouteChecker
from .tables.job import Job, bytes_in_memory
from .tables.routes import choice_for, make_plan, resolve_algorithm

# A sum of modular symbols has |D| terms, and tabulates the character.
LARGEST_BY_SYMBOLS = 10**9


def _refuse_long_sums(algorithm: str, size: int) -> None:
    if algorithm == "symbols" and size > LARGEST_BY_SYMBOLS:
        raise TooLargeError(f"by modular symbols, |D| must be at most {LARGEST_BY_SYMBOLS:,}")


def central_values(
    f: Any,
    bound: Any,
    twists: str = "real",
    *,
    start: Any = 1,
    algorithm: str | None = None,
    memory: Any = None,
    store: Any = None,
    executor: Any = None,
) -> Table:
    """Return the table of L(f, D, 1) for the fundamental D of one sign with start <= |D| < bound.

    - ``f``: a label, a-invariants, an elliptic curve, a ``Newform`` or a modular-symbols factor,
      of weight 2, trivial character and level p or p^2.
    - ``twists``: "real" for D > 0, or "imaginary" for D < 0.
    - ``algorithm``: "auto"; "gross" for formula A wherever it applies; "paper" for formula B
      wherever it applies to twists prime to p; or "symbols" for modular symbols.
    - ``memory``: what the job may use beyond Sage itself, such as "4GB". With an executor, it is
      what each piece may use.
    - ``store``: a folder that keeps the table. The same call resumes an unfinished one, and a
      larger bound extends it.
    - ``executor``: a ``concurrent.futures.Executor`` or a Dask client; by default, all cores.

    >>> t = central_values("37a", 30, twists="imaginary")
    >>> t.discriminants().tolist()
    [-3, -4, -7, -8, -11, -15, -19, -20, -23, -24]
    >>> t.coefficients().tolist()
    [1, 1, -1, 0, 1, 0, 0, 0, 0, 0]
    """
    if not isinstance(twists, str) or twists not in ("real", "imaginary"):
        raise ValueError(f"twists must be 'real' or 'imaginary', not {twists!r}")
    sign, bound = 1 if twists == "real" else -1, as_integer_between(bound, "the bound", 1)
    start = max(1, as_integer_between(start, "start", 0))
    if start > bound:
        raise ValueError(f"start must not exceed the bound, but {start} > {bound}")
    # An executor's threads may be running before the work begins.
    with nullcontext() if executor is None else collector.paused():
        form = as_form(f)
        algorithm = resolve_algorithm(form, algorithm)
        _refuse_long_sums(algorithm, bound)
        if store is not None:
            resources = Resources.share(memory, executor, form.degree)
            return Table(fill_store(as_path(store), form, sign, algorithm, start, bound, resources))
        held = bytes_in_memory(start, bound, form.degree)
        resources = Resources.share(memory, executor, form.degree, held)
        job = Job(form, make_plan(form, sign, algorithm), resources)
        return Table(job.run_in_memory(start, bound))


def central_value(f: Any, D: Any, prec: Any = 53, *, algorithm: str | None = None) -> Any:
    """Return L(f, D, 1) for one fundamental discriminant of either sign, to ``prec`` bits.

    A zero is exactly 0. For an irrational form the result is a list, with one value for each real
    embedding. The time is linear in |D|, and no table is built.

    >>> central_value("11a", 53, prec=100)
    3.486786...
    >>> central_value("11a", -47)
    0.000000000000000
    """
    D, prec, form = as_discriminant(D), as_precision(prec), as_form(f)
    algorithm = resolve_algorithm(form, algorithm)
    _refuse_long_sums(algorithm, abs(D))
    field, reals, bits = form.hecke_field, RealField(prec), prec + 8
    choice = choice_for(form, D, algorithm)
    if choice is None:
        return field.one_or_all([reals(0)] * form.degree)
    route, n = choice.route, abs(D) // choice.route.divisor
    RouteChecker(form, route).check_constants()
    if route.series is not None:
        exact = combination(expansion.coefficient(route.series, n), choice.basis) ** 2
    else:
        assert route.manin is not None
        exact = combination(route.manin.twisted_sum(route.sign * n, StopFlag(0)), choice.basis)
    if exact == 0:
        return field.one_or_all([reals(0)] * form.degree)
    root = RealField(bits)(abs(D)).sqrt()
    pairs = zip(choice.constant(bits), field.embed(exact, bits), strict=True)
    return field.one_or_all([reals(k * image / root) for k, image in pairs])
