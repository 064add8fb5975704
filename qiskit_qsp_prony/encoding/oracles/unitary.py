"""A unitary as its own block encoding, with no ancilla."""

from functools import partial
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Instruction, Operation, QuantumCircuit
from qiskit.quantum_info import Pauli
from scipy import linalg

from ..._checks import EPS
from ..._lazy import Lazy
from ...gates.box import Body
from ...gates.large import basis_change
from ...gates.multiplexors import diagonal
from ..actions import Action
from ..arrays import Matrix, as_matrix, qubits_for
from ..encoded import Encoded
from ..oracle import Oracle, control_box, core_box
from ..spectrum import Spectrum
from .black_box import encode_circuit

Unitary: TypeAlias = QuantumCircuit | Operation | Matrix
_ROUNDING = 1e-10


def encode_unitary(U: Unitary) -> Encoded:
    """A circuit or a gate as it is, or an array as a diagonal between two changes of basis."""
    if isinstance(U, Operation | Pauli):
        circuit = QuantumCircuit(U.num_qubits, U.num_clbits if isinstance(U, Instruction) else 0)
        circuit.append(U, circuit.qubits, circuit.clbits)
        U = circuit
    if isinstance(U, QuantumCircuit):
        if not U.num_qubits:
            raise ValueError("U acts on no qubits.")
        return encode_circuit(U, U.num_qubits, 1.0, None)
    matrix = as_matrix(U, "U")
    size, padded = len(matrix), 2 ** qubits_for(matrix.shape)
    defect = np.abs(linalg.svdvals(matrix) - 1).max() if matrix.shape[1] == size else 1.0
    if defect > _ROUNDING:
        raise ValueError(
            f"U, of shape {matrix.shape}, is {defect:.1e} from any unitary. Pass its nearest one, "
            "scipy.linalg.polar(U)[0]; or use qet() or qsvt(), which take any matrix."
        )
    triangle, vectors = linalg.schur(matrix, output="complex")
    angles = np.pad(np.angle(np.diag(triangle)), (0, padded - size))
    basis = basis_change("V", vectors, padded)
    core = core_box(_diagonal(angles))
    switched = control_box(core, Body(partial(_diagonal, np.pad(angles, (padded, 0)))))
    oracle = Oracle(core.num_qubits, core, switched, (), (), basis, basis.inverse())
    ones = Lazy.of(Spectrum.of(np.ones(size)))
    return Encoded(
        Lazy.of(oracle),
        1.0,
        (size, size),
        False,
        ones,
        Action.of(matrix),
        float(defect) + 4 * EPS * core.num_qubits,
    )


def _diagonal(angles: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(angles).bit_length() - 1)
    diagonal(circuit, angles, range(circuit.num_qubits))
    return circuit
