"""The solution of ``A x = b`` by one reflection about a kernel (Dalzell, arXiv:2406.12086).

Scale ``A`` and ``b`` so that ``‖b‖ = 1`` and the singular values lie in ``[1/κ, 1]``, and let ``t``
be a guess at ``‖x‖``. With one more qubit, take

    A_t = I/t ⊕ A        b' = (b ⊕ b) / √2        G = (I - b' b'†) A_t.

The kernel of ``G`` is spanned by ``t b ⊕ x``, and its other singular values are at least ``1/κ``.
Reflecting ``b ⊕ 0`` about that kernel leaves ``x / ‖x‖`` in the second half, with the amplitude
``sin 2θ``, where ``tan θ = ‖x‖ / t``. So a good guess almost always succeeds.

We depart from the paper in two ways that save gates. Its first half holds a basis state where ours
holds ``b``, so the preparation of ``b`` needs no control here. And the reflection depends only on
the right singular vectors of ``G``, so ``b'`` is taken back to zero and never prepared again.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from .._checks import EPS, pass_tol
from .._errors import ConvergenceError
from .._lazy import Lazy
from .._limits import MAX_CIRCUIT_DEGREE, check_degree
from ..encoding import algebra
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.error_bounds import ErrorBounds
from ..encoding.expressions import Lineage
from ..encoding.metadata import described
from ..encoding.operators import BlockOperator, LazyOperator, MatrixFreeOperator
from ..encoding.oracle import Oracle, control_box, core_box
from ..encoding.spectrum import Spectrum
from ..polynomials import optimal
from ..polynomials.approximation import Approximation
from ..synthesis.lcu import LCU
from ..synthesis.projector import ProjectorRotation
from ..transforms.budget import FIRST_SHARE, CompiledFit, compile_fit
from ..transforms.result import draft_of
from ..transforms.signal import own_signal
from .systems import LinearSystem

# Higher side lobes would cost more of the success than they save in queries.
_HIGHEST_LOBE = 0.02


class Reflection(NamedTuple):
    """What is known of a system before its reflection is built.

    Attributes:
        kappa: The encoding's ``alpha`` over a lower bound on its singular values.
        guess: ``t``, from 1 to ``kappa``.
        lowest, highest: Bounds on the true ``‖x‖``, which are equal if that is known.
    """

    kappa: float
    guess: float
    lowest: float
    highest: float

    @property
    def is_norm_known(self) -> bool:
        return self.lowest == self.highest

    @property
    def least_cosine(self) -> float:
        return self.guess / math.hypot(self.guess, self.highest)

    @property
    def least_amplitude(self) -> float:
        return min(self.amplitude(size) for size in (self.lowest, self.highest))

    def amplitude(self, size: float) -> float:
        """``sin 2θ``, if ``size`` is the true ``‖x‖``."""
        return math.sin(2 * math.atan2(size, self.guess))

    def budget(self, tol: float) -> float:
        """The error in the reflection that leaves the normalised state within ``tol``."""
        return tol * self.least_amplitude / (1 + min(tol, _HIGHEST_LOBE))

    def queries(self, tol: float) -> float:
        """The degree at which the state is within ``tol``, if rounding is small."""
        rate = 2 * math.atanh(min(1 / self.kappa, 1 - EPS))
        return float(2 * np.ceil(math.acosh(1 / self._lobe(FIRST_SHARE * self.budget(tol))) / rate))

    def polynomial(self, error: float) -> Approximation:
        """The even polynomial that is 1 at zero, and from ``1/κ`` on nearly constant and -1.

        A filter with side lobes ``ε`` moves the state by at most ``ε / cos θ``. The polynomial's
        ``error`` is that times the least amplitude, so that it adds to the rounding of the gates.
        """
        weight = self.least_amplitude / self.least_cosine
        found = optimal.eigenvalue_filter(
            0.0, 1 / self.kappa, self._lobe(error), MAX_CIRCUIT_DEGREE
        )
        coef = 2 * found.coef
        coef[0] -= 1 - found.error
        return Approximation(coef / (1 + found.error), 1.0, weight * found.error)

    def _lobe(self, error: float) -> float:
        return min(error * self.least_cosine / self.least_amplitude, _HIGHEST_LOBE)


class Reflected(NamedTuple):
    """A matrix that takes ``b`` to ``gain * sin 2θ`` times the solution state, within ``error``."""

    encoded: EncodedMatrix
    circuit: QuantumCircuit
    gain: float
    error: float


def reflected(system: LinearSystem, plan: Reflection, tol: float) -> Reflected:
    """Build the reflection, and the block of it that leads from the first half to the second."""
    check_degree(plan.queries(tol), MAX_CIRCUIT_DEGREE, "Lower kappa, by preconditioning.", tol)
    encoded, (whole, enter, leave) = system.encoded, _in_core_basis(algebra.padded(system.encoded))
    augmented = algebra.control(algebra.combination([(plan.guess / whole.alpha, whole)]))
    projected = algebra.product(_projector(system, enter, len(augmented.oracle.work)), augmented)
    compiled = _compiled(own_signal(projected), plan, tol)
    draft, half = draft_of(compiled, "even"), whole.num_system
    circuit = described(draft.encoded, draft.circuit, draft.kind)
    circuit.compose(enter, range(half), front=True, inplace=True)
    circuit.compose(leave, range(half), inplace=True)
    circuit.x(half)  # The second half is kept, so its qubit becomes a flag.
    core, inner = core_box(circuit), draft.encoded
    flags = (half, *inner.oracle.flags)
    block = Lazy(BlockOperator, encoded.shape, inner.operator, inner.shape[0], 2**half)
    result = replace(
        inner,
        lazy_oracle=Lazy.of(Oracle(half, core, control_box(core), flags, inner.oracle.work)),
        shape=encoded.shape,
        hermitian=None,
        lazy_spectrum=Lazy.of(Spectrum.unknown(inner.alpha).moduli()),
        operator=LazyOperator(block, inner.operator.work),
        width_advice=encoded.width_advice,
    )
    lobe = compiled.fit.error * plan.least_cosine / plan.least_amplitude
    gain = 1 / (1 + lobe)
    return Reflected(result, circuit, gain, compiled.error / (gain * plan.least_amplitude))


def _in_core_basis(whole: EncodedMatrix) -> tuple[EncodedMatrix, QuantumCircuit, QuantumCircuit]:
    """Take an oracle's changes of basis out of its queries, where they would cost the most.

    With ``A = left · core · right``, the system is ``core y = left† b``, and ``x = right† y``. This
    returns the encoding on its core alone, and the circuits of ``left†`` and ``right†``. Its
    classical operator stays in the user's basis, in which the whole result is the same.
    """
    oracle = whole.oracle
    enter, leave = QuantumCircuit(oracle.num_system), QuantumCircuit(oracle.num_system)
    # A frame on one side alone is part of the controlled core's meaning, and a catalyst no basis.
    if oracle.left is None or oracle.right is None or oracle.left.num_qubits > oracle.num_system:
        return whole, enter, leave
    enter.append(oracle.left.inverse(), enter.qubits)
    leave.append(oracle.right.inverse(), leave.qubits)
    core = replace(oracle, left=None, right=None, balance=None, self_inverse=None)
    return replace(whole, lazy_oracle=Lazy.of(core), errors=whole.errors_of_query), enter, leave


def _compiled(signal: Signal, plan: Reflection, tol: float) -> CompiledFit:
    try:
        return compile_fit(signal, plan.polynomial, plan.budget(tol), LCU.compile)
    except ConvergenceError as error:
        reached = error.reached / plan.least_amplitude
        advice = f", or {pass_tol(2 * reached)}" if reached < 0.25 else ""
        raise ConvergenceError(
            f"At kappa = {plan.kappa:.4g} rounding limits the state to an error of {reached:.1e}, "
            f"above tol={tol:g}. Lower kappa by preconditioning{advice}.",
            reached,
        ) from None


def _projector(system: LinearSystem, enter: QuantumCircuit, num_work: int) -> EncodedMatrix:
    """``I - b' b'†``, followed by the unitary that takes ``b'`` to zero.

    Its classical operator leaves that unitary out, which changes no right singular vector.
    """
    prepare_b = system.preparation.circuit.compose(enter)
    num_system = prepare_b.num_qubits + 1
    flag, circuit = num_system, QuantumCircuit(num_system + 1 + num_work)
    circuit.compose(prepare_b.inverse(), range(num_system - 1), inplace=True)
    circuit.h([num_system - 1, flag])
    # The two rotations cancel, except on the zero state. There they flip the flag.
    rotation = ProjectorRotation([math.pi / 4], num_system, num_work)
    circuit.append(rotation, [flag, *range(num_system), *range(flag + 1, circuit.num_qubits)])
    circuit.rz(-math.pi / 2, flag)
    circuit.h(flag)
    core, shape = core_box(circuit), (2**num_system,) * 2
    work = tuple(range(flag + 1, circuit.num_qubits))
    return EncodedMatrix(
        lazy_oracle=Lazy.of(Oracle(num_system, core, control_box(core), (flag,), work)),
        alpha=1.0,
        shape=shape,
        hermitian=False,
        lazy_spectrum=Lazy.of(Spectrum.unknown(1.0).moduli()),
        operator=LazyOperator(
            Lazy(_Projector, shape, system.column), 2 * algebra.work_of_scaling(shape)
        ),
        errors=ErrorBounds(EPS * (2 + math.sqrt(prepare_b.size()))),
        lineage=Lineage(queries=0),
    )


class _Projector(MatrixFreeOperator):
    def __init__(self, shape: tuple[int, int], b: Lazy[np.ndarray]) -> None:
        super().__init__(shape)
        half = np.pad(b(), ((0, shape[0] // 2 - len(b())), (0, 0)))
        self.doubled = np.vstack([half, half]) / math.sqrt(2)

    def multiply(self, columns: np.ndarray, adjoint: bool) -> np.ndarray:
        return np.asarray(columns - self.doubled @ (self.doubled.conj().T @ columns))
