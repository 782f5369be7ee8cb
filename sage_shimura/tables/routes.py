"""Choosing the formula for each class of discriminants. docs/mathematics.md has the table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..compat import RealField, is_fundamental, kronecker, pari
from ..errors import SelfCheckError
from ..kernel.native import StopFlag
from ..kernel.residues import legendre
from ..kernel.series import as_rows
from ..methods.theta.lift import lift, signed_prime
from ..newforms.fields import combination
from ..newforms.form import LARGEST_PRIME_SQUARED, Form, Kind
from ..newforms.lfunctions import is_clearly_nonzero, nonzero_l_value
from ..newforms.symbols import manin_symbols
from .plan import BASIS_BITS, Plan, Route

ALGORITHMS = ("auto", "gross", "paper", "symbols")
LARGEST_AUXILIARY_PRIME = 500
# A form with root number +1 has a nonzero twist long before this.
LARGEST_FIRST_TWIST = 10_000


@dataclass(frozen=True)
class Choice:
    """A route for one class, with what its plain description leaves out."""

    route: Route
    basis: list[Any]
    constant: Callable[[int], list[Any]]  # k for each embedding, to a number of bits


def twisted_form(form: Form, route: Route) -> Form:
    """Return the one of f and f* whose twist by sign * n is the row n of a route."""
    return form if route.divisor == 1 else form.twist


def indices(route: Route, symbol: int) -> Iterator[int]:
    """Yield the n of the first rows in one class of a route."""
    step = 1 if symbol else route.prime
    for n in range(step, step * LARGEST_FIRST_TWIST, step):
        if legendre(n, route.prime) == symbol and is_fundamental(route.sign * n):
            yield n


def _auxiliary_prime(form: Form, sign: int, limit: float) -> int | None:
    """Return the least l, or 1, that serves the twists of this sign."""
    for l in [1, *map(int, pari.primes([3, LARGEST_AUXILIARY_PRIME]))]:
        if l > limit:
            break
        if (
            l != form.prime
            and signed_prime(l) * sign < 0
            and is_clearly_nonzero(form, signed_prime(l))
        ):
            return l
    return None


def _choose_formula(base: Form, sign: int, algorithm: str) -> tuple[str, int]:
    """For twists of ``base`` prime to p, choose l, and A on it or B on its twist."""
    p, limit = base.prime, LARGEST_AUXILIARY_PRIME
    has_a = base.kind is Kind.PRIME_LEVEL
    has_b = not has_a or (sign > 0 and p < LARGEST_PRIME_SQUARED)

    def for_b(limit: float) -> int | None:
        return _auxiliary_prime(base.twist, sign * base.p_star, limit) if has_b else None

    if not has_a or (has_b and algorithm == "paper"):
        formula, l = "B", for_b(limit)
    elif algorithm == "auto" and for_b(1):
        formula, l = "B", 1
    else:
        formula, l = "A", _auxiliary_prime(base, sign, limit)
        # The lattice points below a bound number about sqrt(l) for A, and sqrt(l p) / 2 for B.
        if algorithm == "auto" and (cheaper := for_b((4 * l - 1) / p if l else limit)):
            formula, l = "B", cheaper
    if l is None:
        raise ValueError(
            f"no auxiliary prime below {limit} serves these twists of {base}; "
            "algorithm='symbols' needs none"
        )
    return formula, l


def _standing(formula: str, form: Form, l: int) -> str:
    if l == 1:
        gross = form.kind is Kind.PRIME_LEVEL
        return "theorem (Gross)" if gross else "conjecture (Pacetti and Tornaría)"
    if formula == "A":
        return "published by Mao, Rodriguez-Villegas and Tornaría; checked numerically"
    return "only checked numerically"


def _theta_choice(form: Form, route: Route, algorithm: str) -> Choice:
    base, (symbol,) = twisted_form(form, route), route.symbols
    formula, l = _choose_formula(base, route.sign, algorithm if symbol else "gross")
    lifted = lift(base, 0, l) if formula == "A" else lift(base.twist, symbol, l)
    index = "|D|" if route.divisor == 1 else f"|D|/{route.divisor}"
    auxiliary = f"auxiliary prime {l}" if l > 1 else "no auxiliary prime"
    method = f"formula {formula}, coefficient {index} of {lifted.name}, {auxiliary}"
    standing = _standing(formula, lifted.form, l)
    route = replace(route, series=lifted.series, method=method, standing=standing)

    def constant(prec: int) -> list[Any]:
        """The lift's k goes with the root of its own discriminant, which is n (A) or p n (B)."""
        root = (RealField(prec)(route.divisor) / (1 if formula == "A" else form.prime)).sqrt()
        return [k * root * (1 if symbol else 2) for k in lifted.constant(prec)]

    return Choice(route, lifted.basis, constant)


