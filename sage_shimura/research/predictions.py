"""What the heuristics predict. docs/statistics.md has their derivations and hypotheses."""

from __future__ import annotations

from math import erf, prod, sqrt
from typing import Any

import numpy as np

# The vanishing twists below X number X to this power, times a power of log X.
VANISHING_EXPONENT = 3 / 4


def vanishing_ratio(q: int, a_q: int) -> float:
    """Conrey, Keating, Rubinstein and Snaith: vanishing twists with (D|q) = +1, for each one
    with (D|q) = -1."""
    return sqrt((q + 1 - a_q) / (q + 1 + a_q))


def sha_divisibility(q: int) -> float:
    """Delaunay: the chance that a prime divides the order of Sha at rank 0."""
    return 1 - prod(1 - float(q) ** (1 - 2 * k) for k in range(1, 40))


def delaunay_applies(curve: Any, level: int, q: int) -> bool:
    """Twisting keeps a curve's isogenies and its complex multiplication, which the model lacks."""
    if 2 * level % q == 0 or curve.has_cm():
        return False
    degrees = curve.pari_curve().ellisomat(0, 1)[1]
    return all(int(degree) % q for degree in degrees[0])


def standardised_logarithms(values: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
    """Keating and Snaith: these tend to the standard normal law. Each |D| must exceed e."""
    variances = np.log(np.log(magnitudes))[:, None]
    return (np.log(values) + variances / 2) / np.sqrt(variances)


def normal_density(edges: np.ndarray) -> np.ndarray:
    """Return the mean of the standard normal density over each bin."""
    return np.diff([erf(edge / sqrt(2)) / 2 for edge in edges]) / np.diff(edges)
