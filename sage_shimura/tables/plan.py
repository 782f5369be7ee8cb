"""How each class of discriminants gets its values. Plain data: this module needs no Sage."""

from __future__ import annotations

from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import SelfCheckError
from ..kernel.residues import legendre_table
from ..kernel.series import WeightedSeries
from ..kernel.symbols import ManinSymbols

# The real embeddings of a coefficient basis are kept to this many bits.
BASIS_BITS = 200


@dataclass(frozen=True)
class Route:
    """The rows with |D| = divisor * n, where (n|p) is one of ``symbols``.

    With c the n-th coefficient of ``series``, L is k c^2 / sqrt|D|. With s the sum of ``manin``
    twisted by sign * n, it is k s / sqrt|D|. With neither, the root number is -1.
    """

    prime: int
    divisor: int
    symbols: tuple[int, ...]
    sign: int  # sign * n is a fundamental discriminant
    method: str = "L = 0, since the root number is -1"
    standing: str = "theorem"
    series: WeightedSeries | None = None
    manin: ManinSymbols | None = None
    constants: tuple[tuple[float, ...], ...] = ()  # k, by symbol and embedding
    basis: tuple[tuple[str, ...], ...] = ()  # of c or s, on the powers of the field's generator
    embedded_basis: tuple[tuple[str, ...], ...] = ()  # by basis element and embedding

    @property
    def root_number(self) -> int:
        return -1 if self.series is None and self.manin is None else 1

    @property
    def residues(self) -> list[int]:
        return np.flatnonzero(np.isin(legendre_table(self.prime), self.symbols)).tolist()

    def embed(self, integers: np.ndarray) -> np.ndarray:
        """Return the real images of rows of coordinates, with a small relative error.

        An image can be far smaller than its terms. So the basis is cut into limbs whose sums are
        exact in floating point, and rounding starts only once the cancellation is over.
        """
        size = int(abs(integers).max(initial=1)) * integers.shape[1]
        limb = 52 - size.bit_length()
        if limb < 8:
            raise OverflowError("a coefficient is too large to embed accurately")
        basis = np.array([[Fraction(x) for x in row] for row in self.embedded_basis])
        units = abs(basis).max(axis=0) / 2**limb
        rest, floats = basis / units, integers.astype(float)
        images, count = np.zeros(integers.shape), (BASIS_BITS - 40) // limb
        for _ in range(count):
            digits = rest // 1
            images = images * 2.0**limb + floats @ digits.astype(float)
            rest = (rest - digits) * 2**limb
        if (abs(images[integers.any(axis=1)]) < size * 2.0**50).any():
            raise SelfCheckError("a coefficient is too close to 0 in one embedding for 13 digits")
        return images * (units / 2 ** (limb * (count - 1))).astype(float)

    def to_json(self) -> dict[str, Any]:
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return data | {key: data[key] and data[key].to_json() for key in ("series", "manin")}

    @staticmethod
    def from_json(data: dict[str, Any]) -> Route:
        parts: dict[str, Any] = {
            "symbols": tuple(data["symbols"]),
            "series": data["series"] and WeightedSeries.from_json(data["series"]),
            "manin": data["manin"] and ManinSymbols.from_json(data["manin"]),
        }
        for key in ("constants", "basis", "embedded_basis"):
            parts[key] = tuple(map(tuple, data[key]))
        return Route(**(data | parts))


@dataclass(frozen=True)
class DiscriminantClass:
    name: str
    route: Route
    symbol: int
    constant: tuple[float, ...]


