"""Finding the circuits on which Aer's gate fusion gives a wrong state.

Aer applies the one-qubit matrix ``diag(±i, 1)`` as ``diag(1, ±i)``. No basic gate has that matrix,
but on a wide circuit Aer multiplies neighbouring gates together, and ``X S X`` makes it.
"""

import numpy as np
from qiskit.circuit import QuantumCircuit, Qubit

# A longer run of one-qubit gates is taken for unsafe, since its stretches are too many to check.
_LONGEST_RUN = 32


def fuses_safely(circuit: QuantumCircuit) -> bool:
    """Whether no stretch of one-qubit gates on one qubit multiplies to ``diag(±i, 1)``."""
    runs: dict[Qubit, list[np.ndarray]] = {}
    for instruction in circuit.data:
        if len(qubits := instruction.qubits) > 1 or not instruction.is_standard_gate():
            for qubit in qubits:
                runs.pop(qubit, None)
        elif qubits:
            run = runs.setdefault(qubits[0], [])
            run.append(instruction.matrix)
            if len(run) > _LONGEST_RUN or _ends_in_misapplied(run):
                return False
    return True


def _ends_in_misapplied(run: list[np.ndarray]) -> bool:
    product = run[-1]
    for matrix in run[-2::-1]:
        product = product @ matrix
        if abs(product[1, 1] - 1) < 1e-12 and abs(product[0, 0].real) < 1e-12:
            return True
    return False
