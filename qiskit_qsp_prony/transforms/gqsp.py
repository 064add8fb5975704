"""``gqsp``: a polynomial of a unitary."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.polynomial import Polynomial

from .._checks import tolerance
from .._errors import ConvergenceError, warn
from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..block_encoding import Unitary, unwrap_unitary
from ..encoding.operators import LazyOperator
from ..factorization.gqsp_phases import GQSPPhases, from_rotations, monomials_of
from ..factorization.gqsp_solver import PEAKS, monomials, scaled_angles
from ..polynomials.chebyshev import AnyPolynomial
from ..polynomials.supnorm import peak_on_circle
from ..synthesis.one_signal import gqsp_sequence
from .budget import gate_rounding
from .prediction import LaurentOperator
from .result import Draft, Transformed, as_oracle, encode_sequence, finish


def gqsp(
    U: Unitary, poly: AnyPolynomial, *, lowest_power: int = 0, tol: float = 1e-10
) -> Transformed:
    """Block-encode ``U**lowest_power P(U)`` for any unitary, on one ancilla.

    ``alpha`` is 1 if the polynomial stays below 1 on the unit circle, unless it is too small for
    ``tol`` so. Otherwise it is just above the peak.

    Args:
        U: A circuit, a gate or a unitary array.
        poly: ``P``, as a real or complex ``numpy.polynomial.Polynomial``.
        lowest_power: Any integer; a negative one makes a Laurent polynomial.
        tol: The spectral-norm error allowed, relative to the largest ``|P|`` on the unit circle.

    Raises:
        ValueError: ``U`` is not unitary.
        ConvergenceError: ``tol`` is below the rounding.

    Example:
        >>> result = qsp.gqsp(np.diag([1, -1]), Polynomial([0.4, 0.4]))
        >>> np.allclose(result.to_matrix(), np.diag([0.8, 0]))
        True
    """
    tol = tolerance(tol)
    if isinstance(lowest_power, bool) or not isinstance(lowest_power, Integral):
        raise TypeError(f"lowest_power must be an integer, not {lowest_power!r}.")
    coef, loss = monomials(poly)
    queries = max(0, lowest_power + len(coef) - 1) + max(0, -lowest_power)
    check_degree(queries, MAX_CIRCUIT_DEGREE, "Use lower powers.")
    inner, peak = unwrap_unitary(U), peak_on_circle(coef)
    scale, bound = peak or 1.0, np.inf
    for rescale in (False, True)[peak > PEAKS[-1] :]:
        phases, alpha = scaled_phases(coef, peak, rescale)
        bound = (alpha * (phases.error or 0) + loss + gate_rounding(2 * queries, alpha)) / scale
        if bound <= tol:
            break
    else:
        raise ConvergenceError(
            f"Rounding limits this circuit of {queries:,} queries to an error of {bound:.1e}, "
            f"above tol={tol:g}. Raise tol.",
            bound,
        )
    powers = np.arange(len(coef)) + lowest_power
    error = (
        bound
        + inner.errors.rounding * peak_on_circle(powers * coef) / scale
        + inner.oracle.outer_rounding
    )
    if error > tol:
        warn(
            f"The rounding of U may cost an error of {error:.1e}, above tol={tol:g}. Raise tol to "
            "accept it."
        )
    circuit = gqsp_sequence(inner.oracle, phases, int(lowest_power))
    gates = as_oracle(circuit, inner.oracle, (circuit.num_qubits - 1,))
    powers_of = Lazy(
        LaurentOperator,
        inner.shape,
        inner.operator,
        alpha * monomials_of(phases),
        int(lowest_power),
    )
    operator = LazyOperator(powers_of, (len(coef) + abs(lowest_power)) * inner.operator.work)
    encoded = encode_sequence(
        inner,
        gates,
        num_queries=int(queries),
        alpha=alpha,
        operator=operator,
        rounding=error * scale / alpha,
    )
    # A Laurent polynomial whose coefficients mirror each other is real on the unit circle.
    mirrored = powers[0] == -powers[-1] and np.array_equal(coef, coef[::-1].conj())
    draft = Draft(
        encoded=encoded.as_hermitian() if mirrored else encoded,
        circuit=circuit,
        polynomial=Polynomial(coef),
        phases=Lazy.of((phases,)),
        num_queries=int(queries),
        error=float(error),
        scale=scale,
        kind="unitary",
    )
    return finish(draft)


def scaled_phases(coef: np.ndarray, peak: float, rescale: bool) -> tuple[GQSPPhases, float]:
    """The phases of ``coef / alpha``, and ``alpha``."""
    heights = [h for h in PEAKS if h < peak or peak < PEAKS[-1]] if rescale else [peak]
    if rescale and PEAKS[-1] < peak < 1:
        heights.insert(0, peak)
    angles, alpha, _ = scaled_angles(coef, peak, heights)
    phases = from_rotations(angles)
    return replace(phases, error=peak_on_circle(monomials_of(phases) - coef / alpha)), alpha
