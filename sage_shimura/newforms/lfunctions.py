"""Direct L-values and Petersson norms, from PARI. Each result has one entry for each embedding."""

from __future__ import annotations

from collections.abc import Callable
from math import log, pi, sqrt
from typing import Any

from ..compat import RealField, kronecker, pari, to_real
from ..running.parallel import with_progress
from .form import Form, Kind, twisted_curve

GUARD_BITS = 24
PRIMES_AT_A_TIME = 200


def _dirichlet_series(
    form: Form, length: int, bits: int, euler_factor: Callable[[int, Any], list[Any]]
) -> list[list[Any]]:
    """Expand an Euler product for each embedding. ``euler_factor(ell, a_ell)`` gives the
    coefficients of X, X^2, ... in the polynomial 1 + ... whose inverse is the factor."""
    p = form.prime
    primes = [int(ell) for ell in pari.primes([2, length])]
    good = [ell for ell in primes if ell != p]
    images = form.memo.setdefault(("embedded", bits), {})
    missing = [ell for ell in good if ell not in images]
    for first in with_progress(range(0, len(missing), PRIMES_AT_A_TIME), "finding eigenvalues"):
        batch = missing[first : first + PRIMES_AT_A_TIME]
        for ell, eigenvalue in zip(batch, form.eigenvalues(batch), strict=True):
            images[ell] = [pari(x) for x in form.hecke_field.embed(eigenvalue, bits + 64)]
    images[p] = [pari(form.sign if form.level == p else 0)] * form.degree
    expansions = []
    for embedding in with_progress(range(form.degree), "expanding L-series"):
        series = [pari(0), pari(1)] + [pari(0)] * (length - 1)
        for ell in primes:
            factor = euler_factor(ell, images[ell][embedding])
            for n in range(1, length // ell + 1):
                if series[n]:
                    for power, coefficient in enumerate(factor, 1):
                        if n * ell**power <= length:
                            series[n * ell**power] -= coefficient * series[n]
        expansions.append(series[1:])
    return expansions


def l_value(form: Form, D: int, prec: int) -> list[Any]:
    """Return L(f, D, 1), with an absolute error near 2^-prec. A zero comes out as a tiny number.

    PARI works out the root number for itself, so this also tests ours.
    """
    if ("L", D, prec) not in form.memo:
        bits = prec + GUARD_BITS
        base, coprime = form.prime_to_level(D)
        if form.curve is not None:
            functions = [twisted_curve(form.curve, coprime * base.twisted_by, bits)]
        else:

            def euler_factor(ell: int, eigenvalue: Any) -> list[Any]:
                symbol = kronecker(coprime, ell)
                return [-symbol * eigenvalue, 0 if ell == form.prime else symbol**2 * ell]

            conductor = base.level * coprime**2
            length = int(1.5 * sqrt(conductor) * (bits * log(2) + 12) / (2 * pi)) + 20
            functions = [
                pari.lfuncreate([series, 0, [0, 1], 2, conductor, 0])
                for series in _dirichlet_series(base, length, bits, euler_factor)
            ]
        values = [pari.lfun(function, 1, precision=bits) for function in functions]
        form.memo["L", D, prec] = [to_real(value, prec) for value in values]
    return form.memo["L", D, prec]


def is_within_reach(form: Form, D: int, seconds: float) -> bool:
    """Whether ``l_value`` should take about this long at most."""
    base, coprime = form.prime_to_level(D)
    per_second = 1e5 if form.curve is not None else 5e3 / form.degree
    return sqrt(base.level) * abs(coprime) <= per_second * seconds


def is_clearly_nonzero(form: Form, D: int) -> bool:
    """Whether L(f, D, 1) is far from 0 for one embedding, and so nonzero for all (Shimura)."""
    return form.root_number(D) > 0 and max(l_value(form, D, 30)) > 1e-6


def nonzero_l_value(form: Form, D: int, prec: int) -> list[Any]:
    """Return an L-value that is known not to be zero, to ``prec`` significant bits."""
    extra = 16
    while min(values := l_value(form, D, prec + extra)) < 2.0 ** (8 - extra):
        extra *= 2
        if extra > 512:
            raise ArithmeticError(f"L(f, {D}, 1) is too close to 0 for {form}")
    return [RealField(prec)(value) for value in values]


def petersson_norm(form: Form, prec: int) -> list[Any]:
    """Return the paper's <f, f>: 8 pi^2 times the integral of |f|^2 over X_0(N)."""
    if ("norm", prec) not in form.memo:
        bits, p = prec + GUARD_BITS, form.prime
        if form.kind is Kind.TWIST:
            norms = [norm * (p * p - 1) / p for norm in petersson_norm(form.twist, bits)]
        elif form.curve is None:
            norms = _norms_by_symmetric_square(form, bits)
        else:
            model = twisted_curve(form.curve, form.twisted_by, bits)
            first, second = model.ellperiods(precision=bits)
            area = (first * second.conj()).imag().abs()
            if "degree" not in form.memo:
                form.memo["degree"] = model.ellmoddegree()
            norms = [to_real(2 * form.memo["degree"] * area, bits)]
        form.memo["norm", prec] = [RealField(prec)(norm) for norm in norms]
    return form.memo["norm", prec]


def _norms_by_symmetric_square(form: Form, bits: int) -> list[Any]:
    """<f, f> is N L(Sym^2 f, 2) / pi, without the Euler factor at p when N = p^2."""
    p = form.prime
    at_p = {Kind.PRIME_LEVEL: -1, Kind.SUPERCUSPIDAL: p, Kind.PRINCIPAL_SERIES: -p}[form.kind]

    def euler_factor(ell: int, eigenvalue: Any) -> list[Any]:
        middle = eigenvalue**2 - ell
        return [at_p] if ell == p else [-middle, ell * middle, -(ell**3)]

    def function(series: list[Any]) -> Any:
        return pari.lfuncreate([series, 0, [0, 0, 1], 3, p * p, 1])

    length = int(1.1 * int(pari.lfuncost(function([1]), [1.5, 0.5, 0], precision=bits)[0])) + 20
    factor = form.level / RealField(bits).pi() * (1 if form.level == p else p * p + at_p)
    expansions = _dirichlet_series(form, length, bits, euler_factor)
    return [
        factor
        / (1 if form.level == p else p * p)
        * to_real(pari.lfun(function(series), 2, precision=bits), bits)
        for series in with_progress(expansions, "computing <f, f>")
    ]
