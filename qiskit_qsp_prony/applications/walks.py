"""``walk``: the qubitization walk of a Hermitian matrix."""

from __future__ import annotations

from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit

from .._checks import EPS
from .._summary import Summarised
from ..block_encoding import Operand, unwrap
from ..encoding.encoded_matrix import EncodedMatrix, Signal
from ..encoding.metadata import describe
from ..synthesis.qubitization import Qubitization
from ..transforms.signal import own_signal, real_signals, require_hermitian


@dataclass(frozen=True, eq=False, repr=False)
class Walk(Summarised):
    """What :func:`walk` returns.

    Attributes:
        circuit: One step ``W``, with the system on its first qubits.
        controlled_circuit: The same step under the control of one more qubit, the last.
        centre, radius: An eigenvalue ``exp(±iθ)`` of ``W`` stands for ``centre + radius cos θ``.
        num_queries: The queries of the oracle in one step.
        error: A bound on how far rounding has moved the matrix of the walk from ``H``, in the units
            of ``H``. It counts an anti-Hermitian part that was small enough to be ignored.
        oracle_queries: As in :class:`Resources`.
        total_error: ``error``, plus how far the encoded ``H`` may lie from the one that you mean.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> step = qsp.walk(A)
        >>> step.centre, step.radius
        (1.5, 0.5)
    """

    circuit: QuantumCircuit
    controlled_circuit: QuantumCircuit
    centre: float
    radius: float
    num_queries: int
    error: float = 0.0
    oracle_queries: int = 1
    total_error: float = 0.0

    def _facts(self) -> dict[str, str]:
        return {
            "centre": f"{self.centre:.6g}",
            "radius": f"{self.radius:.6g}",
            "qubits": str(self.circuit.num_qubits),
        }


def walk(H: Operand) -> Walk:
    """Build the qubitization walk ``W = (2Π - 1) U`` of a Hermitian matrix.

    The block of ``W**k`` is the Chebyshev polynomial ``T_k((H - centre) / radius)``.
    ``U`` is a self-inverse oracle, and ``Π`` projects on its flags being zero. For an array, a
    Pauli sum, a band or a molecule a step is one query. An oracle that is not its own inverse, such
    as a product's, takes two and one more qubit.

    Args:
        H: A Hermitian array, Pauli sum or :class:`BlockEncoding`.

    Raises:
        ValueError: ``H`` is not Hermitian.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> step = qsp.walk(A)
        >>> np.allclose(Operator(step.circuit).data[:2, :2], np.diag([-1, 1]))
        True
    """
    signal = walk_signal(unwrap(H))
    gates, width = Qubitization(signal.encoded.oracle), signal.encoded.num_system
    plain, controlled = gates.start("walk"), gates.start("controlled_walk", control=1)
    gates.step(plain)
    gates.step(controlled, controlled.num_qubits - 1)
    plain.metadata = describe(1.0, width, signal.encoded.shape, "eigenvalues")
    circuits = gates.finish(plain), gates.finish(controlled)
    nested = gates.queries * signal.encoded.lineage.queries
    return Walk(
        *circuits, *signal.span, gates.queries, walk_error(signal), nested, total_walk_error(signal)
    )


def walk_error(signal: Signal) -> float:
    """Bound how far rounding moves the matrix that the walk on this oracle stands for."""
    return signal.span.radius * signal.encoded.oracle_error + EPS * abs(signal.span.centre)


def total_walk_error(signal: Signal) -> float:
    """How far that matrix may lie from the one that the user means."""
    return walk_error(signal) + signal.encoded.errors.approximation


def walk_signal(encoded: EncodedMatrix) -> Signal:
    """The centred signal of a Hermitian matrix, or its own for a multiple of the identity."""
    encoded = require_hermitian(
        encoded,
        "Its eigenvalues have no walk; that of a.adjoint() @ a has its squared singular values.",
    )
    centred = real_signals(encoded)[0]
    signal = centred if centred.span.radius else own_signal(encoded)
    return Signal(signal.centre, signal.encoded.with_approximation(encoded.errors.approximation))
