"""The part of Sage that `make setup` installs, under the name that scripts import.

passagemath supplies sage.all only with the whole of Sage. This part has elliptic curves, modular
forms, number fields and PARI; it has no symbolic calculus, and none of Sage's own graphics.
"""

# ruff: noqa: F403, I001
from sage.all__sagemath_repl import *
from sage.all__sagemath_eclib import *
from sage.all__sagemath_flint import *
from sage.all__sagemath_pari import *
from sage.all__sagemath_schemes import *
