"""Selections and statistics against plain loops, and the predictions against their models."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from oracles import invariants, pari_value, primes

from sage_shimura import central_values
from sage_shimura.compat import pari
from sage_shimura.research import plots, predictions


@pytest.fixture(scope="module")
def large():
    return central_values("11a", 10**7, "imaginary")


@pytest.mark.parametrize(
    ("conditions", "keep"),
    [
        ({"start": 100, "bound": 700}, lambda D: 100 <= -D < 700),
        ({"residue": (-3, 8)}, lambda D: D % 8 == 5),
        ({"kronecker": (2, -1)}, lambda D: pari.kronecker(D, 2) == -1),
        ({"kronecker": (90, 1)}, lambda D: pari.kronecker(D, 90) == 1),
        ({"kronecker": (11, 0)}, lambda D: D % 11 == 0),
        ({"root_number": -1}, lambda D: pari.kronecker(D, 11) == 1),
        ({"prime": True, "residue": (1, 3)}, lambda D: pari(-D).isprime() and D % 3 == 1),
        ({"coprime_to": 66}, lambda D: pari.gcd(D, 66) == 1),
        ({"in_class": "(D|11) = 0"}, lambda D: D % 11 == 0),
        ({"in_class": -3}, lambda D: pari.kronecker(D, 11) == -1),
        ({"vanishing": True}, lambda D: pari_value("11a", D) == (1, pytest.approx(0, abs=1e-12))),
        ({"prime": False}, lambda D: not pari(-D).isprime()),
    ],
)
def test_selection(conditions, keep):
    table = central_values("11a", 1000, "imaginary")
    part, mask = table.select(**conditions), np.array([bool(keep(D)) for D in table])
    assert 0 < len(part) == mask.sum() < len(table)
    assert (
        part.values().tolist() == table.values()[mask].tolist()
        and part.sha().tolist() == table.sha()[mask].tolist()
    )
    assert [D in part for D in table] == mask.tolist()


@pytest.mark.parametrize(
    "conditions",
    [
        {"bound": 2000},
        {"residue": 3},
        {"residue": (1, 0)},
        {"kronecker": (3, 2)},
        {"root_number": 0},
        {"prime": 7},
        {"coprime_to": 0},
        {"in_class": "(D|7) = 0"},
    ],
)
def test_bad_selections(conditions):
    with pytest.raises((ValueError, TypeError)):
        central_values("11a", 1000).select(**conditions)


def test_statistics_by_chunks_are_those_of_the_arrays(large):
    s, even = large.statistics(), large.root_numbers() > 0
    D, values, sha, zeros = large.discriminants(), large.values(), large.sha(), large.vanishing()
    assert s.moments() == pytest.approx(
        {k: (values[even] ** k).mean() for k in (1, 2, 3, 4)}, rel=1e-12
    )
    assert s.coefficient_distribution() == Counter(large.coefficients()[even].tolist())
    assert s.sha_distribution() == Counter(sha[sha > 0].tolist())
    assert s.sha_divisibility()[3].observed == pytest.approx((sha[sha > 0] % 3 == 0).mean())
    assert all(count == (-zeros < x).sum() for x, count in s.vanishing_counts().items())
    assert s.vanishing_exponent().observed == pytest.approx(
        np.log10(len(zeros) / (-zeros < 10**6).sum())
    )
    for q in (2, 3):
        symbols = Counter(int(pari.kronecker(x, q)) for x in zeros.tolist())
        assert s.vanishing_ratios()[q].observed == symbols[1] / symbols[-1]
    kept = (values > 0) & (-D >= 16)
    logs = (np.log(values[kept]) + np.log(np.log(-D[kept])) / 2) / np.sqrt(np.log(np.log(-D[kept])))
    distribution = s.log_distribution()
    assert (distribution.mean, distribution.variance) == pytest.approx((logs.mean(), logs.var()))
    np.testing.assert_allclose(
        distribution.density, np.histogram(logs, distribution.edges, density=True)[0]
    )
    assert distribution.predicted.sum() * 0.1 == pytest.approx(1)


def test_the_vanishing_predictions_fit_the_data(large):
    s = large.statistics()
    observed, predicted = np.array(list(s.vanishing_ratios().values())).T
    assert (
        np.corrcoef(observed, predicted)[0, 1] > 0.98 and abs(observed / predicted - 1).max() < 0.12
    )
    observed, predicted = s.vanishing_exponent()
    assert 0 < observed - predicted < 2 / np.log(10**7)  # room for a factor (log X)^2


@pytest.mark.parametrize("bound", [600, 1000, 12345])
def test_the_exponent_is_over_the_last_factor_of_ten(large, bound):
    zeros, tenth = -large.select(bound=bound).vanishing(), round(bound / 10)
    slope = np.log(len(zeros) / (zeros < tenth).sum()) / np.log(bound / tenth)
    observed = large.select(bound=bound).statistics().vanishing_exponent().observed
    assert observed == pytest.approx(slope)


def test_no_vanishing_is_predicted_at_primes_with_a_point_of_order_two(large):
    table = central_values("17a", 10**5, "imaginary")
    s = table.select(prime=True).statistics()
    assert not any(s.vanishing_counts().values()) and s.vanishing_exponent().predicted is None
    assert not any(pair.predicted for pair in s.vanishing_ratios().values())
    for other in (table, large.select(bound=10**5, prime=True)):
        assert other.statistics().vanishing_exponent().predicted == 0.75


def test_the_vanishing_ratio_is_that_of_the_numbers_of_points():
    curve = pari.ellinit(invariants("11a"))
    for q in primes(13, 40):
        points = int(curve.ellcard(q))
        assert predictions.vanishing_ratio(q, int(curve.ellap(q))) ** 2 == pytest.approx(
            points / (2 * q + 2 - points)
        )


@pytest.mark.parametrize("q", [3, 5])
def test_delaunays_probability_is_that_of_a_singular_alternating_matrix(q):
    pfaffians = [(a * f - b * e + c * d) % q for a, b, c, d, e, f in product(range(q), repeat=6)]
    assert predictions.sha_divisibility(q) == pytest.approx(pfaffians.count(0) / q**6, abs=q**-5.0)
    assert predictions.sha_divisibility(q) > pfaffians.count(0) / q**6


def test_the_keating_snaith_mean_and_variance_grow_as_in_the_euler_product():
    curve, low, high = pari.ellinit(invariants("11a")), 300, 200_000
    q = np.array(primes(low, high))
    a = np.array([int(curve.ellap(x)) for x in q.tolist()])
    plus, minus = -np.log(1 - a / q + 1 / q), -np.log(1 + a / q + 1 / q)
    mean, deviation = (plus + minus).sum() / 2, np.sqrt(((plus - minus) ** 2).sum() / 4)
    size = np.exp(np.log(high) / np.log(low))  # log log of it is the growth of log log
    standard = predictions.standardised_logarithms(
        np.exp([[mean, mean + deviation]]), np.array([size])
    )
    assert standard[0] == pytest.approx([0, 1], abs=0.05)


def test_predictions_are_left_out_where_their_hypotheses_fail(large):
    assert [
        q for q, pair in large.statistics().sha_divisibility().items() if pair.predicted is None
    ] == [2, 5, 11]
    assert not any(
        pair.predicted
        for pair in central_values("49a", 1000).statistics().sha_divisibility().values()
    )
    assert (
        central_values("11a", 2000, start=1000).statistics().vanishing_exponent().predicted is None
    )
    assert large.select(residue=(1, 3)).statistics().vanishing_ratios()[3].predicted is None


@pytest.mark.parametrize(
    ("label", "bound", "panels"),
    [("11a", 10**5, 6), ("11a", 2, 6), ("11a", 1, 6), ("1369c", 1000, 6), ("23.2.a.a", 10**4, 2)],
)
def test_plots_have_labelled_axes(label, bound, panels, tmp_path):
    figure = central_values(label, bound).plot(file=tmp_path / "plot.png")
    assert len(figure.axes) == panels and all(
        axes.get_xlabel() and axes.get_ylabel() for axes in figure.axes
    )
    assert (tmp_path / "plot.png").read_bytes()[:4] == figure._repr_png_()[:4] == b"\x89PNG"


def test_a_plot_shows_the_statistics(large):
    observed = large.plot("vanishing").axes[0].lines[0].get_xydata()
    assert observed[-1].tolist() == [10**7, len(large.vanishing())]
    with pytest.raises(ValueError, match=", ".join(plots.PANELS)):
        large.plot("pie")
