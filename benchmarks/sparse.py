"""How the sparse oracle grows with a finite-element matrix."""

import tracemalloc

import qiskit_qsp_prony as qsp
from tests.problems import finite_elements

from .measure import heading, row, seconds


def build_and_count(matrix) -> int:
    return qsp.estimate_resources(qsp.BlockEncoding.from_matrix(matrix)).two_qubit_gates


def main() -> None:
    heading(
        "Building and counting the sparse oracle", "Rows", "Entries", "CX an entry", "Seconds", "MB"
    )
    for side in (38, 120, 380):
        matrix = finite_elements(side)
        elapsed = seconds(lambda matrix=matrix: build_and_count(matrix), 3)
        tracemalloc.start()
        gates, peak = build_and_count(matrix), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(
            [
                f"{side**2:,}",
                f"{matrix.nnz:,}",
                f"{gates / matrix.nnz:.0f}",
                f"{elapsed:.2f}",
                f"{peak / 1e6:.0f}",
            ]
        )


if __name__ == "__main__":
    main()
