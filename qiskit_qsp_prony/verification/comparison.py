"""``verify``: the simulated block beside ``f(A)`` from a classical decomposition."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.providers import BackendV2
from scipy import linalg

from .._checks import EPS, integer
from .._limits import MAX_BLOCK_QUBITS, MAX_BLOCK_WORK_QUBITS
from .._progress import Progress
from .._summary import Summarised
from ..block_encoding import (
    BlockEncoding,
    Operand,
    as_array,
    check_encoding,
    check_pure,
    unwrap,
    unwrap_runnable,
)
from ..encoding.arrays import is_hermitian, qubits_for
from ..encoding.metadata import from_qasm3, system_first
from ..polynomials.taylor import taylor_series
from ..polynomials.user_functions import Function, call
from ..simulation import aer
from ..simulation.limits import check_block, check_width
from ..transforms.result import Transformed
from ..transforms.signal import disc_signal
from .probing import probed_error

# A matrix that was itself simulated is Hermitian only to the simulation's rounding.
_SIMULATED_ROUNDING = 1e-9
# A rounded or approximate circuit may leak this share of its output into the padding.
_LEAK = 1e-3
# Gates times amplitudes for which Aer takes some seconds.
_SLOW_WORK = 2**34


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Summarised):
    """What :func:`verify` returns.

    Attributes:
        error: The spectral norm of ``block - expected``, in the units of ``f``. From probes it is
            an estimate.
        block: The simulated block, times ``alpha``. After probes, it is simulated on first use.
        expected: The classical answer.
        probes: The number of random states that were run, or 0 if the whole block was.
        scale: What ``relative_error`` is relative to: a transform's own ``scale``, and otherwise
            the norm of ``expected``.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.verify(qsp.qet(A, np.exp), A, np.exp).block.shape
        (2, 2)
    """

    error: float
    block: np.ndarray
    expected: np.ndarray
    probes: int = 0
    scale: float = 1.0

    @property
    def relative_error(self) -> float:
        """``error / scale``, which is what ``tol`` and a transform's own ``error`` bound."""
        return self.error / self.scale

    def __getattr__(self, name: str) -> Any:
        if name != "block" or "_simulate" not in vars(self):
            raise AttributeError(f"'Verification' object has no attribute {name!r}")
        return vars(self).setdefault("block", vars(self)["_simulate"]())

    def __repr__(self) -> str:
        probes = f", probes={self.probes}" * bool(self.probes)
        return f"Verification(error={self.error:.1e}, shape={self.expected.shape}{probes})"

    def __str__(self) -> str:
        return "error {error} absolute, {relative_error} relative, from {simulated}".format_map(
            self._facts()
        )

    def _facts(self) -> dict[str, str]:
        return {
            "error": f"{self.error:.1e}",
            "relative_error": f"{self.relative_error:.1e}",
            "shape": str(self.expected.shape),
            "simulated": f"{self.probes} probes" if self.probes else "the whole block",
        }


