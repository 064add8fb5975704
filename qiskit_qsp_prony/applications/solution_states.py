"""``solution_state``: the normalised solution of a linear system, by the cheaper of two routes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.circuit import QuantumCircuit

from .._checks import positive_number, tolerance
from .._errors import ConvergenceError, quietly, warn
from .._limits import check_degree
from ..block_encoding import BlockEncoding, Operand, unwrap, wrap
from ..encoding.error_bounds import state_error
from ..encoding.metadata import described
from ..encoding.prepared_state import PreparedState
from ..encoding.states import Vector, unit_output
from ..factorization.solver import find_phases
from ..polynomials.exchange import BoundedProblem, best_of_degree
from ..polynomials.minimax import QUICK_COEFFICIENTS
from ..synthesis.amplification import ONCE, Schedule
from ..transforms.budget import CompiledFit, warn_of_oracle_error
from ..transforms.result import draft_of
from .amplification import amplified, schedule_for
from .inverses import inverse_fit, least_value
from .kernel_reflection import Reflection, reflected
from .systems import LinearSystem

# The multiplications that may go to checking a norm that is given, and to finding one that is not.
_CHECKED_WORK, _FOUND_WORK = 5e8, 2e11
# The amplified inverse may fail this often, which is about what the reflection does.
_FAILURE = 0.05
# The exchange may stop this far from the best polynomial for the sign, which only costs success.
_SIGN_SLACK = 0.005

_LEAST_SQUARES = "For the least-squares solution, call amplify(invert(A, rcond=1e-8), b)."

_Result = tuple[PreparedState, QuantumCircuit]


def solution_state(
    A: Operand,
    b: Vector | QuantumCircuit,
    *,
    tol: float = 1e-6,
    kappa: float | None = None,
    norm: float | None = None,
) -> BlockEncoding:
    """A circuit that prepares ``x / ‖x‖`` for ``A x = b``, with its phase, and seldom fails.

    It reflects about the kernel of a larger system (Dalzell, arXiv:2406.12086), in about
    ``kappa ln(3 / tol)`` queries for any ``b``. Where the amplified inverse takes fewer, as it may
    for a definite matrix, it is that instead. The result has one column, and goes wherever one of
    :func:`amplify` goes. Compare costs by :attr:`Resources.oracle_queries`.

    Both routes need the norm of ``x``. **It is found classically, by an iterative solve, unless you
    give it.** Only that one number enters the circuit.

    Args:
        A: An invertible array, Pauli sum or :class:`BlockEncoding`; it need not be Hermitian.
        b: A vector that is not zero, or a unitary circuit that prepares it.
        tol: The error allowed in the state, in the 2-norm.
        kappa: As for :func:`invert`.
        norm: A guess at ``‖x‖``. A poor one lowers the success, and never the accuracy: it is at
            least 0.9 for the true value, and 0.55 within a factor of 2. Where the system is too
            large to check it quickly, the circuit is longer so as to allow for any true value, and
            ``apply`` gives a vector whose length shows how good the guess was.

    Raises:
        ValueError: ``A`` is singular, ``b`` is zero, or ``kappa`` or ``norm`` cannot be found.
        ConvergenceError: ``tol`` is below the rounding.

    Example:
        >>> state, success = qsp.solution_state([[1, 1], [0, 2]], [7, 8]).apply()
        >>> np.allclose(state, [0.6, 0.8], atol=1e-6), success > 0.9
        (True, True)
    """
    tol, encoded = tolerance(tol), unwrap(A)
    if encoded.shape[0] != encoded.shape[1]:
        raise ValueError(
            f"The matrix is not square: its shape is {encoded.shape}. {_LEAST_SQUARES}"
        )
    if isinstance(b, BlockEncoding):
        raise TypeError("b must be a vector or a unitary circuit, not an encoding.")
    system = LinearSystem(encoded.narrowed(), b, least_value(encoded, kappa, _LEAST_SQUARES))
    plan = _plan(system, None if norm is None else positive_number(norm, "norm"), tol)
    with quietly():  # The two routes have tolerances of their own, which would mean nothing here.
        result, circuit = _cheaper_route(system, plan, tol)
    if tol < result.total_error and not system.is_kappa_false:
        warn_of_oracle_error(encoded.oracle_error, result.total_error, tol)
    error = system.checked_error(result, tol)
    drift = encoded.errors.approximation
    # A change δ in the matrix moves x by at most δ ‖A⁻¹‖ of its own length.
    if (inherited := state_error(drift, system.least - drift)) > 1:
        warn(
            f"The state may be all error: the matrix has an error of {drift:.1e}, and a singular "
            f"value as small as {system.least:.1e}. Build it with a tighter tol."
        )
    return wrap(BlockEncoding, replace(result, total_error=min(2.0, error + inherited)), circuit)


def _plan(system: LinearSystem, norm: float | None, tol: float) -> Reflection:
    """Take the user's guess, and find the true norm unless that is given and slow to check."""
    size = system.solution_norm(tol / 20, _FOUND_WORK if norm is None else _CHECKED_WORK)
    if norm is not None:
        scaled = norm / system.preparation.norm * system.encoded.alpha
        guess = float(np.clip(scaled, 1, system.kappa))
        return Reflection(system.kappa, guess, size or 1.0, size or system.kappa)
    if size is None:
        raise ValueError(
            "The norm of x cannot be found in reasonable time and memory, on "
            f"{system.encoded.num_system} qubits at kappa = {system.kappa:.4g}. Pass a guess at it "
            "as norm=; one within a factor of 2 succeeds more often than not. If you gave kappa, "
            "check that too."
        )
    return Reflection(system.kappa, size, size, size)


