"""A linear system whose solution is wanted as a state, and the norm of that solution."""

import math

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy import linalg
from scipy.sparse.linalg import cg, lsmr

from .._checks import EPS, shown
from .._errors import quietly, warn
from .._lazy import Lazy
from .._limits import MAX_SOLVED_QUBITS
from ..encoding import spectrum
from ..encoding.algebra import work_of_scaling
from ..encoding.arrays import norm
from ..encoding.encoded_matrix import EncodedMatrix
from ..encoding.operators import SumOperator
from ..encoding.prepared_state import PreparedState
from ..encoding.states import (
    UnwrappedState,
    Vector,
    as_vector,
    prepared_unitarily,
    snapshot,
    state_amplitudes,
)
from ..transforms.prediction import STEP_WORK


class LinearSystem:
    """``A x = b``, in the units in which the norm of ``b`` and the encoding's ``alpha`` are 1.

    Attributes:
        least: A lower bound on the singular values, in the units of ``A``.
        kappa: ``alpha`` over that. The norm of ``x`` lies between 1 and ``kappa``.
        is_kappa_false: Whether the user's ``kappa`` is known to be too small, and was warned of.
        column: The amplitudes of ``b``, which only predictions need.
    """

    def __init__(self, encoded: EncodedMatrix, b: Vector | QuantumCircuit, least: float) -> None:
        if not isinstance(b, QuantumCircuit):
            b = as_vector(b, encoded.num_system, encoded.shape[0], "b")
        self.encoded, self.least, self.b = encoded, least, snapshot(b)
        self.kappa = max(1.0, encoded.alpha / least)
        self.is_kappa_false = bool((encoded.singular_values.values < least * (1 - 1e-9)).any())
        self.preparation = prepared_unitarily(encoded, b)
        self.column = Lazy(_unit_column, encoded, self.b)
        self._solution: np.ndarray | None = None

    def unless_kappa_is_false(self, error: float) -> float:
        """The bound on a state's error, which a false ``kappa`` makes as large as it can be."""
        return 2.0 if self.is_kappa_false else error

    def solution_norm(self, tol: float, most_work: float) -> float | None:
        """``‖x‖`` to a relative ``tol``, or ``None`` if that takes more multiplications."""
        encoded = self.encoded
        if (matrix := spectrum.whole_matrix(encoded.operator, encoded.shape)) is not None:
            x = linalg.lstsq(matrix / encoded.alpha, self.column()[:, 0], cond=EPS / 16)[0]
        elif (x := self._iterated(max(tol / self.kappa, EPS), most_work)) is None:
            return None
        self._solution = x
        if (size := norm(x)) > self.kappa * (1 + 1e-6) and not self.is_kappa_false:
            self.is_kappa_false = True
            warn(
                f"kappa={self.kappa:g} is too small: the norm of x shows that the matrix needs at "
                f"least {shown(size, up=True)}, so the state may be all error. Raise it."
            )
        return float(np.clip(size, 1, self.kappa))

    def checked_error(self, state: PreparedState, tol: float) -> float:
        """The state's error, held against any ``x`` that was found if ``kappa`` is unproven."""
        is_proven = self.encoded.singular_values.low >= self.least * (1 - 1e-9)
        if is_proven or self.is_kappa_false or self._solution is None:
            return state.total_error
        found, wanted = state.columns()[:, 0], self._solution
        miss = norm(found / (norm(found) or 1) - wanted / norm(wanted))
        uncertainty = tol / 10 + 2_000 * EPS * self.kappa  # That of x itself.
        if miss <= state.total_error + uncertainty:
            return state.total_error
        if miss > tol:
            warn(
                f"kappa={self.kappa:g} is too small: the state is {miss:.1e} from the classical "
                f"solution, above tol={tol:g}. Its total_error says so. Raise kappa; twice as much "
                "takes twice the queries."
            )
        return miss + uncertainty

    def _iterated(self, residual: float, most_work: float) -> np.ndarray | None:
        """Solve by conjugate gradients if the matrix is definite, and otherwise by LSMR."""
        encoded, known = self.encoded, self.encoded.spectrum
        is_definite = bool(encoded.hermitian) and (known.low > 0 or known.high < 0)
        # Either method is bound to converge in half as many products.
        products = (math.sqrt(self.kappa) if is_definite else 2 * self.kappa) * math.log(
            2 / residual
        )
        work = products * (encoded.operator.work + 8 * work_of_scaling(encoded.shape) + STEP_WORK)
        if encoded.num_system > MAX_SOLVED_QUBITS or work > 2 * most_work:
            return None
        sign = -1 if is_definite and known.high < 0 else 1
        unit = SumOperator(encoded.shape, 0, [(sign / encoded.alpha, encoded.operator)])
        b, steps = self.column()[:, 0] + 0j, math.ceil(products) + 100
        if is_definite:
            x = cg(unit, b, rtol=residual, maxiter=steps)[0]
        else:
            x = lsmr(unit, b, atol=0, btol=residual, conlim=0, maxiter=steps)[0]
        has_converged = norm(unit @ x - b) <= 2 * residual + 1_000 * EPS * norm(x)
        return np.asarray(x) if has_converged else None


def _unit_column(encoded: EncodedMatrix, b: UnwrappedState) -> np.ndarray:
    with quietly():  # Its preparation has already given any warning.
        return state_amplitudes(encoded, b).columns
