"""Matrix inversion, and linear systems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import tolerance
from .._errors import ConvergenceError, warn
from .._progress import Progress
from .._summary import Summarised
from ..block_encoding import Operand, is_real_array, unwrap
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.metadata import described
from ..encoding.states import Vector, as_vector, predicted, prepared, simulate
from ..simulation.limits import check_width
from ..transforms.result import Draft, Transformed, finish
from ..transforms.signal import real_signals
from .inverses import NoGapAtCutoff, inverse, least_kept, least_value, pseudo_inverse


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Summarised):
    """What :func:`solve` returns.

    Attributes:
        x: The solution, with its true norm and sign. It is real if the arrays given were.
        success_probability: The chance that the circuit's ancillas all read zero.
        circuit: The preparation of ``b``, then the inverse of ``A``.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> 0 < qsp.solve(A, [1, 1]).success_probability < 1
        True
    """

    x: np.ndarray
    success_probability: float
    circuit: QuantumCircuit

    def _facts(self) -> dict[str, str]:
        x = np.array2string(self.x, precision=6, threshold=8, separator=", ", max_line_width=999)
        return {"x": x, "success_probability": f"{self.success_probability:.3g}"}


def invert(
    A: Operand, *, tol: float = 1e-10, kappa: float | None = None, rcond: float | None = None
) -> Transformed:
    """Block-encode the inverse of a matrix, with a minimax polynomial for ``1/x``.

    A definite matrix takes about ``sqrt(kappa)`` times fewer queries than any other.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`; it need not be Hermitian.
        tol: The spectral-norm error allowed, relative to the norm of the inverse; or to
            ``kappa / alpha``, where the spectrum is not known.
        kappa: An upper bound on the encoding's ``alpha`` over the smallest singular value. For an
            array that is the condition number. It is found if the spectrum is known.
        rcond: Give the pseudo-inverse, as ``numpy.linalg.pinv`` does: singular values up to this
            times the largest count as zero. ``A`` may then be singular or rectangular.

    Raises:
        ValueError: The matrix is singular and ``rcond`` is not given, or ``kappa`` is needed.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.invert(A).to_matrix(), np.diag([1, 0.5]))
        True
    """
    tol, encoded = tolerance(tol), unwrap(A)
    if rcond is None:
        return finish(inverse(encoded, least_value(encoded, kappa), tol))
    return finish(pseudo_inverse(encoded, least_kept(encoded, kappa, rcond), tol))


def solve(
    A: Operand,
    b: Vector,
    *,
    tol: float = 1e-6,
    kappa: float | None = None,
    rcond: float | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve ``A x = b``: prepare ``b``, apply :func:`invert`, and simulate the circuit on Aer.

    Args:
        A: As for :func:`invert`.
        b: A real or complex vector, not zero.
        tol: The error allowed in ``x``, relative to its norm.
        kappa: As for :func:`invert`.
        rcond: As for :func:`invert`. ``x`` is then the least-squares solution of least norm.
        progress: As for :meth:`BlockEncoding.to_matrix`.

    Raises:
        ValueError: As for :func:`invert`, or the circuit is too large to simulate.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.solve(A, [1, 1]).x, [1, 0.5], atol=1e-6)
        True
    """
    tol, encoded = tolerance(tol), unwrap(A)
    least = least_value(encoded, kappa) if rcond is None else least_kept(encoded, kappa, rcond)
    oracle = real_signals(encoded)[0].encoded.oracle
    check_width(oracle.num_qubits + 1, None, encoded.width_advice)
    b = as_vector(b, oracle.num_system, encoded.shape[0], "b")
    known = encoded.singular_values
    # The norm of x can be kappa times smaller than that of the inverse times b.
    kappa = max(1.0, known.high / least)
    inverse_to = partial(inverse if rcond is None else pseudo_inverse, encoded, least)
    try:
        solution, bound = _solved(inverse_to(tol / kappa), b, progress)
    except NoGapAtCutoff:
        raise
    except ConvergenceError as error:
        reached = error.reached * kappa
        raise ConvergenceError(
            f"At kappa = {kappa:.4g} rounding limits x to a relative error of {reached:.1e}, above "
            f"tol={tol:g}. {'Raise tol, or lower' if reached < 0.5 else 'Lower'} kappa by "
            "preconditioning.",
            reached,
        ) from None
    if rcond is not None and least < np.inf:
        solution = _refined(inverse_to, b, solution, bound, tol, tol / kappa)
    elif known.low < least * (1 - 1e-9) and not known.strict and rcond is None:
        _check_residual(encoded, solution.x, b, tol, least)
    return (
        replace(solution, x=solution.x.real) if np.isrealobj(b) and is_real_array(A) else solution
    )


def _solved(
    draft: Draft, b: np.ndarray, progress: Progress | None = None
) -> tuple[Solution, float]:
    """The solution, and the bound on its absolute error."""
    preparation = prepared(draft.encoded, b)
    query = described(draft.encoded, draft.circuit, draft.kind)
    circuit, size = preparation.then(query), preparation.norm
    x, probability = simulate(draft.encoded, preparation, circuit, None, progress)
    return Solution(x, probability, circuit), draft.absolute_error * size


def _refined(
    inverse_to: Callable[[float], Draft],
    b: np.ndarray,
    solution: Solution,
    bound: float,
    tol: float,
    used: float,
) -> Solution:
    """Tighten the inverse until ``x`` meets ``tol``, if most of ``b`` lies outside the range."""
    while bound > tol * (norm(solution.x) - bound):
        used *= 0.5 * tol * max(norm(solution.x) - bound, bound / 100) / bound
        try:
            solution, bound = _solved(inverse_to(used), b)
        except (ValueError, ConvergenceError):
            warn(
                f"b lies almost outside the range of A, so x, of norm {norm(solution.x):.1e}, is "
                f"only known to within {bound:.1e}, not to tol={tol:g}."
            )
            break
    return solution


def _check_residual(
    encoded: EncodedMatrix, x: np.ndarray, b: np.ndarray, tol: float, least: float
) -> None:
    """Refuse a solution whose residual shows that a trusted ``kappa`` was too small."""
    residual = norm(predicted(encoded, x).state - b) / norm(b) if x.any() else 1.0
    if residual > 2 * tol:
        raise ValueError(
            f"The solution leaves a relative residual of {residual:.1e}: "
            f"kappa={encoded.alpha / least:g} is too small, or the matrix is singular. Raise "
            "kappa."
        )
