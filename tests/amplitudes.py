"""A simulator for wide circuits that have few nonzero amplitudes.

It shares no code with the package.
"""

import numpy as np
from qiskit.quantum_info import Operator


def flattened(circuit, places):
    """Each gate of up to three qubits as its matrix, or as None for X and CX."""
    yield np.array([[np.exp(1j * float(circuit.global_phase))]]), []
    for instruction in circuit.data:
        gate, qubits = (
            instruction.operation,
            [places[circuit.find_bit(q).index] for q in instruction.qubits],
        )
        if len(qubits) > 3:
            yield from flattened(gate.definition, qubits)
        else:
            flips = instruction.is_standard_gate() and gate.name in ("x", "cx")
            yield None if flips else Operator(gate).data, qubits


def run(gates, bits, amplitudes):
    """``bits`` has a row for each qubit, and a column for each basis state."""
    for matrix, qubits in gates:
        if matrix is None:
            bits[qubits[-1]] ^= bits[qubits[0]] if qubits[1:] else True
            continue
        old = sum(
            (bits[q].astype(np.uint8) << place for place, q in enumerate(qubits)),
            np.zeros(bits.shape[1], np.uint8),
        )
        entries = np.abs(matrix) > 1e-14
        if branches := entries.sum() > len(matrix):
            new, kept = np.nonzero(entries[:, old])
            bits, amplitudes, old = bits[:, kept], amplitudes[kept], old[kept]
        else:
            new = entries.argmax(axis=0)[old]
        amplitudes = amplitudes * matrix[new, old]
        for place, qubit in enumerate(qubits):
            bits[qubit] = new >> place & 1
        if branches:
            bits, amplitudes = merged(bits, amplitudes)
    return bits, amplitudes


def merged(bits, amplitudes):
    packed = np.ascontiguousarray(
        np.packbits(bits[bits.any(axis=1) | (np.arange(len(bits)) == 0)], axis=0).T
    )
    _, first, groups = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    sums = np.bincount(groups, amplitudes.real) + 1j * np.bincount(groups, amplitudes.imag)
    kept = np.abs(sums) > 1e-15
    return np.ascontiguousarray(bits[:, first[kept]]), sums[kept]


def columns_of(circuit, num_system, columns):
    """These columns of the top-left block."""
    gates, block = (
        list(flattened(circuit, range(circuit.num_qubits))),
        np.zeros((2**num_system, len(columns)), dtype=complex),
    )
    for output, column in zip(block.T, columns, strict=True):
        start = np.array(
            [[int(column) >> qubit & 1] for qubit in range(circuit.num_qubits)], dtype=bool
        )
        bits, amplitudes = run(gates, start, np.ones(1, dtype=complex))
        kept = ~bits[num_system:].any(axis=0)
        output[2 ** np.arange(num_system) @ bits[:num_system, kept]] = amplitudes[kept]
    return block
