"""Sharing ``tol`` between the polynomial, its phases, the gates' angles and the input."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._checks import EPS
from .._errors import ConvergenceError, warn
from ..polynomials.approximation import Approximation
from ..polynomials.supnorm import slope, sup_norm
from ..synthesis.program import Program
from .views import View

# What the polynomial gets at first. The rest is nearly always enough for rounding.
FIRST_SHARE = 0.99


@dataclass(frozen=True)
class Design:
    """A polynomial on a view, its phases, and the bound on the relative error of their circuit.

    ``rounding`` is the share of that error which does not come from the polynomial.
    """

    view: View
    fit: Approximation
    program: Program
    error: float
    rounding: float


def gate_rounding(degree: int, alpha: float) -> float:
    """What it costs that each angle is a double."""
    return EPS * (degree / 2 + 32) * alpha


def design(
    view: View,
    fit: Callable[[float], Approximation],
    tol: float,
    compile_: Callable[[np.ndarray], Program],
    hull: np.ndarray | None = None,
) -> Design:
    """Spend ``tol`` on the polynomial, less what rounding needs. ``hull`` holds the spectrum.

    Only the input's rounding can leave the error above ``tol``, with a warning.
    """
    reached, share, fallback = np.inf, FIRST_SHARE, None
    for _ in range(4):
        try:
            found = fit(share * tol)
        except (ValueError, ConvergenceError):
            if fallback is None and reached == np.inf:
                raise
            break
        program = compile_(found.coef)
        floor = (program.error + gate_rounding(program.calls, program.alpha)) / found.scale
        rounding = floor + _inherited(view, found.coef, hull) / found.scale
        draft = Design(view, found, program, found.error + rounding, rounding)
        if draft.error <= tol:
            return draft
        reached = min(reached, found.error + floor)
        fallback = fallback or (draft if reached <= tol else None)
        room = 1 - 1.1 * rounding / tol
        if floor > tol or (fallback and room <= 0):
            break
        share = max(0.02, min(room, 0.8 * share) if room > 0 else share / 4)
    if fallback:
        warn(
            f"The rounding of the input, about {view.encoded.defect:.0e} of its alpha, may cost "
            f"this function an error of {fallback.error:.1e}, above tol={tol:g}. The result's "
            "error says so; raise tol to accept it."
        )
        return fallback
    raise ConvergenceError(
        f"Rounding limits this circuit of degree {len(found.coef) - 1:,} to an error of "
        f"{reached:.1e}, above tol={tol:g}. Raise tol.",
        reached,
    )


def _inherited(view: View, coef: np.ndarray, hull: np.ndarray | None) -> float:
    """What the polynomial makes of the oracle's own error."""
    if len(coef) == 1:
        return 0.0
    steepest = slope(coef) if hull is None else slope(coef, *view.span.unit(hull[0]))
    return view.encoded.defect * steepest + view.encoded.oracle.outer_rounding * sup_norm(coef)
