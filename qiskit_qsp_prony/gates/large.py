"""Unitaries and multiplexors as boxes, which a simulator gets whole once they are large."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UnitaryGate

from .._lazy import Lazy
from .box import Body, Box
from .multiplexors import parity_network, walsh
from .unitaries import synthesize

# From this many rows or angles on, a simulator gets one instruction in place of the gates.
_NATIVE_SIZE = 32


def basis_change(label: str, unitary: np.ndarray, size: int) -> Box:
    """A unitary, padded with ones to ``size``. It is synthesised only when its gates are needed."""
    matrix = np.eye(size, dtype=complex)
    matrix[: len(unitary), : len(unitary)] = unitary
    native = Lazy(_as_one_gate, matrix) if size >= _NATIVE_SIZE else None
    return Box(
        "qsp_basis", label, size.bit_length() - 1, Body(partial(synthesize, matrix), matrix, native)
    )


def multiplexor(
    axis: Literal["y", "z"], angles: np.ndarray, order: Sequence[int], target: int, end: int = 0
) -> Body:
    """A rotation of ``target`` by ``angles[i]`` where the other qubits, in ``order``, read ``i``.

    About the y axis, the mask ``end`` names the closing gates that it leaves out.
    """
    arguments = axis, angles, order, target, end
    large = len(angles) >= _NATIVE_SIZE
    return Body(
        partial(_network, *arguments), None, Lazy(_as_diagonal, *arguments) if large else None
    )


def _network(
    axis: Literal["y", "z"], angles: np.ndarray, order: Sequence[int], target: int, end: int
) -> QuantumCircuit:
    circuit = QuantumCircuit(len(order) + 1)
    parity_network(circuit, axis, walsh(angles), order, target, end=end)
    return circuit


def _as_diagonal(
    axis: str, angles: np.ndarray, order: Sequence[int], target: int, end: int
) -> QuantumCircuit:
    circuit = QuantumCircuit(len(order) + 1)
    if axis == "y":
        circuit.rx(np.pi / 2, target)
    circuit.append(
        DiagonalGate(np.exp(0.5j * np.outer(angles, [-1, 1])).ravel().tolist()), [target, *order]
    )
    if axis == "y":
        circuit.rx(-np.pi / 2, target)
    for bit, control in enumerate(order):
        if end >> bit & 1:
            circuit.cz(control, target)
    return circuit


def _as_one_gate(matrix: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    circuit.append(UnitaryGate(matrix, check_input=False), circuit.qubits)
    return circuit