def verify(
    encoding: BlockEncoding | QuantumCircuit | str,
    A: Operand | QuantumCircuit | Gate,
    f: Function | None = None,
    *,
    backend: BackendV2 | None = None,
    probes: int | None = None,
    progress: Progress | None = None,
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
        probes: How many random states to run in place of the whole block, at least 2; or 0 for the
            whole block. By default two are used where the block would take more than some seconds.
            They give the error of every eigenvalue. An error that mixes eigenvectors, as a broken
            gate's does, is estimated from below by a few more runs.
        progress: Called now and then with the work that is done, and the work in all.

    Raises:
        ValueError: ``A`` has another shape, or the circuit is too large to simulate.

    Example:
        >>> A = np.diag([1.0, 2.0])
        >>> qsp.verify(qsp.qet(A, np.exp), A, np.exp).relative_error < 1e-10
        True
    """
    encoding = _as_encoding(encoding)
    check_pure(unwrap_runnable(encoding))
    size, saved = encoding.num_system_qubits, encoding.circuit.metadata
    probes = _count_probes(encoding, probes, backend)
    expected, bases = as_array(A, size, backend), None
    if f is not None:
        expected, bases = _function_of(expected, f, saved.get("kind", "eigenvalues"))
    _check_shape(encoding, expected.shape, backend)
    scale = (
        encoding.scale
        if isinstance(encoding, Transformed)
        else float(linalg.norm(expected, 2)) or 1.0
    )
    simulate = partial(_block, encoding, expected.shape, backend)
    if not probes:
        block = simulate(progress)
        return Verification(float(linalg.norm(block - expected, 2)), block, expected, 0, scale)
    error = probed_error(encoding, expected, bases, probes, backend, progress)
    result = Verification(error, expected, expected, probes, scale)
    del vars(result)["block"]
    vars(result)["_simulate"] = simulate
    return result


def _check_shape(
    encoding: BlockEncoding, shape: tuple[int, ...], backend: BackendV2 | None
) -> None:
    """Refuse an answer of another shape, unless the rest of the block may be padding.

    A circuit from an old file, or a user's own, does not know how much of its block is padding. The
    rest then counts as such if it does not mix with the answer's rows and columns.
    """
    own = tuple(encoding.circuit.metadata.get("shape", encoding.shape))
    if shape in (own, encoding.shape):
        return
    may_be_padded = not unwrap_runnable(encoding).lineage.knows_padding
    size = 2 ** qubits_for(shape)
    if not may_be_padded or own != (size, size) or _mixes_with_rest(encoding, shape, backend):
        raise ValueError(
            f"The encoding has shape {own}, but the answer from A has shape {shape}. Pass the A "
            "that the encoding was built from."
        )


def _mixes_with_rest(
    encoding: BlockEncoding, shape: tuple[int, ...], backend: BackendV2 | None
) -> bool:
    """Whether a random state leaves the answer's corner, under the block or under its adjoint."""
    rng, size = np.random.default_rng(0), 2**encoding.num_system_qubits
    for circuit, (rows, columns) in (
        (encoding.circuit, shape),
        (encoding.circuit.inverse(), shape[::-1]),
    ):
        state = np.pad(rng.normal(size=(columns, 1)), ((0, size - columns), (0, 0)))
        output = aer.block_times(circuit, state / linalg.norm(state), backend)
        if linalg.norm(output[rows:]) > _LEAK * linalg.norm(output) + _SIMULATED_ROUNDING:
            return True
    return False


def _block(
    encoding: BlockEncoding,
    shape: tuple[int, ...],
    backend: BackendV2 | None,
    progress: Progress | None = None,
) -> np.ndarray:
    return encoding.to_matrix(backend=backend, progress=progress)[: shape[0], : shape[1]]


def _count_probes(encoding: BlockEncoding, probes: int | None, backend: BackendV2 | None) -> int:
    """Check the request against the limits, and choose probes where the block would be slow."""
    width, size = encoding.circuit.num_qubits, encoding.num_system_qubits
    advice = unwrap_runnable(encoding).width_advice
    check_width(width, backend, advice)
    if probes is None:
        work = aer.simulated_gates(encoding.circuit) << width + size
        slow = (work > _SLOW_WORK or width + size > MAX_BLOCK_WORK_QUBITS) and size > 3
        probes = 2 if slow and backend is None else 0
    if integer(probes, "probes") == 1:
        raise ValueError(
            "One probe cannot tell whether eigenvectors mix. Use 2 or more, or 0 for the whole "
            "block."
        )
    if not probes or size > MAX_BLOCK_QUBITS:
        check_block(width, size, backend, advice)
    return int(probes)


def _as_encoding(given: BlockEncoding | QuantumCircuit | str) -> BlockEncoding:
    if isinstance(given, str):
        given = from_qasm3(given)
    if isinstance(given, QuantumCircuit) and "num_system_qubits" in given.metadata:
        saved = given.metadata
        if "alpha" not in saved:
            raise ValueError(
                "The circuit's metadata has no alpha, since each point of a sweep has its own. "
                "Verify sweep[k], or its circuit."
            )
        given = BlockEncoding(system_first(given), saved["num_system_qubits"], alpha=saved["alpha"])
    check_encoding(given)
    return given


def _function_of(
    matrix: np.ndarray, f: Function, kind: str
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    """``f`` of the matrix, and the left and right vectors between which it is diagonal, if any."""
    if kind == "eigenvalues":
        if not is_hermitian(matrix, _SIMULATED_ROUNDING):
            return _of_any_square(matrix, f), None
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
    return (left * _values(f, spectrum)) @ right, (left, right.conj().T)


def _of_any_square(matrix: np.ndarray, f: Function) -> np.ndarray:
    """By eigenvectors, or by a Taylor series if they are nearly parallel."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            "A is not square, so it has no f(A). Verify a result of qsvt(), or pass the expected "
            "matrix as A and leave f out."
        )
    spectrum, vectors = linalg.eig(matrix)
    if np.linalg.cond(vectors) < 1e3:
        return np.asarray(linalg.solve(vectors.T, (vectors * _values(f, spectrum)).T).T)
    disc, identity = disc_signal(unwrap(matrix)).disc, np.eye(len(matrix))
    unit, total = (matrix - disc.centre * identity) / disc.radius, 0j * identity
    for weight in taylor_series(f, disc, EPS).coef[::-1]:
        total = total @ unit + weight * identity
    return total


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
