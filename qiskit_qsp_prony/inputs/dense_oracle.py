"""The block encoding of a dense matrix: a change of basis around one multiplexed rotation."""

from dataclasses import replace
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy import linalg

from .._lazy import Lazy
from ..encoding.arrays import qubits_for
from ..encoding.oracle import Oracle, control_box, core_box, lazy_oracle
from ..gates.box import Body, Box
from ..gates.large import basis_change, multiplexor
from ..gates.multiplexors import diagonal, parities, walsh

Bases = tuple[Box | None, Box | None]


def dense_oracle(cosines: np.ndarray, bases: Bases) -> Oracle:
    """The oracle of ``left · diag(cosines) · right``, on one flag qubit."""
    return rotation_oracle(2 * np.arccos(cosines), bases)


def rotation_oracle(angles: np.ndarray, bases: Bases) -> Oracle:
    """The same for ``cos(angles / 2)``. Evenly spaced angles take one gate for each qubit."""
    flag = len(angles).bit_length() - 1
    # RY on the flag, multiplexed by the system. The block needs no closing gate.
    end = [0, *parities(walsh(angles))][-1]
    core = Box("qsp_oracle", "U_A", flag + 1, multiplexor("y", angles, range(flag), flag, end))
    # With the control first, the network ends where the core's does.
    controlled_form = multiplexor(
        "y", np.outer(angles, [0, 1]).ravel(), [flag + 1, *range(flag)], flag, 2 * end
    )
    left, right = bases
    balance = None
    if left is not None and right is not None and right.body is not left.body.inverse:
        balance = Box(
            "qsp_balance", "undo bases", flag + 1, Body(partial(_balance, left.body, right.body))
        )
    oracle = Oracle(
        flag, core, control_box(core, controlled_form), (flag,), (), left, right, None, balance
    )
    return oracle if balance else replace(oracle, self_inverse=Lazy(_reflecting, angles, bases))


def _reflecting(angles: np.ndarray, bases: Bases) -> Oracle:
    """With its closing gates and a Z, each rotation of the flag is a reflection."""
    flag = len(angles).bit_length() - 1
    oracle = lazy_oracle(partial(_reflections, angles), flag, flag + 1, [flag])
    return replace(oracle, left=bases[0], right=bases[1])


def _reflections(angles: np.ndarray, controlled: bool) -> QuantumCircuit:
    flag = len(angles).bit_length() - 1
    circuit = QuantumCircuit(flag + 1 + controlled)
    (circuit.cz if controlled else circuit.z)(*[flag + 1] * controlled, flag)
    controls = [*range(flag), *[flag + 1] * controlled]
    body = multiplexor("y", np.pad(angles, (len(angles) * controlled, 0)), controls, flag)
    circuit.append(Box("qsp_diagonal", "multiplexed RY", circuit.num_qubits, body), circuit.qubits)
    return circuit


def _balance(left: Body, right: Body) -> QuantumCircuit:
    """``(left · right)†`` where the last qubit is 0, as a diagonal between two changes of basis."""
    triangle, vectors = linalg.schur(np.asarray(left.matrix) @ right.matrix, output="complex")
    basis = basis_change("basis Q", vectors, len(vectors))
    circuit = QuantumCircuit(basis.num_qubits + 1)
    circuit.append(basis.inverse(), range(basis.num_qubits))
    diagonal(
        circuit, np.pad(-np.angle(np.diag(triangle)), (0, len(vectors))), range(circuit.num_qubits)
    )
    circuit.append(basis, range(basis.num_qubits))
    return circuit


def unitary_oracle(matrix: np.ndarray) -> Oracle:
    """A unitary as its own oracle, with no ancilla: a diagonal between two changes of basis."""
    padded = 2 ** qubits_for(matrix.shape)
    triangle, vectors = linalg.schur(matrix, output="complex")
    angles = np.pad(np.angle(np.diag(triangle)), (0, padded - len(matrix)))
    basis = basis_change("basis V", vectors, padded)
    core = core_box(_diagonal(angles))
    controlled_form = control_box(core, Body(partial(_diagonal, np.pad(angles, (padded, 0)))))
    return Oracle(core.num_qubits, core, controlled_form, (), (), basis, basis.inverse())


def _diagonal(angles: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(angles).bit_length() - 1)
    diagonal(circuit, angles, range(circuit.num_qubits))
    return circuit
