"""``solve`` on Aer beside the first release, and ``predict`` past the simulator's reach."""

import subprocess
import sys
import tempfile

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import expm_multiply

import qiskit_qsp_prony as qsp
from tests.problems import gaussian, ising, lattice, molecule

from .measure import heading, row, timed

RELEASE = "e571132"
_SOLVE = """
import time, numpy as np, qiskit_aer, qiskit_qsp_prony as qsp
from tests.problems import gaussian, with_condition
matrix, b = with_condition({size}, {condition}), gaussian({size})
start = time.perf_counter()
x = qsp.solve(matrix, b).x
elapsed, exact = time.perf_counter() - start, np.linalg.solve(matrix, b)
print(elapsed, np.linalg.norm(x - exact) / np.linalg.norm(exact))
"""


def solved(folder: str, size: int, condition: int) -> list[float] | None:
    """Seconds and error in a new process, with the package that is in ``folder``."""
    command = [sys.executable, "-c", _SOLVE.format(size=size, condition=condition)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return None if done.returncode else [float(word) for word in done.stdout.split()]


def solving() -> None:
    heading(
        "solve at tol=1e-6",
        "Size",
        "Condition",
        "Seconds",
        "Release 0.1.0, times that",
        "Relative error",
    )
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(
            ["git", "archive", RELEASE], capture_output=True, check=True
        ).stdout
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        for size, condition in ((8, 200), (64, 570), (256, 3500)):
            ours, theirs = (solved(folder, size, condition) for folder in (".", old))
            assert ours is not None
            ratio = "refused" if theirs is None else f"{theirs[0] / ours[0]:.1f}"
            row([size, f"{condition:,}", f"{ours[0]:.1f}", ratio, f"{ours[1]:.0e}"])


def by_scipy(H: SparsePauliOp, time: float, state: np.ndarray) -> np.ndarray:
    return expm_multiply(-1j * time * H.to_matrix(sparse=True), state)


def predicting() -> None:
    columns = (
        "H",
        "t",
        "Qubits",
        "Calls",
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