def anchor(route: Route) -> tuple[int, Any]:
    """Return the n of the row that fixes the period of a route by modular symbols, and its sum."""
    assert route.manin is not None
    for n in range(1, LARGEST_FIRST_TWIST):
        if n % route.prime and is_fundamental(route.sign * n):
            total = route.manin.twisted_sum(route.sign * n, StopFlag(0))
            if total.any():
                return n, total
    raise SelfCheckError(f"no twist below {LARGEST_FIRST_TWIST} has a nonzero modular symbol")


def _symbols_choice(form: Form, route: Route) -> Choice:
    base = twisted_form(form, route)
    if ("manin", route.sign) not in base.memo:
        base.memo["manin", route.sign] = manin_symbols(base, route.sign)
    manin, basis = base.memo["manin", route.sign]
    method = f"the L-series of {base}, summed exactly by modular symbols"
    route = replace(route, manin=manin, method=method, standing="theorem (Birch)")
    n, total = anchor(route)
    if base.degree == 1 and total[0] < 0:
        negated = as_rows([-x for x in row] for row in manin.values)
        route, total = replace(route, manin=replace(manin, values=negated)), -total

    def constant(prec: int) -> list[Any]:
        bits = prec + 8
        sums = base.hecke_field.embed(combination(total, basis), bits)
        root = RealField(bits)(n * route.divisor).sqrt()
        values = nonzero_l_value(base, route.sign * n, bits)
        return [RealField(prec)(value * root / s) for value, s in zip(values, sums, strict=True)]

    return Choice(route, basis, constant)


def resolve_algorithm(form: Form, algorithm: Any) -> str:
    algorithm = "auto" if algorithm is None else algorithm
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    if form.kind is Kind.PRINCIPAL_SERIES and algorithm == "auto":
        return "symbols"
    if algorithm != "symbols" and (
        form.kind is Kind.PRINCIPAL_SERIES
        or (form.kind, algorithm) == (Kind.SUPERCUSPIDAL, "gross")
    ):
        raise ValueError(f"algorithm={algorithm!r} does not apply: {form} is {form.kind.value}")
    return algorithm


def _bare_routes(form: Form, sign: int, algorithm: str) -> list[Route]:
    """Return one route for each class of D, as yet without a formula."""
    p = form.prime
    coprime = [Route(p, 1, (symbol,), sign) for symbol in (1, -1)]
    # The sum over the twisted coefficients of f is the L-series unless the twist lowers the level.
    if form.level == p or (algorithm == "symbols" and form.kind is Kind.PRINCIPAL_SERIES):
        return [*coprime, Route(p, 1, (0,), sign)]
    return coprime + [Route(p, p, (symbol,), sign * kronecker(-1, p)) for symbol in (1, -1)]


def _choose(form: Form, route: Route, algorithm: str) -> Choice | None:
    n = next(indices(route, route.symbols[0]))
    if twisted_form(form, route).root_number(route.sign * n) < 0:
        return None
    choice = (
        _symbols_choice(form, route)
        if algorithm == "symbols"
        else _theta_choice(form, route, algorithm)
    )
    field = form.hecke_field
    described = replace(
        choice.route,
        constants=(tuple(map(float, choice.constant(60))),),
        basis=tuple(tuple(map(str, element.list())) for element in choice.basis),
        embedded_basis=tuple(
            tuple(str(x) if form.degree > 1 else "1" for x in field.embed(element, BASIS_BITS))
            for element in choice.basis
        ),
    )
    return replace(choice, route=described)


def choice_for(form: Form, D: int, algorithm: str) -> Choice | None:
    """Return the route of one discriminant, or None if its root number is -1."""
    p = form.prime
    for route in _bare_routes(form, 1 if D > 0 else -1, algorithm):
        if D % route.divisor == 0 and legendre(abs(D) // route.divisor, p) in route.symbols:
            return _choose(form, route, algorithm)
    raise AssertionError("the classes cover every fundamental discriminant")


def make_plan(form: Form, sign: int, algorithm: str) -> Plan:
    """Classes that differ only in their constants share a route, and so a computation."""
    routes: dict[Any, Route] = {}
    for bare in _bare_routes(form, sign, algorithm):
        choice = _choose(form, bare, algorithm)
        route = choice.route if choice else bare
        key = route.divisor, route.method
        if other := routes.get(key):
            symbols, constants = other.symbols + route.symbols, other.constants + route.constants
            route = replace(other, symbols=symbols, constants=constants)
        routes[key] = route
    polynomial = tuple(map(int, form.hecke_field.polynomial))
    return Plan(form.description(), sign, algorithm, polynomial, tuple(routes.values()))
