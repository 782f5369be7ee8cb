"""The list of methods, and the choice among them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..discriminants.classes import BY_SYMBOL, Partition, partition_for
from .cycles.route import CycleRoute
from .interface import Request, Route
from .odd import OddRoute
from .symbols import SymbolsRoute
from .theta.route import ThetaRoute

# A class goes to the first of these that applies and serves it.
METHODS: tuple[type[Route], ...] = (ThetaRoute, CycleRoute, SymbolsRoute)
_ALWAYS: tuple[type[Route], ...] = (OddRoute,)

ALGORITHMS = tuple(dict.fromkeys(name for method in METHODS for name in method.algorithms))


def as_algorithm(algorithm: Any) -> str:
    algorithm = "auto" if algorithm is None else algorithm
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(ALGORITHMS)}, not {algorithm!r}")
    return algorithm


def _methods(request: Request) -> list[type[Route]]:
    return [method for method in METHODS if method.applies(request)]


def power_of(algorithm: str) -> int:
    """Return the power of its integers to which the values of an algorithm are proportional."""
    return next(method.power for method in METHODS if algorithm in method.algorithms)


def partition_of(request: Request, signs: Sequence[int]) -> Partition:
    form = request.form
    if _methods(request)[0].merges_multiples(form):
        return Partition(tuple(signs), ((form.prime, BY_SYMBOL),))
    return partition_for(form.least_twist[0].primes, form.primes, signs)


def choose_routes(request: Request, partition: Partition, numbers: Sequence[int]) -> list[Route]:
    """Return routes for some classes. The choice for one class does not depend on the others."""
    routes: list[Route] = []
    for sign in partition.signs:
        left = [number for number in numbers if partition[number].sign == sign]
        left.sort(key=lambda number: partition[number].twisted(sign).conditions)  # by those of |D|
        chosen: list[Route] = []
        for method in [*_ALWAYS, *_methods(request)]:
            chosen += method.plan(request, partition, left) if left else []
            served = {number for route in chosen for number in route.classes}
            left = [number for number in left if number not in served]
        assert not left, "the last method raises where it cannot serve"
        routes += sorted(chosen, key=lambda route: -route.root_number)
    return routes


def route_from_json(data: dict[str, Any], partition: Partition) -> Route:
    (method,) = (method for method in _ALWAYS + METHODS if method.kind == data["kind"])
    return method.from_json(data, partition)
