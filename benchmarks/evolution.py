"""``evolve`` beside Qiskit's product formulas, at equal measured error."""

from bisect import bisect_left
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from qiskit import transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit_ibm_runtime.fake_provider import FakeFez
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.problems import heisenberg, hubbard, ising, molecule
from tests.reference import cx_count

from .measure import heading, row

FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "product-formulas.png"


def in_layers(chain: SparsePauliOp) -> SparsePauliOp:
    """Even bonds, odd bonds, then fields: the order that suits a product formula."""
    qubits = [np.flatnonzero(pauli.x | pauli.z) for pauli in chain.paulis]
    return chain[np.argsort([q[0] % 2 if len(q) == 2 else 2 for q in qubits], kind="stable")]


OPERATORS = {
    "Ising(4)": in_layers(ising(4)),
    "Ising(8)": in_layers(ising(8)),
    "Heisenberg(6)": in_layers(heisenberg(6)),
    "Hubbard 2x2": hubbard(),
    "H2": molecule("h2"),
}
ROWS = {
    "Ising(4)": [(1, 1e-3), (1, 1e-6), (1, 1e-10), (10, 1e-6)],
    "Ising(8)": [(1, 1e-6), (1, 1e-10), (10, 1e-6)],
    "Heisenberg(6)": [(1, 1e-3), (1, 1e-6), (1, 1e-10), (10, 1e-6)],
    "Hubbard 2x2": [(1, 1e-6)],
    "H2": [(1, 1e-6)],
}


def formula(name: str, time: float, order: int, reps: int):
    return SuzukiTrotter(order, reps).synthesize(PauliEvolutionGate(OPERATORS[name], time))


@cache
def formula_error(name: str, time: float, order: int, reps: int) -> float:
    """One step from Qiskit's order of terms and their weights, to the power ``reps``."""
    operator = OPERATORS[name]
    step = np.eye(2**operator.num_qubits, dtype=complex)
    for label, qubits, angle in SuzukiTrotter(order).expand(
        PauliEvolutionGate(operator, time / reps)
    ):
        pauli = _pauli(label, tuple(qubits), operator.num_qubits)
        step = np.cos(angle / 2) * step - 1j * np.sin(angle / 2) * (pauli @ step)
    exact = linalg.expm(-1j * time * operator.to_matrix())
    return float(np.linalg.norm(np.linalg.matrix_power(step, reps) - exact, 2))


@cache
def _pauli(label: str, qubits: tuple[int, ...], width: int):
    return SparsePauliOp.from_sparse_list([(label, qubits, 1)], width).to_matrix(sparse=True)


def best_formula(name: str, time: float, tol: float):
    """Among orders 2 to 8, each with the fewest repetitions that meet ``tol``."""
    found, limit = [], 10**5
    for order in (8, 6, 4, 2):
        stages = 5 ** (order // 2 - 1)
        most = 1
        while formula_error(name, time, order, most) > tol and most * stages < 2 * limit:
            most *= 2
        choices = range(most // 2 + 1, most + 1)
        index = bisect_left(choices, True, key=lambda n: formula_error(name, time, order, n) <= tol)
        if index < len(choices):
            found.append((choices[index] * stages, order, choices[index]))
            limit = min(limit, found[-1][0])
    circuits = [formula(name, time, *choice) for stages, *choice in found if stages <= 1.3 * limit]
    return min(circuits, key=cx_count)


@cache
def encoding(name: str, layout: str) -> qsp.BlockEncoding:
    return qsp.BlockEncoding.from_operator(OPERATORS[name], layout=layout)


def ours(name: str, time: float, tol: float, layout: str = "grouped") -> qsp.Transformed:
    return qsp.evolve(encoding(name, layout), time, tol=tol)


def exact_cx(result: qsp.Transformed) -> int:
    return qsp.transpile_exact(result.circuit).count_ops()["cx"]


def measured_error(name: str, time: float, result: qsp.Transformed) -> float:
    """The spectral norm on the smallest system; on the others, the error on one random state."""
    exact = linalg.expm(-1j * time * OPERATORS[name].to_matrix())
    if result.circuit.num_qubits <= 12:
        return qsp.verify(result, exact).error
    state = np.random.default_rng(0).normal(size=len(exact))
    return float(np.linalg.norm(result.apply(state).state - exact @ state) / np.linalg.norm(state))


def table() -> None:
    columns = (
        "Product formula",
        "Grouped",
        "Ratio",
        "Unary",
        "Formula on FakeFez",
        "Grouped on FakeFez",
    )
    heading("CX for exp(-iHt)", "H", "t, tol", *columns, "Our error")
    backend = FakeFez()
    for name, cases in ROWS.items():
        for time, tol in cases:
            theirs, result = best_formula(name, time, tol), ours(name, time, tol)
            if OPERATORS[name].num_qubits == 4:  # The fast route to its error is Qiskit's circuit.
                exact = linalg.expm(-1j * time * OPERATORS[name].to_matrix())
                assert np.linalg.norm(Operator(theirs).data - exact, 2) <= 1.01 * tol
            counts = cx_count(theirs), exact_cx(result), exact_cx(ours(name, time, tol, "unary"))
            placed = transpile(theirs, backend, optimization_level=2, seed_transpiler=1)
            routed = [
                c.count_ops()["cz"] for c in (placed, qsp.transpile_exact(result.circuit, backend))
            ]
            cells = [f"{count:,}" for count in (*counts, *routed)]
            cells.insert(2, f"{counts[1] / counts[0]:.2f}")
            row([name, f"{time}, {tol:.0e}", *cells, f"{measured_error(name, time, result):.0e}"])


def picture() -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    tols = 10.0 ** -np.arange(2, 11)
    names = "Ising(4)", "Heisenberg(6)", "H2"
    for ax, name in zip(figure.subplots(1, 3, sharey=True), names, strict=True):
        theirs = [cx_count(best_formula(name, 1, tol)) for tol in tols]
        ax.loglog(tols, theirs, "s-", color="0.5", markersize=4, label="best product formula")
        ax.loglog(
            tols,
            [exact_cx(ours(name, 1, tol)) for tol in tols],
            "o-",
            markersize=4,
            label="evolve, grouped",
        )
        ax.set(title=name, xlabel="tol", xlim=(3e-2, 3e-11), xticks=tols[::2])
    figure.axes[0].set_ylabel("CX gates for t = 1")
    figure.axes[0].legend(frameon=False, loc="upper left")
    figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    table()
    picture()
