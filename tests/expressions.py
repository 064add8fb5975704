"""Seeded expressions over every kind of encoding, each with its matrix from NumPy."""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from qiskit.quantum_info import SparsePauliOp
from scipy import linalg

import qiskit_qsp_prony as qsp
from qiskit_qsp_prony import BlockEncoding
from qiskit_qsp_prony.inputs.pauli.encodings import LAYOUTS
from tests.problems import black_box, gaussian, hermitian, unitary
from tests.reference import band_matrix, function_of


@cache
def atoms(qubits):
    size, tail = 2**qubits, "Z" * (qubits - 1)
    M, S, U = gaussian((size, size)) / 2, hermitian(size), unitary(size)
    H = SparsePauliOp(
        [tail + "X", "I" * (qubits - 1) + "Z", "I" * qubits, "X" * qubits], [0.25, -0.25, 0.5, 0.75]
    )
    band, ring = {1: 0.5j, 0: np.arange(size) / 4}, {-1: 1, 0: -0.5}
    mixed, odd, even = (
        Polynomial([0.2, 0.5j, -0.4]),
        Polynomial([0, 0.3, 0, 0.5]),
        Polynomial([0.1, 0, 1]),
    )
    grouped = BlockEncoding.from_operator(H, layout="grouped")
    return [
        (BlockEncoding.from_matrix(M), M),
        (BlockEncoding.from_matrix(S + np.eye(size)), S + np.eye(size)),
        *((BlockEncoding.from_operator(H, layout=layout), H.to_matrix()) for layout in LAYOUTS[:3]),
        (BlockEncoding.from_operator(H[::3], layout="alias"), H[::3].to_matrix()),
        (BlockEncoding.from_diagonals(band, size), band_matrix(band, size)),
        (BlockEncoding.from_diagonals(ring, size, periodic=True), band_matrix(ring, size, True)),
        (BlockEncoding.identity(qubits), np.eye(size)),
        (black_box(S), S),
        (qsp.qet(grouped, mixed), function_of(H.to_matrix(), mixed)),
        (qsp.qet(grouped, odd, method="gqsp"), function_of(H.to_matrix(), odd)),
        (qsp.qet(H, mixed + 0.1j, method="gqsp"), function_of(H.to_matrix(), mixed + 0.1j)),
        (
            qsp.qet(BlockEncoding.from_operator(H), even, method="gqsp"),
            function_of(H.to_matrix(), even),
        ),
        (qsp.qsvt(M, odd), 0.3 * M + 0.5 * M @ M.conj().T @ M),
        (qsp.qsvt(M, even), 0.1 * np.eye(size) + M.conj().T @ M),
        (
            qsp.gqsp(U, Polynomial([0.3, 0.4j]), lowest_power=-3),
            np.linalg.matrix_power(U, -3) @ (0.3 * np.eye(size) + 0.4j * U),
        ),
    ]


def expression(seed):
    """Of depth up to 3, and small enough to simulate quickly."""
    rng = np.random.default_rng([seed, 3])
    while True:
        encoding, matrix = _grown(rng, int(rng.integers(1, 3)), 1 + seed % 3)
        width, gates = encoding.circuit.num_qubits, qsp.estimate_resources(encoding).two_qubit_gates
        if width <= 12 and gates <= 400:
            return encoding, matrix


def _grown(rng, qubits, depth):
    if not depth:
        return atoms(qubits)[rng.integers(len(atoms(qubits)))]
    step = rng.choice(
        ["+", "+", "-", "@", "*", "adjoint", "tensor", "control"][: 6 + 2 * (qubits > 1)]
    )
    inner = qubits - (step in ("tensor", "control"))
    a, A = _grown(rng, inner, depth - 1)
    if step == "*":
        number = gaussian(1, rng.integers(999))[0]
        return number * a, number * A
    if step == "adjoint":
        return a.adjoint(), A.conj().T
    if step == "control":
        return a.control(), linalg.block_diag(np.eye(len(A)), A)
    b, B = _grown(rng, inner, rng.integers(depth))
    if step == "tensor":
        return a.tensor(b), np.kron(A, B)
    return (a @ b, A @ B) if step == "@" else (a + b, A + B) if step == "+" else (a - b, A - B)
