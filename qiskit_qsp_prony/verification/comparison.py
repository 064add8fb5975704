"""``verify``: the simulated block beside ``f(A)`` from a classical decomposition."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import Operator
from scipy import linalg

from .._checks import EPS
from .._limits import MAX_BLOCK_QUBITS
from ..encoding.block_encoding import BlockEncoding, Operand, check_encoding, unwrap
from ..encoding.metadata import from_qasm3, system_first
from ..matrices.arrays import PauliSum, as_matrix, is_hermitian, qubits_for
from ..matrices.paulis import as_pauli_sum
from ..polynomials.functions import Function, call
from ..simulation.limits import check_block

# A matrix that was itself simulated is Hermitian only to the simulation's rounding.
_SIMULATED_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """What :func:`verify` returns.

    Attributes:
        error: The spectral norm of ``block - expected``, in the units of ``f``.
        block: The simulated block, times ``alpha``.
        expected: The classical answer.
    """

    error: float
    block: np.ndarray
    expected: np.ndarray

    def __repr__(self) -> str:
        return f"Verification(error={self.error:.1e}, shape={self.block.shape})"


def verify(
    encoding: BlockEncoding | QuantumCircuit | str,
    A: Operand | QuantumCircuit | Gate,
    f: Function | None = None,
    *,
    backend: BackendV2 | None = None,
) -> Verification:
    """Simulate an encoding on Aer, and compare it with ``f(A)`` entry by entry.

    Args:
        encoding: An encoding, a circuit that carries this package's metadata (routed or not), or
            the text from :func:`to_qasm3`.
        A: An array, a ``SparsePauliOp`` or a :class:`BlockEncoding`; or the circuit or gate
            that :func:`gqsp` was given.
        f: The function, applied to the eigenvalues of ``A``, or to its singular values for a result
            of :func:`qsvt` or :func:`invert`. Without it the block is compared with ``A`` itself.
        backend: Your own ideal Aer simulator, for example on a GPU.
    """
    encoding = _as_encoding(encoding)
    size, saved = encoding.num_system_qubits, encoding.circuit.metadata
    check_block(
        encoding.circuit.num_qubits, size, backend, unwrap(encoding, to_run=True).width_advice
    )
    expected = _matrix(A, size, backend)
    if f is not None:
        expected = _function_of(expected, f, saved.get("kind", "eigenvalues"))
    rows, columns = expected.shape
    # A circuit from an old file, or a user's own, does not know how much of its block is padding.
    padded = (2 ** qubits_for(expected.shape),) * 2
    shape = tuple(saved.get("shape", encoding.shape))
    if expected.shape not in (shape, encoding.shape) and shape != padded:
        raise ValueError(
            f"The encoding has shape {shape}, but the answer from A has shape "
            f"{expected.shape}. Pass the A that the encoding was built from."
        )
    block = encoding.to_matrix(backend=backend)[:rows, :columns]
    return Verification(float(np.linalg.norm(block - expected, 2)), block, expected)


def _as_encoding(given: BlockEncoding | QuantumCircuit | str) -> BlockEncoding:
    if isinstance(given, str):
        given = from_qasm3(given)
    if isinstance(given, QuantumCircuit) and "num_system_qubits" in given.metadata:
        saved = given.metadata
        given = BlockEncoding(
            system_first(given), saved["num_system_qubits"], alpha=saved.get("alpha", 1)
        )
    check_encoding(given)
    return given


def _matrix(
    A: Operand | QuantumCircuit | Gate, num_system: int, backend: BackendV2 | None
) -> np.ndarray:
    if isinstance(A, BlockEncoding):
        return A.to_matrix(backend=backend)
    if isinstance(A, PauliSum | QuantumCircuit | Gate):
        if A.num_qubits != num_system:
            raise ValueError(f"A has {A.num_qubits} qubits, but the system has {num_system}.")
        A = Operator(as_pauli_sum(A) if isinstance(A, PauliSum) else A).data
    return as_matrix(A, limit=2**MAX_BLOCK_QUBITS)


def _function_of(matrix: np.ndarray, f: Function, kind: str) -> np.ndarray:
    if kind == "eigenvalues":
        if not is_hermitian(matrix, _SIMULATED_ROUNDING):
            raise ValueError(
                "A is not Hermitian, so it has no f(A) here. Verify a result of qsvt(), or pass "
                "the expected matrix as A and leave f out."
            )
        spectrum, left = np.linalg.eigh((matrix + matrix.conj().T) / 2)
        right = left.conj().T
    elif kind == "unitary":
        triangle, left = linalg.schur(matrix, output="complex")
        spectrum, right = np.diag(triangle), left.conj().T
    else:
        left, spectrum, right = np.linalg.svd(matrix, full_matrices=kind == "even")
        if kind == "even":
            left, spectrum = right.conj().T, np.pad(spectrum, (0, len(right) - len(spectrum)))
        elif kind == "inverse":
            left, right = right.conj().T, left.conj().T
    return (left * _values(f, spectrum)) @ right


def _values(f: Function, spectrum: np.ndarray) -> np.ndarray:
    """``f`` at each value, which rounding may have pushed just past the end of its domain."""
    with suppress(ValueError):
        if np.isfinite(values := call(f, spectrum)).all():
            return values
    step = (
        EPS
        * np.abs(spectrum).max()
        * np.array([0, *(sign * 4**k for k in range(5) for sign in (1, -1))])
    )
    return np.array([_first_finite(f, point + step) for point in spectrum])


def _first_finite(f: Function, points: np.ndarray) -> complex:
    for point in points:
        with suppress(ValueError):
            if np.isfinite(value := call(f, np.array([point]))[0]):
                return value
            if np.isinf(value):  # Beside a pole the values are finite, and mean nothing.
                break
    raise ValueError(f"f is not finite at {points[0]:.6g}, which is in the spectrum of A.")
