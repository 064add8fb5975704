"""Circuits that rotate a molecule's orbitals, and prepare a determinant in them."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...encoding.sectors import KEEPS_ELECTRONS
from ...gates.box import Body, Box
from ...gates.givens import OneHotGivens


def orbital_rotation(up: np.ndarray, down: np.ndarray) -> Box:
    """Take each mode to its column of the orbitals of its spin."""
    return Box(KEEPS_ELECTRONS, "orbital rotation", 2 * len(up), Body(partial(_network, up, down)))


def determinant_circuit(orbitals: np.ndarray, counts: Sequence[int]) -> QuantumCircuit:
    """Fill so many of the first orbitals of each spin."""
    size = len(orbitals[0])
    circuit = QuantumCircuit(2 * size, name="determinant")
    for qubit in (*range(counts[0]), *range(size, size + counts[1])):
        circuit.x(qubit)
    circuit.append(orbital_rotation(*orbitals), circuit.qubits)
    return circuit


def _network(up: np.ndarray, down: np.ndarray) -> QuantumCircuit:
    """Givens rotations of neighbouring modes, which need no string of Z gates."""
    size = len(up)
    circuit = QuantumCircuit(2 * size)
    for start, rest in ((0, up.copy()), (size, down.copy())):
        turns = []
        for column in range(size - 1):
            for row in reversed(range(column, size - 1)):
                if abs(angle := math.atan2(rest[row + 1, column], rest[row, column])) > 1e-15:
                    cos, sin = math.cos(angle), math.sin(angle)
                    rest[row : row + 2] = [[cos, sin], [-sin, cos]] @ rest[row : row + 2]
                    turns.append((row, angle))
        if rest[-1, -1] < 0:
            circuit.z(start + size - 1)
        for row, angle in reversed(turns):
            # Both modes may be filled, so a router must not see the one-hot gate itself.
            OneHotGivens(angle).append_lowered(circuit, circuit.qubits[start + row :][:2])
    return circuit
