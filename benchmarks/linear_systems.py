"""``solution_state`` beside the amplified inverse: its queries, and its time on a large band."""

from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.problems import unitary, with_condition

from .measure import heading, row, seconds

QUBITS, KAPPA = 20, 100


def queries(result: qsp.BlockEncoding) -> str:
    return f"{qsp.estimate_resources(result).oracle_queries:,}"


def small() -> None:
    A = with_condition(16, KAPPA)
    heading("16 rows, κ = 100", "b", "tol", "solution_state", "Success", "amplify(invert(A), b)")
    for name, b in {
        "ones": np.ones(16),
        "A · ones": A @ np.ones(16),
        "the top singular vector": unitary(16)[:, 0],
    }.items():
        for tol in (1e-2, 1e-6):
            ours = qsp.solution_state(A, b, tol=tol)
            # The loosest inverse that still bounds the state's error by tol.
            share = linalg.norm(linalg.solve(A, b)) / linalg.norm(b) / KAPPA
            rival = qsp.amplify(qsp.invert(A, tol=tol * share), b)
            success = ours.predict().success_probability
            row([name, f"{tol:g}", queries(ours), f"{success:.2f}", queries(rival)])


def build_and_count(call: partial) -> None:
    qsp.estimate_resources(call())


def large() -> None:
    columns = "Band", "Queries", "Seconds", "invert: queries", "and seconds"
    heading("2**20 rows, κ = 100, tol = 1e-6, built and counted", *columns)
    b = QuantumCircuit(QUBITS)
    b.h(b.qubits)
    # The uniform vector is an eigenvector of each stencil, but for the ends.
    for name, stencil in {
        "definite": {-1: -1, 0: 2 + 4 / (KAPPA - 1), 1: -1},
        "not Hermitian": {-1: -1.5, 0: 2 + 4 / (KAPPA - 1), 1: -0.5},
    }.items():
        A, options = qsp.BlockEncoding.from_diagonals(stencil, 2**QUBITS), {"kappa": KAPPA}
        norm = 1 / sum(stencil.values())
        ours = partial(qsp.solution_state, A, b, tol=1e-6, norm=norm, **options)
        inverse = partial(qsp.invert, A, tol=1e-6, **options)
        times = [f"{seconds(partial(build_and_count, call), 5):.3f}" for call in (ours, inverse)]
        row([name, queries(ours()), times[0], queries(inverse()), times[1]])


if __name__ == "__main__":
    small()
    large()
