"""The README's example: exp(-2iH) for an Ising chain, built as a circuit and verified on Aer."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qiskit_qsp_prony as qsp

H = SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX"], [-1, -1, -0.7, -0.7, -0.7])
result = qsp.evolve(H, 2.0)

print(
    f"exp(-2iH) for a 3-qubit Ising chain, in {qsp.estimate_resources(result).two_qubit_gates} CX"
)
print(f"degree:         {result.polynomial.degree()}")
print(f"qubits:         {result.circuit.num_qubits}")
print(f"alpha:          {result.alpha:.4f}")
print(f"verified error: {qsp.verify(result, H, lambda x: np.exp(-2j * x)).error:.1e}")