@dataclass(frozen=True)
class Plan:
    form: dict[str, Any]  # its description
    sign: int  # of D
    algorithm: str
    polynomial: tuple[int, ...]  # of the Hecke field's generator, lowest coefficient first
    routes: tuple[Route, ...]

    @property
    def prime(self) -> int:
        return self.routes[0].prime

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1

    @property
    def twists(self) -> str:
        return "real" if self.sign > 0 else "imaginary"

    @property
    def uses_symbols(self) -> bool:
        """Whether the integers of the rows are sums of modular symbols and not coefficients."""
        return self.algorithm == "symbols"

    def column_names(self, letter: str) -> list[str]:
        return [letter] if self.degree == 1 else [f"{letter}{j}" for j in range(self.degree)]

    @property
    def integer_names(self) -> list[str]:
        return self.column_names("s" if self.uses_symbols else "c")

    @cached_property
    def classes(self) -> list[DiscriminantClass]:
        p, classes = self.prime, []
        for route in self.routes:
            for index, symbol in enumerate(route.symbols):
                value = symbol * legendre_table(p)[self.sign]
                quotient = "D" if route.divisor == 1 else f"D/{p}"
                name = f"({quotient}|{p}) = {value:+d}" if symbol else f"(D|{p}) = 0"
                constant = route.constants[index] if route.constants else (0.0,) * self.degree
                classes.append(DiscriminantClass(name, route, symbol, constant))
        return classes

    @property
    def even_classes(self) -> list[DiscriminantClass]:
        return [one for one in self.classes if one.route.root_number > 0]

    def require_coefficients(self) -> None:
        if self.uses_symbols:
            raise ValueError(
                f"this table of {self.form['name']} has no theta coefficients c(d): its values "
                "come from the L-series by modular symbols, as they must for principal series"
            )

    def require_curve(self) -> None:
        if self.form["curve"] is None:
            raise ValueError(f"this needs an elliptic curve, and {self.form['name']} is irrational")

    @cached_property
    def root_numbers(self) -> np.ndarray:
        return np.array([one.route.root_number for one in self.classes], np.int64)

    def is_even(self, classes: np.ndarray) -> np.ndarray:
        """Say which of some class indices have root number +1. Shifts beat a look-up."""
        bits = sum(1 << index for index, sign in enumerate(self.root_numbers) if sign > 0)
        return (np.uint8(bits) >> classes & 1).astype(bool)

    def classify(self, magnitudes: np.ndarray) -> np.ndarray:
        """Return the index of the class of each of some increasing |D| that lie close together."""
        if not len(magnitudes):
            return np.zeros(0, np.uint8)
        p, first = self.prime, int(magnitudes[0])
        tables = np.zeros((2, p), np.uint8)
        for index, one in enumerate(self.classes):
            tables[int(one.route.divisor > 1), legendre_table(p) == one.symbol] = index
        periods = int(magnitudes[-1]) // p - first // p + 1
        pattern = np.tile(tables[0], periods)
        if any(route.divisor > 1 for route in self.routes):
            pattern[::p] = tables[1][(first // p + np.arange(periods)) % p]
        return pattern.take(magnitudes - (first - first % p))

    def values(
        self, magnitudes: np.ndarray, classes: np.ndarray, integers: np.ndarray
    ) -> np.ndarray:
        """Return L for some rows, with one column for each embedding."""
        if self.degree == 1:
            values = integers.astype(float)
        else:
            values = np.zeros(integers.shape)
            for index, one in enumerate(self.classes):
                if one.route.root_number > 0:
                    rows = np.flatnonzero(classes == index)
                    values[rows] = one.route.embed(integers[rows])
        if not self.uses_symbols:
            values *= values
        values *= np.array([one.constant for one in self.classes]).take(classes, axis=0)
        values /= np.sqrt(magnitudes)[:, None]
        return np.abs(values, out=values) if self.uses_symbols else values  # never -0.0

    def to_json(self) -> dict[str, Any]:
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        return data | {"routes": [route.to_json() for route in self.routes]}

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan.from_json, (self.to_json(),)

    @staticmethod
    def from_json(data: dict[str, Any]) -> Plan:
        routes = tuple(map(Route.from_json, data["routes"]))
        return Plan(
            data["form"], data["sign"], data["algorithm"], tuple(data["polynomial"]), routes
        )
