"""The parity of a function of singular values: its own, a guessed one, or one that is imposed."""

from contextlib import suppress

import numpy as np

from ..polynomials import chebyshev
from ..polynomials.user_functions import Function, call, call_finite, rounding_noise

MIXED_PARITY = (
    'f has mixed parity, and singular values need one. Pass parity="odd" or "even", or use qet() '
    "for a Hermitian matrix."
)


def own_parity(f: Function, alpha: float, tol: float) -> int:
    """0 if ``f`` is even on ``[-alpha, alpha]``, and 1 if it is odd."""
    x = alpha * chebyshev.nodes(4096)
    values = call_finite(f, x)
    even, odd = (np.abs(values + sign * values[::-1]).max() / 2 for sign in (1, -1))
    if min(even, odd) > tol * max(even, odd) / 64 + 4 * rounding_noise(x, values):
        raise ValueError(MIXED_PARITY)
    return int(odd > even)


def guess_parity(f: Function, domain: np.ndarray) -> str:
    """On a domain of singular values, ``f`` counts as odd unless it is even."""
    x = np.linspace(domain[:, 0], domain[:, 1], 258)[1:-1].ravel()
    with suppress(ValueError), np.errstate(invalid="ignore"):
        values = call(f, x)
        if np.nanmax(np.abs(values), initial=0) and np.allclose(call(f, -x), values, 1e-12, 0):
            return "even"
    return "odd"


def continued(f: Function, parity: int, x: np.ndarray) -> np.ndarray:
    """``f`` on ``x >= 0``, continued to the left with this parity."""
    x = np.asarray(x)
    return call(f, np.abs(x).ravel()).reshape(x.shape) * np.sign(x) ** parity
