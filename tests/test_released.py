"""What earlier releases gave and pickled. The files in stores/ were written by those releases."""

import json
import pickle

import numpy as np
import pytest
from oracles import ROOT, assert_matches_pari, pari_value

from sage_shimura import central_values, twist

FOLDER = ROOT / "tests/stores"
RELEASED = json.loads((FOLDER / "coefficients.json").read_text())


@pytest.mark.parametrize("job", RELEASED)
def test_level_p_and_its_square_keep_their_coefficients_constants_and_classes(job):
    label, twists = job.split()
    table, released = central_values(label, 120, twists), RELEASED[job]
    assert table.coefficients().tolist() == released["c"]
    assert sorted({table.class_of(D) for D in table}) == released["classes"]
    assert list(table.constants()) == list(released["k"])
    for name, k in table.constants().items():
        np.testing.assert_allclose(k, released["k"][name], rtol=3e-16)


def test_pickles_with_plans_of_the_first_format_open():
    twisted, principal, report = pickle.loads((FOLDER / "more-objects.pickle").read_bytes())
    assert_matches_pari(twisted, "121d", 1, 150)
    assert_matches_pari(principal, "1369b", -1, 150)
    assert twisted.verify(2) and principal.verify(2) and report
    assert twisted.class_of(33) == "(D/11|11) = +1" and principal.class_of(-111) == "(D|37) = 0"
    assert twisted.sha().tolist() == central_values("121d", 150).sha().tolist()


def test_pickles_of_any_level_open():
    selected, listed, series, form = pickle.loads((FOLDER / "any-level.pickle").read_bytes())
    assert list(selected) == [1, 19, 31] and list(listed) == [34, 2**64 + 5, 10]
    expected = [pari_value("15a", D)[1] for D in selected.discriminants().tolist()]
    assert selected.values() == pytest.approx(expected)
    assert listed.values() == pytest.approx([0, 0, 1.6583348055])
    assert series == central_values("15a", 2).theta_series(1) and form == twist("35.2.a.b", -4)
