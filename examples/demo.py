"""The README's example: from a function to its phases, their circuit, and a check on Aer."""

import numpy as np

import qiskit_qsp_prony as qsp

A = np.array([[0.2, 0.7], [0.7, -0.4]])
result = qsp.qet(A, np.sin, tol=1e-3)  # A polynomial for sin, its phases, and their circuit.
print("phases:", result.phases[0].angles.round(4))
print(result.circuit.draw(fold=100))
print("error on Aer:", qsp.verify(result, A, np.sin).error)
