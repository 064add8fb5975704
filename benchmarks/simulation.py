"""``solve`` on Aer and ``predict`` past the simulator's reach."""

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import expm_multiply

import qiskit_qsp_prony as qsp
from tests.problems import gaussian, ising, lattice, molecule

from .measure import heading, numbers_from, row, timed

_SOLVE = """
import time, numpy as np, qiskit_aer, qiskit_qsp_prony as qsp
from tests.problems import gaussian, with_condition
matrix, b = with_condition({size}, {condition}), gaussian({size})
start = time.perf_counter()
x = qsp.solve(matrix, b).x
elapsed, exact = time.perf_counter() - start, np.linalg.solve(matrix, b)
print(elapsed, np.linalg.norm(x - exact) / np.linalg.norm(exact))
"""


def solving() -> None:
    heading("solve at tol=1e-6", "Size", "Condition", "Seconds", "Relative error")
    for size, condition in ((8, 200), (64, 570), (256, 3500)):
        elapsed, error = numbers_from(_SOLVE.format(size=size, condition=condition))
        row([size, f"{condition:,}", f"{elapsed:.1f}", f"{error:.0e}"])


def by_scipy(H: SparsePauliOp, time: float, state: np.ndarray) -> np.ndarray:
    return expm_multiply(-1j * time * H.to_matrix(sparse=True), state)


def predicting() -> None:
    columns = (
        "H",
        "t",
        "Qubits",
        "Queries",
        "Seconds to build",
        "Seconds to predict",
        "expm_multiply, times that",
        "Error",
    )
    heading("predict of evolve at tol=1e-6", *columns)
    for name, H, time in (
        ("LiH", molecule("lih"), 1),
        ("4x4 Heisenberg", lattice(4), 1),
        ("Ising(20)", ising(20), 0.2),
    ):
        state = gaussian(2**H.num_qubits)
        state /= np.linalg.norm(state)
        building, result = timed(qsp.evolve, H, time, tol=1e-6)
        ours, (predicted, _) = timed(result.predict, state)
        theirs, exact = timed(by_scipy, H, time, state)
        error = np.linalg.norm(predicted - exact)
        cells = f"{building:.1f}", f"{ours:.2f}", f"{theirs / ours:.1f}", f"{error:.0e}"
        row([name, time, result.circuit.num_qubits, result.num_queries, *cells])


if __name__ == "__main__":
    solving()
    predicting()