class _Inverse(NamedTuple):
    """The amplified inverse before it is built, and a bound on the error of its state."""

    compiled: CompiledFit
    schedule: Schedule
    error: float

    @property
    def queries(self) -> int:
        return self.schedule.uses * self.compiled.sequence.num_queries


def _cheaper_route(system: LinearSystem, plan: Reflection, tol: float) -> _Result:
    inverse = _planned_inverse(system, plan, tol)
    if inverse is not None and inverse.queries <= plan.queries(tol):
        return _by_inverse(system, plan, inverse)
    try:
        return _by_reflection(system, plan, tol)
    except (ValueError, ConvergenceError):
        if inverse is None:
            raise
        return _by_inverse(system, plan, inverse)


def _by_reflection(system: LinearSystem, plan: Reflection, tol: float) -> _Result:
    block = reflected(system, plan, tol)
    size = plan.lowest if plan.is_norm_known else plan.guess
    final = block.gain * plan.amplitude(size) / block.encoded.alpha
    error = system.unless_kappa_is_false(block.error)
    return amplified(block.encoded, block.circuit, system.b, system.preparation, ONCE, final, error)


def _planned_inverse(system: LinearSystem, plan: Reflection, tol: float) -> _Inverse | None:
    """The amplified inverse that is within ``tol``, or ``None`` if there is none in reach."""
    alpha = system.encoded.alpha
    # An error e relative to x turns it by up to arcsin(e), which is this distance.
    relative = tol * math.sqrt(1 - tol**2 / 4)
    try:
        inner_tol = tolerance(relative * plan.lowest / plan.kappa)
        compiled = inverse_fit(system.encoded, system.least, inner_tol)
        per_norm = 1 / (compiled.sequence.alpha * alpha)
        if plan.is_norm_known:
            schedule = schedule_for(min(1.0, per_norm * plan.lowest), None, _FAILURE)
        else:
            most_uses = plan.queries(tol) / max(1, compiled.sequence.num_queries)
            schedule = _sign_schedule(min(1.0, per_norm * plan.guess), most_uses)
    except (ValueError, ConvergenceError):
        return None
    error = state_error(compiled.error * compiled.fit.scale * alpha, plan.lowest)
    return _Inverse(compiled, schedule, error)


def _sign_schedule(amplitude: float, most_uses: float) -> Schedule:
    """Amplify by a real polynomial for the sign, which keeps the phase whatever the amplitude is.

    It reaches 0.96 from 0.8 times the expected amplitude on, and 0.75 at half of that amplitude.
    """
    gap = 0.8 * amplitude
    degree = math.ceil(3.3 / gap) | 1
    check_degree(degree, math.floor(min(most_uses, 2 * QUICK_COEFFICIENTS)), "Reflect instead.")
    sign = BoundedProblem(np.ones_like, np.array([[gap, 1.0]]), 1, 1.0, np.empty(0), _SIGN_SLACK)
    fit = best_of_degree(sign, degree)
    angles = find_phases(Chebyshev(fit.coef), tol=1e-10).to_convention("reflection").angles
    return Schedule(angles[1:-1], float(angles[0] + angles[-1]))


def _by_inverse(system: LinearSystem, plan: Reflection, inverse: _Inverse) -> _Result:
    draft, schedule = draft_of(inverse.compiled, "inverse"), inverse.schedule
    if plan.is_norm_known:  # Exact amplification needs the polynomial's own amplitude.
        amplitude = unit_output(draft.encoded, system.b)[1]
        schedule = schedule_for(amplitude, None, _FAILURE)
    else:
        amplitude = min(1.0, plan.guess / (draft.encoded.alpha * system.encoded.alpha))
    return amplified(
        draft.encoded,
        described(draft.encoded, draft.circuit, draft.kind),
        system.b,
        system.preparation,
        schedule,
        schedule.final(amplitude),
        system.unless_kappa_is_false(inverse.error),
    )
