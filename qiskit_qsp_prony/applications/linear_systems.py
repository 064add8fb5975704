"""Matrix inversion, and linear systems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy.sparse import csr_array

from .._checks import choice, tolerance
from .._errors import ConvergenceError, phrase, warn
from .._limits import MAX_DENSE_SIZE
from .._progress import Progress
from .._summary import Summarised
from ..block_encoding import Operand, entries_of, unwrap
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.metadata import described
from ..encoding.states import Vector, as_vector, predicted, prepared, simulate
from ..simulation.limits import check_width
from ..transforms import sensitivity
from ..transforms.result import Draft, Transformed, finish
from ..transforms.signal import real_signals
from .inverses import NoGapAtCutoff, cutoff, inverse, least_kept, least_value, pseudo_inverse
from .scaling import condition, diagonal_scaling

_MAX_RUNS = 4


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
    drift = encoded.errors.approximation
    if rcond is None:
        least = least_value(encoded, kappa)
        draft, inherited = inverse(encoded, least, tol), sensitivity.of_inverse(drift, least)
    else:
        draft = pseudo_inverse(encoded, least_kept(encoded, kappa, rcond), tol)
        values = encoded.singular_values.values
        inherited = sensitivity.of_pseudo_inverse(drift, values, cutoff(encoded, rcond))
    return finish(replace(draft, inherited=inherited))


def solve(
    A: Operand,
    b: Vector,
    *,
    tol: float = 1e-6,
    kappa: float | None = None,
    rcond: float | None = None,
    precondition: str | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve ``A x = b``: prepare ``b``, apply :func:`invert`, and simulate the circuit on Aer.

    Args:
        A: As for :func:`invert`.
        b: A real or complex vector, not zero.
        tol: The error allowed in ``x``, relative to its norm.
        kappa: As for :func:`invert`.
        rcond: As for :func:`invert`. ``x`` is then the least-squares solution of least norm.
        precondition: ``"diagonal"`` scales the rows and columns of an array or a sparse matrix
            before it is encoded, and keeps a Hermitian one Hermitian. ``kappa`` and the circuit are
            then those of the scaled matrix, and ``x`` and ``tol`` are in your own units. Where the
            scaling magnifies the error in ``x``, the circuit runs again on the residual.
        progress: As for :meth:`BlockEncoding.to_matrix`.

    Raises:
        ValueError: As for :func:`invert`, or the circuit is too large to simulate.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> np.allclose(qsp.solve(A, [1, 1]).x, [1, 0.5], atol=1e-6)
        True
    """
    tol, entries = tolerance(tol), entries_of(A)
    if precondition is not None:
        choice(precondition, "precondition", ("diagonal",))
        solution = _solve_scaled(_scalable(entries, rcond), b, tol, kappa, progress)
    else:
        encoded = unwrap(A)
        try:
            solution = _solve(encoded, b, tol, kappa, rcond, progress)
        except (ValueError, ConvergenceError) as refusal:
            if rcond is None and (advice := _advice_to_scale(entries)):
                as_vector(b, encoded.num_system, encoded.shape[0], "b")  # No scaling mends b.
                refusal.args = (f"{refusal} {advice}",)
            raise
    is_real = (
        entries is not None and np.isrealobj(entries.data) and not np.asarray(b, complex).imag.any()
    )
    return replace(solution, x=solution.x.real) if is_real else solution


def _solve(
    encoded: EncodedMatrix,
    b: Vector,
    tol: float,
    kappa: float | None,
    rcond: float | None,
    progress: Progress | None,
) -> Solution:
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
    return solution


def _scalable(entries: csr_array | None, rcond: float | None) -> csr_array:
    if entries is None:
        raise ValueError(
            "Diagonal scaling works on entries, so it needs an array or a sparse matrix. Pass one, "
            "or leave precondition out."
        )
    if rcond is not None or entries.shape[0] != entries.shape[1]:
        raise ValueError(
            "Diagonal scaling would change which solution has the least residual and norm. It is "
            f"for a square matrix, without {phrase('rcond', '--rcond')}."
        )
    return entries


def _solve_scaled(
    matrix: csr_array, b: Vector, tol: float, kappa: float | None, progress: Progress | None
) -> Solution:
    """Solve ``R A C y = R b``, and correct ``x = C y`` until it is within ``tol``.

    A run is within ``tol`` of ``y``, but a large entry of ``C`` may magnify that. Each further run
    solves for the residual, which is taken in extended precision, and so gains as many digits.
    """
    scaling = diagonal_scaling(matrix)
    encoded = unwrap(scaling.of(matrix))
    wanted = as_vector(b, encoded.num_system, encoded.shape[0], "b")
    wide, x = matrix.astype(np.clongdouble), np.zeros(len(wanted), dtype=np.clongdouble)
    inner_tol, residual = min(tol, 1e-3) / 4, wanted
    floor = 4 * float(np.finfo(np.longdouble).eps) * encoded.alpha / least_value(encoded, kappa)
    runs: list[Solution] = []
    while len(runs) < _MAX_RUNS:
        runs.append(_solve(encoded, scaling.rows * residual, inner_tol, kappa, None, progress))
        x += scaling.columns * runs[-1].x
        residual = (wanted - wide @ x).astype(complex)
        # The last run has its own error, and after the first also that of its residual.
        miss = 1.01 * inner_tol * norm(runs[-1].x) + (floor * norm(runs[0].x) if runs[1:] else 0)
        bound = scaling.columns.max() * miss
        if bound <= tol * (norm(x) - bound) or not residual.any():
            break
    else:
        warn(
            f"The scaling magnifies rounding, so x, of norm {norm(x):.1e}, is only known to within "
            f"{float(bound):.1e}, not to tol={tol:g}."
        )
    return replace(runs[0], x=x.astype(complex))


def _advice_to_scale(entries: csr_array | None) -> str:
    """Suggest diagonal scaling, if the matrix is ill-conditioned and that would help."""
    if entries is None or not entries.shape[0] == entries.shape[1] <= MAX_DENSE_SIZE:
        return ""
    if (before := condition(entries)) < 1_000:
        return ""
    after = condition(diagonal_scaling(entries).of(entries))
    if not after < min(before / 10, 1e8):
        return ""
    option = phrase('precondition="diagonal"', "--precondition diagonal")
    return f"Here {option} would help: it lowers kappa to {after:.3g}."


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
