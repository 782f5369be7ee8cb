"""The modular symbol of a newform, as a table of integers on the Manin symbols."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..compat import QQ, ModularSymbols, matrix, pari
from ..kernel.projective import projective_line
from ..kernel.series import as_rows
from ..kernel.symbols import ManinSymbols
from .eigenspaces import find_eigenspace
from .form import Form

# The Hecke matrices have size N/12, and are handled densely.
LARGEST_LEVEL = 30_000


def manin_symbols(form: Form, sign: int) -> tuple[ManinSymbols, list[Any]]:
    """Return the symbol for twists of one sign, up to a factor, and the basis of its values."""
    if form.level > LARGEST_LEVEL:
        raise ValueError(
            f"{form} is {form.kind.value} and its twists need modular symbols of level "
            f"{form.level}; the limit is {LARGEST_LEVEL:,}"
        )
    space = ModularSymbols(form.level, 2, sign=sign)
    _, eigenspace = find_eigenspace(form, [lambda ell: pari(space.hecke_matrix(ell))], 1)
    columns, basis = eigenspace.line_through(eigenspace.columns()[0], pari(1))
    values = space.manin_gens_to_basis().sparse_matrix() * matrix(QQ, columns.tolist(), sparse=True)
    rows = np.array([int(x) for x in (values * values.denominator()).list()], np.int64)
    rows = rows.reshape(-1, form.degree) // np.gcd.reduce(rows)
    c, d = np.array([(int(x.u), int(x.v)) for x in space.manin_generators()]).T
    order = np.argsort(projective_line(form.level).index(c, d))
    return ManinSymbols(form.level, as_rows(rows[order])), basis
