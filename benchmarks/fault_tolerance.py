"""Toffolis and T gates of molecules, and how well the estimate matches a circuit that is built."""

import numpy as np

import qiskit_qsp_prony as qsp
from tests.problems import hermitian, ising, molecule

from .measure import heading, row, timed


def evolution(name: str, layout: str) -> tuple[qsp.Transformed, qsp.TCost]:
    result = qsp.evolve(qsp.BlockEncoding.from_operator(molecule(name), layout=layout), 1, tol=1e-6)
    return result, qsp.estimate_t_cost(result, tol=1e-6)


def molecules() -> None:
    columns = "H", "Layout", "Queries", "Toffolis", "Rotations", "All T gates", "Qubits", "Seconds"
    heading("Evolution for t = 1, to 1e-6", *columns)
    for name in ("h2", "lih"):
        for layout in ("alias", "binary"):
            elapsed, (result, cost) = timed(evolution, name, layout)
            counts = (
                result.num_queries,
                cost.toffolis,
                cost.rotations,
                cost.t_gates,
                cost.num_qubits,
            )
            row([name, layout, *(f"{count:,}" for count in counts), f"{elapsed:.1f}"])


def estimates() -> None:
    heading("The estimate beside to_clifford_t", "Circuit", "tol", "Estimated T", "Built T")
    grouped = qsp.BlockEncoding.from_operator(ising(4), layout="grouped")
    cases = {
        "evolve, grouped Ising(4)": qsp.evolve(grouped, 1, tol=1e-6),
        "exp of Dense(2)": qsp.qet(hermitian(4), np.exp),
    }
    for name, result in cases.items():
        for tol in (1e-2, 1e-8):
            counts = qsp.to_clifford_t(result.circuit, tol=tol).count_ops()
            estimate = qsp.estimate_t_cost(result, tol=tol).t_gates
            row([name, f"{tol:.0e}", f"{estimate:,}", f"{counts['t'] + counts.get('tdg', 0):,}"])


def counting_time() -> None:
    heading(
        "estimate_t_cost at 100,000 queries",
        "Transform",
        "Queries",
        "Seconds to build",
        "Counting, times that",
    )
    alias = qsp.BlockEncoding.from_operator(molecule("lih"), layout="alias")
    for amplify in (True, False):
        building, result = timed(qsp.evolve, alias, 8_100, tol=1e-6, amplify=amplify)
        counting, _ = timed(qsp.estimate_t_cost, result)
        name = f"evolve on LiH's alias layout, amplify={amplify}"
        row([name, f"{result.num_queries:,}", f"{building:.1f}", f"{counting / building:.2f}"])


def estimation_cost(encoding: qsp.BlockEncoding, precision: float) -> tuple[int, qsp.TCost]:
    estimation = qsp.phase_estimation(encoding, precision=precision)
    return estimation.num_queries, qsp.estimate_t_cost(estimation)


def nested_powers() -> None:
    heading("phase_estimation on LiH's alias layout", "Queries", "Seconds to build and cost")
    for precision in (2e-2, 2e-5):
        alias = qsp.BlockEncoding.from_operator(molecule("lih"), layout="alias")
        elapsed, (queries, _) = timed(estimation_cost, alias, precision)
        row([f"{queries:,}", f"{elapsed:.2f}"])


if __name__ == "__main__":
    molecules()
    estimates()
    counting_time()
    nested_powers()
