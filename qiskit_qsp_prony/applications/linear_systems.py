"""Matrix inversion, and linear systems."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Pauli, SparsePauliOp

from .._checks import EPS, positive_number, shown, tolerance
from .._errors import ConvergenceError
from .._limits import MAX_CIRCUIT_DEGREE
from ..encoding.arrays import as_matrix, norm
from ..encoding.block_encoding import BlockEncoding, Operand, inside, wrap
from ..encoding.encoded import Encoded
from ..encoding.states import Vector, after_state, as_vector, simulate
from ..polynomials import optimal
from ..simulation import aer
from ..transforms.pipeline import build, design
from ..transforms.transformed import Transformed


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What :func:`solve` returns.

    Attributes:
        x: The solution, with its true norm and sign. It is real if the arrays given were.
        success_probability: The chance that the circuit's ancillas all read zero.
        circuit: The preparation of ``b``, then the inverse of ``A``.
    """

    x: np.ndarray
    success_probability: float
    circuit: QuantumCircuit

    def __repr__(self) -> str:
        x = np.array2string(self.x, precision=6, threshold=8, separator=", ", max_line_width=999)
        return f"Solution(x={x}, success_probability={self.success_probability:.3g})"


def invert(A: Operand, *, tol: float = 1e-10, kappa: float | None = None) -> Transformed:
    """Block-encode the inverse of a square matrix, with the minimax polynomial for ``1/x``.

    Args:
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`; it need not be Hermitian.
        tol: The spectral-norm error allowed, relative to ``kappa / alpha``, which is the norm of
            the inverse when ``kappa`` is sharp.
        kappa: An upper bound on the encoding's ``alpha`` over the smallest singular value. For an
            array that is the condition number, and it is found if left out.
    """
    tol = tolerance(tol)
    encoding = inside(A)
    return _invert(encoding, _kappa(encoding, kappa), tol)


def solve(A: Operand, b: Vector, *, tol: float = 1e-6, kappa: float | None = None) -> Solution:
    """Solve ``A x = b``: prepare ``b``, apply :func:`invert`, and simulate the circuit on Aer.

    Args:
        A: As for :func:`invert`.
        b: A real or complex vector, not zero.
        tol: The error allowed in ``x``, relative to its norm.
        kappa: As for :func:`invert`.
    """
    tol = tolerance(tol)
    encoding = inside(A)
    kappa = _kappa(encoding, kappa)
    aer.check_width(encoding.oracle.num_qubits + 1, None, encoding.narrower)
    b = as_vector(b, encoding.oracle.num_system, encoding.shape[0], "b")
    try:
        # The norm of x can be kappa times smaller than that of the inverse times b.
        inverse = _invert(encoding, kappa, tol / kappa)
    except ConvergenceError as error:
        reached = error.reached * kappa
        raise ConvergenceError(
            f"At kappa = {kappa:.4g} rounding limits x to a relative error of {reached:.1e}, above "
            f"tol={tol:g}. {'Raise tol, or lower' if reached < 0.5 else 'Lower'} kappa by "
            "preconditioning.",
            reached,
        ) from None
    circuit, size = after_state(inside(inverse), inverse.circuit, b)
    x, probability = simulate(inside(inverse), circuit, size)
    if encoding.spectrum is None:  # Nothing has confirmed kappa yet.
        residual = norm(wrap(BlockEncoding, encoding).apply(x).state - b) / size if x.any() else 1.0
        if residual > 2 * tol:
            raise ValueError(
                f"The solution leaves a relative residual of {residual:.1e}: kappa={kappa:g} is "
                "too small, or the matrix is singular. Raise kappa."
            )
    is_array = not isinstance(A, BlockEncoding | SparsePauliOp | Pauli)
    if is_array and np.isrealobj(as_matrix(A)) and np.isrealobj(b):
        x = x.real
    return Solution(x, probability, circuit)


def _invert(encoding: Encoded, kappa: float, tol: float) -> Transformed:
    fit = partial(optimal.inverse, kappa, encoding.alpha, max_degree=MAX_CIRCUIT_DEGREE)
    return build(encoding, design(encoding, fit, tol), "inverse")


def _kappa(encoding: Encoded, given: float | None) -> float:
    """The bound to work with, checked against the singular values where they are known."""
    if encoding.shape[0] != encoding.shape[1]:
        raise ValueError(
            f"The matrix is not square: its shape is {encoding.shape}. For a pseudo-inverse, call "
            "qsvt() on its adjoint with 1/x and a domain."
        )
    if given is not None and positive_number(given, "kappa") < 1:
        raise ValueError(f"kappa is too small: it is at least 1 for every matrix, not {given}.")
    spectrum = encoding.spectrum
    if spectrum is None:
        if given is None:
            raise ValueError(
                "kappa cannot be found without the matrix. Pass kappa = alpha / (the smallest "
                f"singular value), or any larger number; here alpha = {encoding.alpha:.6g}."
            )
        return float(given)
    smallest = float(np.abs(spectrum).min())
    if smallest <= len(spectrum) * EPS * encoding.alpha:
        raise ValueError(
            f"The matrix is singular: its smallest singular value is {smallest:.3g}. Remove the "
            "dependent rows, or regularise it."
        )
    found = encoding.alpha / smallest
    if given is not None and given < found * (1 - 1e-9):
        raise ValueError(
            f"kappa={given:g} is too small: the matrix needs {shown(found, up=True)}. Raise it, "
            "or omit it."
        )
    return max(found, float(given or 1))
