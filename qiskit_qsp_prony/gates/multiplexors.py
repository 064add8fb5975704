"""Rotations whose angle depends on other qubits, and the circuits made of them.

In a table of angles, bit ``j`` of the index is the value of ``controls[j]``.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library.data_preparation import UniformSuperpositionGate

from .._checks import EPS


def walsh(angles: np.ndarray) -> np.ndarray:
    """The weight of each parity of the controls. Weights that are only rounding become zero."""
    weights = np.array(angles, dtype=float)
    noise = EPS * np.abs(weights).max() / len(weights)
    for bit in range(len(weights).bit_length() - 1):
        low, high = weights.reshape(-1, 2, 1 << bit).transpose(1, 0, 2)
        low[:], high[:] = (low + high) / 2, (low - high) / 2
    weights[np.abs(weights) <= noise] = 0
    return weights


def gray_masks(weights: np.ndarray, zeros: bool = False) -> np.ndarray:
    """The masks of the nonzero weights, or with ``zeros`` of all, in Gray-code order."""
    order = np.arange(len(weights))
    order ^= order >> 1
    return np.asarray(order[(weights[order] != 0) | zeros])


def parity_network(
    circuit: QuantumCircuit,
    axis: Literal["y", "z"],
    weights: np.ndarray,
    controls: Sequence[int],
    target: int,
    *,
    mirrored: bool = False,
    closed: bool = True,
    end: int = 0,
    zeros: bool = False,
) -> None:
    """Append a rotation for each nonzero :func:`walsh` weight, in Gray-code order.

    ``mirrored`` reverses the order of the gates, which leaves the unitary as it is. About the
    y axis the entangling gates are CZ, which do nothing where the target is 0. So those for the
    controls in the mask ``end`` may be left out at the end; and the first are, if ``mirrored`` and
    not ``closed``. With ``zeros``, rotations by zero stay, so the gates do not depend on the
    angles.
    """
    rotate, entangle = (circuit.ry, circuit.cz) if axis == "y" else (circuit.rz, circuit.cx)
    masks = gray_masks(weights, zeros).tolist()
    if mirrored:
        masks.reverse()
    held = masks[0] if masks and mirrored and not closed else 0
    bits = range(len(controls))[:: -1 if mirrored else 1]

    def move(mask: int) -> int:
        for bit in bits:
            if (held ^ mask) >> bit & 1:
                entangle(controls[bit], target)
        return mask

    for mask in masks:
        held = move(mask)
        rotate(float(weights[mask]), target)
    move(end)


def multiplex(
    circuit: QuantumCircuit,
    axis: Literal["y", "z"],
    angles: np.ndarray,
    controls: Sequence[int],
    target: int,
) -> None:
    """Append ``RY`` or ``RZ`` by ``angles[i]`` where the controls read ``i``."""
    parity_network(circuit, axis, walsh(angles), controls, target)


def diagonal(
    circuit: QuantumCircuit, phases: np.ndarray, qubits: Sequence[int], zeros: bool = False
) -> None:
    """Append ``diag(exp(i phases))``."""
    for index, qubit in enumerate(qubits):
        low, high = phases[::2], phases[1::2]
        parity_network(circuit, "z", walsh(high - low), qubits[index + 1 :], qubit, zeros=zeros)
        phases = (low + high) / 2
    circuit.global_phase += float(phases[0])


def prepare(amplitudes: np.ndarray, zeros: bool = False) -> QuantumCircuit:
    """A circuit that takes ``|0…0>`` to ``amplitudes``, normalised, with their sign and phase.

    Qiskit's ``StatePreparation`` can lose the sign, and its inverse does not survive QPY.
    """
    qubits = range(len(amplitudes).bit_length() - 1)
    circuit = QuantumCircuit(len(qubits))
    is_complex = np.iscomplexobj(amplitudes) or not qubits
    level = np.abs(amplitudes) if is_complex else amplitudes
    layers = []
    for _ in qubits:
        layers.append(2 * np.arctan2(level[1::2], level[::2]))
        level = np.hypot(level[::2], level[1::2])
    for qubit in reversed(qubits):
        weights = walsh(layers[qubit])
        parity_network(
            circuit,
            "y",
            weights,
            qubits[qubit + 1 :],
            qubit,
            mirrored=True,
            closed=False,
            zeros=zeros,
        )
    if is_complex:
        diagonal(circuit, np.angle(amplitudes), qubits, zeros)
    return circuit


def basis_state(index: int, num_qubits: int) -> QuantumCircuit:
    """A circuit that prepares one computational basis state."""
    circuit = QuantumCircuit(num_qubits)
    for qubit in range(num_qubits):
        if index >> qubit & 1:
            circuit.x(qubit)
    return circuit


def add_prepare(select: QuantumCircuit, weights: np.ndarray, address: range) -> None:
    """Put PREPARE before a SELECT, and its inverse after it."""
    if address:
        spread = prepare(np.pad(np.sqrt(weights), (0, 2 ** len(address) - len(weights))))
        select.compose(spread, address, front=True, inplace=True)
        select.compose(spread.inverse(), address, inplace=True)


def spread_evenly(circuit: QuantumCircuit, count: int, register: Sequence[int]) -> None:
    """Take a register of zeros to the equal superposition of its first ``count`` values."""
    if count.bit_count() > 1:
        circuit.append(UniformSuperpositionGate(count, len(register)), register)
    elif register:
        circuit.h(register)
