"""Birch's sums and cycle sums against their definitions in Python's integers. No Sage is needed."""

import random
from functools import cache
from math import gcd, isqrt, prod

import numpy as np
import pytest

from sage_shimura.kernel import cycles, native
from sage_shimura.kernel.native import StopFlag
from sage_shimura.kernel.projective import prime_powers, projective_line
from sage_shimura.kernel.symbols import ManinSymbols

GO, MEMORY = StopFlag(0), 1 << 26
LEVELS = [2, 11, 14, 27, 32, 36, 121, 210, 243, 256, 1369, 1728, 30030]


@pytest.fixture(params=native.available_instruction_sets())
def every_instruction_set(request, monkeypatch):
    monkeypatch.setenv("SAGE_SHIMURA_SIMD", request.param)


@cache
def random_symbols(level, width=1):
    """Return a table with only the two-term relation. It hides fewer faults than a newform's."""
    line = projective_line(level)
    c, d = line.points()
    values = np.random.default_rng(level).integers(-(10**6), 10**6, (len(line), width))
    return ManinSymbols(level, values - values[line.index(d, -c)])


def total(symbols, terms):
    """Return the sum of weight * lambda(c : d), over the triples (weight, c, d)."""
    N = symbols.level
    weights, c, d = np.array([(0, 1, 0)] + [(w, c % N, d % N) for w, c, d in terms]).T
    return (weights @ symbols.values[projective_line(N).index(c, d)]).tolist()


def is_fundamental(D):
    odd = abs(D) // (D & -D or 1)
    return D % 16 in (1, 5, 8, 9, 12, 13) and all(p == q for p, q in prime_powers(odd))


@cache
def prime_discriminants(D):
    odd = [(p, p if p % 4 == 1 else -p) for p, _ in prime_powers(abs(D)) if p > 2]
    return odd + [(2, D // prod(star for _, star in odd))] * (D % 2 == 0)


def character(p, star, n):
    if p > 2:
        return (pow(n, p // 2, p) + 1) % p - 1
    return n % 2 and (1 if n % 8 in {-4: (1, 5), 8: (1, 7), -8: (1, 3)}[star] else -1)


def slow_birch_sum(symbols, D):
    def terms():
        for a in range(abs(D) // 2 + 1):
            weight = prod(character(p, star, a) for p, star in prime_discriminants(D))
            c, d, sign = abs(D), a, 1
            while weight and c:
                yield weight * (1 if D == 1 else 2), sign * c, d
                c, d, sign = d, d and c % d, -sign

    return total(symbols, terms())


def adic_root(delta, p, q):
    """Return the chosen p-adic square root modulo 2q, or None."""
    scale = 1
    while delta % (p * p) == 0:
        delta, scale = delta // (p * p), scale * p
    if p == 2:
        roots = (x for x in range(1, 2 * q, 4) if (x * x - delta) % (4 * q) == 0)
    else:
        roots = (x for x in range(q) if 0 < x % p < p / 2 and (x * x - delta) % q == 0)
    root = next(roots, None)
    return root and scale * root + (p > 2) * q * ((scale * root + delta) % 2)


def in_one_class(level, D, anchor):
    return all(adic_root(D * anchor, p, p) for p, _ in prime_powers(level))


def sum_over_forms(symbols, D, anchor, forms):
    N = symbols.level
    local = [
        (p, adic_root(D * anchor, p, q), N // q * pow(N // q, -1, q)) for p, q in prime_powers(N)
    ]

    def terms():
        for a, b, c in forms:
            assert b * b - 4 * a * c == D * anchor and a > 0 > c and abs(a + c) < b
            stars = prime_discriminants(anchor)
            weight, u, v = prod(character(p, s, a if a % p else c) for p, s in stars), 0, 0
            for p, r, unit in local:
                x, y = (a, (b - r) // 2) if a % p or (b - r) // 2 % p else ((b + r) // 2, c)
                u, v = u + unit * x, v + unit * y
            if weight:
                yield 2 * weight, u, v

    return total(symbols, terms())


def slow_cycle_sum(symbols, D, anchor):
    if anchor == D:
        return slow_birch_sum(symbols, D)
    delta, forms = D * anchor, []
    for b in range(2 - delta % 2, isqrt(delta) + 1, 2):
        n, a = (delta - b * b) // 4, np.arange(1, isqrt(delta) + 1)
        forms += [(x, b, -n // x) for x in a[n % a == 0].tolist() if abs(x - n // x) < b]
    return sum_over_forms(symbols, D, anchor, forms)


def random_row(rng, level, anchor_size, size, sign=None):
    """Return D and an anchor. They often share primes, with each other and with the level."""
    sign = sign or rng.choice([1, -1])
    shared = prod(p for p in {2, 3, 5, *dict(prime_powers(level))} if rng.random() < 0.4)
    shared = shared if shared < min(anchor_size, size) else 1
    while not is_fundamental(anchor := sign * shared * rng.randrange(1, anchor_size // shared + 9)):
        pass
    shared = gcd(anchor, level * shared)
    D = sign * shared * rng.randrange(size // shared // 2 + 1, size // shared + 2)
    while not (in_one_class(level, D, anchor) and is_fundamental(D)):
        D += sign * shared
    return D, anchor


@pytest.mark.parametrize("level", LEVELS)
def test_birch_sums_agree_with_their_definition(level, every_instruction_set):
    rng, symbols = random.Random(level), random_symbols(level, 1 + level % 3)
    for D in filter(is_fundamental, [*range(-24, 25), *rng.sample(range(-2000, 2000), 12)]):
        assert symbols.twisted_sum(D, GO).tolist() == slow_birch_sum(symbols, D), D


@cache
def small_rows(level):
    rng, symbols = random.Random(level), random_symbols(level, 1 + level % 3)
    rows = [random_row(rng, level, rng.choice([1, 30, 300]), 3**k) for k in 3 * [*range(1, 9)]]
    rows = [row for row in rows if row[0] * row[1] < 10**7]
    rows += [rows[0], rows[-1][::-1], (rows[1][1], rows[1][1])]
    return symbols, rows, [slow_cycle_sum(symbols, *row) for row in rows]


@pytest.mark.parametrize("level", LEVELS)
def test_cycle_sums_agree_with_their_definition(level, every_instruction_set):
    symbols, rows, expected = small_rows(level)
    assert cycles.cycle_sums(symbols, *np.array(rows).T, MEMORY, GO).tolist() == expected
    for row, sums in list(zip(rows, expected, strict=True))[-6:]:
        shares = [cycles.cycle_sum_share(symbols, *row, i, 3, GO) for i in range(3)]
        assert sum(shares).tolist() == sums
