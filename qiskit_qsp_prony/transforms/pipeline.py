"""What every transform shares: the error budget, and the way from a polynomial to an encoding."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit.circuit import QuantumCircuit

from .._checks import EPS
from .._errors import ConvergenceError, warn
from ..encoding.block_encoding import Operand, inside, wrap
from ..encoding.encoded import Encoded
from ..encoding.oracle import Oracle, control_box, core_box
from ..encoding.oracles.black_box import skew_part
from ..gates.box import extend
from ..polynomials import chebyshev
from ..polynomials.approximation import Approximation
from ..polynomials.supnorm import slope, sup_norm
from ..synthesis.amplification import amplified, gain
from ..synthesis.lcu import split
from ..synthesis.sequence import Part, change_basis, sequence
from .transformed import Transformed

Fit = Callable[[float], Approximation]


def hermitian_encoding(A: Operand) -> Encoded:
    """The encoding of a matrix whose eigenvalues can be transformed."""
    encoding = inside(A)
    if encoding.shape[0] != encoding.shape[1]:
        problem = f"not square: its shape is {encoding.shape}"
    elif encoding.hermitian:
        return encoding
    elif encoding.hermitian is None and (skew := skew_part(encoding.oracle)) is not None:
        # The circuit follows singular values, and f(A) eigenvalues; each moves by the skew part.
        return replace(encoding, hermitian=True, defect=encoding.defect + 3 * skew)
    else:
        problem = "not Hermitian, beyond rounding"
    raise ValueError(
        f"The matrix is {problem}. Use qsvt() to transform its singular values, or pass its "
        "Hermitian part."
    )


@dataclass(frozen=True)
class Design:
    """A polynomial with its phases, and the bound on the relative error of their circuit.

    ``rounding`` is the share of that error which does not come from the polynomial.
    """

    fit: Approximation
    parts: list[Part]
    error: float
    rounding: float = 0.0

    @property
    def alpha(self) -> float:
        return float(sum(abs(part.weight) for part in self.parts))

    @property
    def degree(self) -> int:
        return max(part.phases.degree for part in self.parts)

    def misses(self, x: np.ndarray, values: np.ndarray, tol: float) -> np.ndarray:
        """Where the polynomial at ``x`` in [-1, 1] is off ``values`` by more than ``tol``."""
        coef = self.fit.coef
        rounding = 4 * EPS * (np.abs(coef) * np.arange(1, len(coef) + 1)).sum()
        return np.abs(chebyshev.evaluate(coef, x) - values) > tol * self.fit.scale + rounding


def design(
    encoding: Encoded, fit: Fit, tol: float, *, least_alpha: float = 0.0, repeats: int = 1
) -> Design:
    """Spend ``tol`` on the polynomial, less what the phases, the angles and the input need.

    Only the input's rounding can leave the error above ``tol``, with a warning.
    """
    reached, share, fallback = np.inf, 0.99, None
    for _ in range(4):
        approximation = fit(share * tol)
        draft = Design(approximation, split(approximation.coef, least_alpha), 0.0)
        phase_error = sum(abs(weight) * (phases.error or 0) for weight, phases in draft.parts)
        floor = phase_error + repeats * EPS * (draft.degree / 2 + 32) * draft.alpha
        floor /= approximation.scale
        inherited = _inherited(encoding, approximation.coef) / approximation.scale
        draft = replace(
            draft, error=approximation.error + floor + inherited, rounding=floor + inherited
        )
        if draft.error <= tol:
            return draft
        reached = min(reached, approximation.error + floor)
        fallback = fallback or (draft if reached <= tol else None)
        room = 1 - 1.1 * (floor + inherited) / tol
        if floor > tol or (fallback and room <= 0):
            break
        share = max(0.02, min(room, 0.8 * share) if room > 0 else share / 4)
    if fallback:
        warn(
            f"The rounding of the input, about {encoding.defect:.0e} of its alpha, may cost this "
            f"function an error of {fallback.error:.1e}, above tol={tol:g}. The result's error "
            "says so; raise tol to accept it."
        )
        return fallback
    raise ConvergenceError(
        f"Rounding limits this circuit of degree {draft.degree:,} to an error of {reached:.1e}, "
        f"above tol={tol:g}. Raise tol.",
        reached,
    )


def _inherited(encoding: Encoded, coef: np.ndarray) -> float:
    """What the polynomial makes of the oracle's own error."""
    if len(coef) == 1:
        return 0.0
    return encoding.defect * slope(coef) + encoding.oracle.outer_rounding * sup_norm(coef)


def build(
    encoding: Encoded,
    plan: Design,
    kind: str = "eigenvalues",
    *,
    amplify: bool = False,
    centre: float = 0.0,
    phase: float = 0.0,
) -> Transformed:
    """The circuit of ``plan`` on ``encoding``, as an encoding.

    Args:
        encoding: The encoding of ``A - centre``.
        plan: The polynomial and its phases.
        kind: As in :class:`Transformed`.
        amplify: Add a round of amplitude amplification. The polynomial must have modulus 1.
        centre: Moves the polynomial's domain back to the units of ``A``.
        phase: A global phase on the result.
    """
    oracle = encoding.oracle.adjoint() if kind == "inverse" else encoding.oracle
    rows, columns = encoding.shape
    circuit = sequence(oracle, plan.parts)
    flags = (*oracle.flags, *range(oracle.num_qubits, circuit.num_qubits))
    alpha, error, calls = plan.alpha, plan.error, plan.degree
    if amplify:
        circuit = amplified(circuit, flags, oracle.work)
        # To first order, amplification passes an error on at most unchanged.
        alpha, error, calls = 1 / gain(1 / alpha), error + 2 * error**2, 3 * calls
    change_basis(circuit, oracle, calls)
    circuit.global_phase += phase
    coef = plan.fit.coef * np.exp(1j * phase) if phase else plan.fit.coef
    hermitian = True if kind in ("eigenvalues", "even") else encoding.hermitian
    shape = {"even": (columns, columns), "inverse": (columns, rows)}.get(kind, (rows, columns))
    return wrap(
        Transformed,
        Encoded(
            _as_oracle(circuit, oracle, flags),
            alpha,
            shape,
            False if np.iscomplexobj(coef) else hermitian,
            defect=plan.rounding * plan.fit.scale / alpha,
            narrower=encoding.narrower,
        ),
        circuit,
        polynomial=Chebyshev(coef, [centre - encoding.alpha, centre + encoding.alpha]),
        phases=tuple(part.phases for part in plan.parts),
        num_queries=calls,
        error=error,
        scale=plan.fit.scale,
        kind=kind,
    )


def _as_oracle(circuit: QuantumCircuit, inner: Oracle, flags: tuple[int, ...]) -> Oracle:
    """A circuit that calls ``inner`` as an oracle in its turn."""
    core = core_box(extend(circuit.copy_empty_like(), circuit))
    return Oracle(inner.num_system, core, control_box(core), flags, inner.work)
