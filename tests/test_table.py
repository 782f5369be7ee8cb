"""What users pass in, and the table that they get back."""

import pickle
import random
from math import isqrt

import numpy as np
import pytest
from oracles import ROOT, assert_same_table, curves, discriminants, invariants, primes

from sage_shimura import Orders, TooLargeError, central_value, central_values, theta_form
from sage_shimura.compat import (
    QQ,
    ZZ,
    CremonaDatabase,
    EllipticCurve,
    ModularSymbols,
    RealField,
    pari,
    vector,
)
from sage_shimura.kernel.native import StopFlag
from sage_shimura.methods.theta import expansion
from sage_shimura.newforms.parse import as_form
from sage_shimura.running import resources
from sage_shimura.tables.pieces import Piece, compute_piece
from sage_shimura.tables.rows import CHUNK


def newforms(level, weight=2):
    from sage.modular.modform.constructor import Newforms

    return Newforms(level, weight, names="a")


@pytest.mark.parametrize(
    ("f", "name"),
    [
        *(
            (f, "11a1")
            for f in ("11a", "11A", " 11 a1 ", "11.a2", "11.a", "11.2.a.a", "'11a'", "11a\u00a0\n")
        ),
        *(
            (f, "11a3")
            for f in (
                "11.a3",
                "[0, −1, 1, 0, 0]",
                "0,-1,1,0,0",
                (0, -1, 1, 0, 0),
                np.array([0, -1, 1, 0, 0]),
                vector([0, -1, 1, 0, 0]),
                pari([0, -1, 1, 0, 0]),
            )
        ),
        ([ZZ(0), ZZ(-1), ZZ(1), ZZ(-7820), ZZ(-263580)], "11a2"),
        ([QQ(-1) / 3, QQ(19) / 108], "11a3"),
    ],
)
def test_labels_and_invariants(f, name):
    table = central_values(f, 2)
    assert repr(table.form()) == name
    assert table.curve().minimal_model().a_invariants() == invariants(name)


@pytest.mark.parametrize("conductor", [37, 121, 359, 1369, 1849])
def test_lmfdb_labels_agree_with_sages(conductor):
    from sage.databases.cremona import cremona_to_lmfdb

    for label in curves(conductor):
        assert repr(as_form(cremona_to_lmfdb(label, CremonaDatabase("cremona mini")))) == label


def test_sage_objects():
    symbols = [ModularSymbols(37, sign=s).cuspidal_submodule().decomposition() for s in (0, 1, -1)]
    for forms in (newforms(37), *symbols):
        assert sorted(repr(central_values(f, 2).form()) for f in forms) == ["37a1", "37b1"]
    assert sorted(repr(central_values(f, 2).form()) for f in newforms(67)) == [
        "67.2.a.b",
        "67.2.a.c",
        "67a1",
    ]
    curve = EllipticCurve([0, -4, 8, 0, 0])  # not minimal
    assert central_values(curve, ZZ(100)).curve() == curve
    assert central_values(curve, ZZ(100))[ZZ(53)] == central_values("11a", 100)[np.int64(53)]


@pytest.mark.parametrize(
    ("f", "words"),
    [
        ("14a", "level must be p or p"),
        ("27a", "level must be p or p"),
        ("11b", "unknown label"),
        ("11a4", "unknown label"),
        ("13a", "unknown label"),
        ("23a", "such as 23.2.a.a"),
        ("23.2.a.b", "unknown label"),
        ("23.4.a.a", "not a label"),
        ("26569a", "pass the curve"),
        ("system('ls')", "not a label"),
        ("[0,0,1,-1,system('ls')]", "a-invariants must be"),
        ([0, 0, 0, 0, 0], "singular"),
        ([0, 0, 1, 10**60 + 7, 10**70 + 3], "too large"),
        (range(10**12), "must be 5"),
        ([0, ZZ.quotient(ZZ(7))(-1), 1, 0, 0], "residue classes"),
        (11, "f must be"),
        (None, "f must be"),
    ],
)
def test_bad_forms(f, words):
    with pytest.raises((ValueError, TypeError), match=words):
        central_values(f, 100)


