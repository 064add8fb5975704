"""The ends of a large Hermitian matrix's spectrum, by Lanczos' method.

SciPy's ``eigsh`` finds one end in a run, stops on a residual relative to the eigenvalue, and
returns nothing if it does not converge. The plain recurrence finds both ends, does not depend on
the matrix's units or offset, and leaves a useful estimate in any case.
"""

import numpy as np
from scipy import linalg

from .._checks import EPS
from . import spectrum
from .operators import LazyOperator, multiply
from .spectrum import Spectrum

_MAX_STEPS = 1_500
_MAX_WORK = 2**31
# The residual at which an end has converged, relative to the width of the spectrum.
_RESIDUAL = 1e-11
# A level further out than this many residuals would have to be all but absent from the start.
_MARGIN = 100


def tighten(bounds: Spectrum, operator: LazyOperator, size: int) -> Spectrum:
    """Move each bound to the end of the spectrum, where that is found at a moderate cost.

    A Ritz value lies inside the spectrum. It replaces a bound only once it has converged, and with
    a margin from its residual. Until then it is an estimate.
    """
    unit = max(-bounds.low, bounds.high)
    if operator.work > spectrum.CHEAP_WORK or not unit:
        return bounds
    steps = min(_MAX_STEPS, int(_MAX_WORK / (operator.work + 16 * size)))
    vector = np.random.default_rng(0).normal(size=(size, 1))
    vector, previous = vector / linalg.norm(vector), np.zeros((size, 1))
    diagonal, beside = np.zeros(steps), np.zeros(steps + 1)
    ritz, margins = np.zeros(2), np.full(2, np.inf)
    for step in range(steps):
        ahead = multiply(operator, vector) / unit - beside[step] * previous
        diagonal[step] = np.vdot(vector, ahead).real
        ahead -= diagonal[step] * vector
        beside[step + 1] = linalg.norm(ahead)
        for end in np.flatnonzero(margins == np.inf):
            index = int(step * end)
            value, weights = linalg.eigh_tridiagonal(
                diagonal[: step + 1], beside[1 : step + 1], select="i", select_range=(index, index)
            )
            ritz[end], residual = value[0], beside[step + 1] * abs(weights[-1, 0])
            if residual <= max(_RESIDUAL * beside.max(), 16 * EPS):
                margins[end] = _MARGIN * max(residual, EPS)
        if (margins < np.inf).all():
            break
        vector, previous = ahead / beside[step + 1], vector
    converged = margins < np.inf
    estimate = None if converged.all() else (unit * ritz.min(), unit * ritz.max())
    found = Spectrum(bounds.low, bounds.high, unit * ritz[converged], None, estimate)
    return found.within(unit * (ritz[0] - margins[0]), unit * (ritz[1] + margins[1]))
