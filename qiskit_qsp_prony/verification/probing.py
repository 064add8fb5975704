"""Estimating a block's error from a few runs, in place of one for each column.

If the block is a function of ``A``, its error is diagonal in the eigenbasis of ``A``. One state
with equal weight and a random phase on each eigenvector then shows every eigenvalue's error at
once, and a second shows whether anything mixes the eigenvectors.
"""

import math

import numpy as np
from qiskit.providers import BackendV2
from scipy import linalg

from .._checks import EPS
from .._progress import Progress, share_of
from ..block_encoding import BlockEncoding
from ..simulation import aer
from ..simulation.limits import warn_of_rounding

# Mixing below this share of the diagonal error cannot change the norm by more than that share.
_NEGLIGIBLE_MIXING = 0.03
_KRYLOV_STEPS = 4


def probed_error(
    encoding: BlockEncoding,
    expected: np.ndarray,
    bases: tuple[np.ndarray, np.ndarray] | None,
    probes: int,
    backend: BackendV2 | None,
    progress: Progress | None,
) -> float:
    """Estimate the spectral norm of the block less ``expected``, diagonal between the ``bases``."""
    warn_of_rounding(backend)
    left, right = bases or _natural_bases(expected)
    (rows, columns), size = expected.shape, 2**encoding.num_system_qubits
    expected = expected / encoding.alpha

    def error_times(states: np.ndarray, adjoint: bool, report: Progress | None) -> np.ndarray:
        circuit = encoding.circuit.inverse() if adjoint else encoding.circuit
        outputs = aer.block_times(
            circuit, np.pad(states, ((0, size - len(states)), (0, 0))), backend, report
        )
        return (
            outputs[: columns if adjoint else rows]
            - (expected.conj().T if adjoint else expected) @ states
        )

    rng = np.random.default_rng(0)
    phases = np.exp(2j * np.pi * rng.random((right.shape[1], probes)))
    # What a wide matrix sends to zero is probed too.
    null = linalg.null_space(right.conj().T) if right.shape[1] < columns else right[:, :0]
    states = right @ phases + null @ np.exp(2j * np.pi * rng.random((null.shape[1], probes)))
    errors = error_times(states, False, share_of(progress, 0, 2))
    diagonal = (left.conj().T @ errors / phases).mean(axis=1)
    # The rest, for one probe, is about the Frobenius norm of the error off the diagonal.
    mixing = linalg.norm(errors - left @ (diagonal[:, None] * phases)) / math.sqrt(probes - 1)
    estimate = float(np.abs(diagonal).max())
    if mixing > _NEGLIGIBLE_MIXING * estimate + EPS * aer.simulated_gates(encoding.circuit):
        # A few steps of Golub and Kahan's bidiagonalisation bound the norm from below.
        basis, triangle = linalg.qr(states, mode="economic")
        images = errors @ linalg.pinv(triangle)
        for step in range(min(_KRYLOV_STEPS, columns - probes)):
            report = share_of(share_of(progress, 1, 2), step, _KRYLOV_STEPS)
            worst = linalg.svd(images, full_matrices=False)[0][:, :1]
            basis = np.c_[
                basis,
                linalg.qr(np.c_[basis, error_times(worst, True, None)], mode="economic")[0][:, -1],
            ]
            images = np.c_[images, error_times(basis[:, -1:], False, report)]
        estimate = float(linalg.norm(images, 2))
    if (finish := share_of(progress, 1, 2)) is not None:
        finish(1, 1)
    return encoding.alpha * estimate


def _natural_bases(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvectors of a normal matrix, and otherwise the singular vectors."""
    if matrix.shape[0] == matrix.shape[1]:
        triangle, vectors = linalg.schur(matrix, output="complex")
        if np.abs(np.triu(triangle, 1)).max() <= 1e-9 * np.abs(triangle).max():
            return vectors, vectors
    left, _, right = linalg.svd(matrix, full_matrices=False)
    return left, right.conj().T