def test_objects_that_never_end_are_refused():
    from sage.modular.abvar.constructor import J0
    from sage.modular.modform.constructor import CuspForms

    for f in (CuspForms(11).gen(0), J0(23)):
        with pytest.raises(TypeError, match="f must be"):
            central_values(f, 10)


def test_other_weights_and_characters_are_refused():
    from sage.modular.arithgroup.congroup_gamma1 import Gamma1_constructor

    with pytest.raises(ValueError, match="weight 2"):
        central_values(newforms(5, 4)[0], 100)
    with pytest.raises(ValueError, match="trivial character"):
        central_values(newforms(Gamma1_constructor(13))[0], 100)
    with pytest.raises(ValueError, match="simple new factor"):
        central_values(ModularSymbols(37, sign=1).cuspidal_submodule(), 100)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bound": 0}, "at least 1"),
        ({"bound": 2.5}, "must be an integer"),
        ({"bound": "ten"}, "must be an integer"),
        ({"bound": float("inf")}, "must be an integer"),
        ({"bound": 10**14}, "at most"),
        ({"bound": 10**12}, "needs about .* TB of memory"),
        ({"bound": 10**8, "memory": "100MB"}, "100.0 MB is allowed"),
        ({"memory": "1MB"}, "1.0 MB is allowed; raise memory"),
        ({"twists": "both"}, "'real' or 'imaginary'"),
        ({"start": 200}, "start must not exceed"),
        ({"algorithm": "fast"}, "algorithm must be"),
        ({"memory": "lots"}, "memory must be"),
        ({"executor": 4}, "executor must be"),
        ({"f": "121a", "algorithm": "gross"}, "does not apply"),
        ({"f": "1369b", "algorithm": "paper"}, "does not apply"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        central_values(**{"f": "11a", "bound": 100} | arguments)


@pytest.mark.parametrize("D", [0, -1, 2, 9, 20, -12])
def test_a_discriminant_must_be_fundamental(D):
    with pytest.raises(ValueError, match="not a fundamental discriminant"):
        central_value("11a", D)


def test_a_residue_class_is_not_taken_for_its_lift():
    table = central_values("11a", 100)
    for D in (ZZ.quotient(ZZ(11))(-3), pari.Mod(-3, 11)):
        assert int(D) == 8
        with pytest.raises(TypeError, match="residue class"):
            central_value("11a", D)
        with pytest.raises(TypeError, match="residue class"):
            table[D]
    for D in (ZZ(5), QQ(5), pari(5), 5.0, np.uint8(5), RealField(53)(5)):
        assert table[D] == pytest.approx(2.838038)


def test_too_many_coefficients_are_refused():
    with pytest.raises(TooLargeError):
        theta_form("11a", 1).coefficients(10**12)


def test_an_index_is_a_signed_discriminant():
    table = central_values("11a", 100, "imaginary")
    assert (
        list(table) == discriminants(-1, 100)
        and [table[D] for D in table] == table.values().tolist()
    )
    for D, words in ((3, "outside"), (0, "outside"), (-103, "outside"), (-1, "not a fundamental")):
        assert D not in table
        with pytest.raises(KeyError, match=words):
            table[D]
    with pytest.raises(TypeError, match="signed D"):
        table[:5]


@pytest.mark.parametrize("label", ["11a", "49a", "121d", "37a"])
@pytest.mark.parametrize("twists", ["real", "imaginary"])
def test_arrays_follow_the_formula(label, twists):
    table = central_values(label, 1000, twists)
    D, c = table.discriminants(), table.coefficients()
    assert D.dtype == c.dtype == table.root_numbers().dtype == np.int64
    k = np.array([table.constants().get(table.class_of(x), 0) for x in D])
    np.testing.assert_allclose(table.values(), k * c**2 / np.sqrt(abs(D)), rtol=1e-15)
    p = table.form().prime
    for x in D.tolist():
        symbol = (
            f"(D/{p}|{p}) = {int(pari.kronecker(x // p, p)):+d}"
            if x % p == 0
            else f"(D|{p}) = {int(pari.kronecker(x, p)):+d}"
        )
        assert table.class_of(x) in (symbol, f"(D|{p}) = 0" * (x % p == 0))
    c[:] = 0
    assert table.coefficients().any()


@pytest.mark.parametrize("label", ["11a", "23.2.a.a", "1369b"])
@pytest.mark.parametrize(
    ("start", "bound", "twists"), [(1, 1, "real"), (1, 3, "imaginary"), (14, 17, "real")]
)
def test_an_empty_table(label, start, bound, twists):
    table = central_values(label, bound, twists, start=start)
    assert (
        len(table) == len(table.values()) == len(table.vanishing()) == len(table.to_pandas()) == 0
    )
    assert "0 rows" in repr(table) and "0 rows" in repr(table.statistics()) and table.verify()


@pytest.mark.parametrize("label", ["11a", "37a", "121b", "121d", "389a", "23.2.a.a"])
def test_windows_and_small_pieces_give_the_same_rows(label, monkeypatch):
    rng, bound = random.Random(label), 2 * 10**6
    twists = rng.choice(["real", "imaginary"])
    whole = central_values(label, bound, twists)
    monkeypatch.setattr(resources, "LEAST_MEMORY", 10**5)
    monkeypatch.setattr(resources, "DEFAULT_MEMORY", 10**6)
    for width in (1, 30, 5000, bound // 2):
        start = rng.randrange(1, bound - width)
        window = central_values(label, start + width, twists, start=start)
        assert_same_table(window, whole.select(start=start, bound=start + width))


@pytest.mark.parametrize("limit", [2**31, 2**32])
def test_a_piece_past_32_bits(limit):
    ell = next(q for q in primes(isqrt(limit) + 1, 10**5) if q % 11 == 1)
    route, start, stop = central_values("11a", 2)._plan.routes[0], limit - 1000, ell**2 + 1
    rows = compute_piece(route, Piece(0, 0, 5, start, stop), 1, [ell**2], 10**8, StopFlag(0))
    assert rows.probes.tolist() == [[pari.ellinit(invariants("11a")).ellap(ell) - 1]]
    expected = [D for D in discriminants(1, limit + 1000, start) if D % 11 == 1]
    assert rows.magnitudes[: len(expected)].tolist() == expected
    last = rows.integers.nonzero()[0][-1]
    assert expansion.coefficient(route.series, int(rows.magnitudes[last])) == rows.integers[last]


def test_chunks_make_up_the_table():
    table = central_values("11a", 2 * CHUNK + 1000, start=CHUNK - 1000).select(residue=(1, 3))
    chunks = list(table.chunks())
    assert len(chunks) == 3 and list(reversed(table)) == list(table)[::-1]
    assert np.concatenate([chunk.values() for chunk in chunks]).tolist() == table.values().tolist()


@pytest.mark.parametrize("label", ["11a3", "23.2.a.a", "1369b"])
def test_tables_pickle(label):
    table = central_values(label, 500, "imaginary").select(prime=True)
    copy = pickle.loads(pickle.dumps(table))
    assert_same_table(copy, table)
    assert repr(copy) == repr(table) and copy.form() is table.form()
    summary = repr(statistics := table.statistics())
    assert repr(pickle.loads(pickle.dumps(statistics))) == summary
    assert b"numpy" not in pickle.dumps(statistics)  # whose pickles differ between its versions


def test_a_released_pickle_opens():
    table, statistics, theta, chain, form = pickle.loads(
        (ROOT / "tests/stores/objects.pickle").read_bytes()
    )
    conditions = {"residue": (1, 4), "kronecker": (3, -1), "root_number": 1, "prime": True}
    assert_same_table(table, central_values("11a3", 150, "imaginary").select(**conditions))
    assert statistics.moments()[1] == pytest.approx(table.values().mean())
    assert repr(theta) == repr(theta_form("11a", +1)) and repr(chain) == repr(Orders(11))
    assert form is as_form("23.2.a.a")


def test_a_large_table_shows_its_head():
    table = central_values("11a", 10**6)
    assert len(repr(table).splitlines()) == 14 and "303,958 rows" in repr(table)
    latex = table._repr_latex_()
    assert "2.838038" in latex and r"\vdots" in latex and latex.count("{") == latex.count("}")
