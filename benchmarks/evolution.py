"""``evolve`` beside the best product formulas, at equal measured error."""

from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime.fake_provider import FakeFez

import qiskit_qsp_prony as qsp

from .measure import heading, row
from .product_formulas import OPERATORS, cx, exact, tuned_suzuki
from .splittings import best_splitting

FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "product-formulas.png"


ROWS = {
    "Ising(4)": [(1, 1e-3), (1, 1e-6), (1, 1e-10), (10, 1e-6)],
    "Ising(8)": [(1, 1e-6), (1, 1e-10), (10, 1e-6)],
    "Heisenberg(6)": [(1, 1e-3), (1, 1e-6), (1, 1e-10), (10, 1e-6)],
    "Hubbard 2x2": [(1, 1e-6), (1, 1e-10)],
    "H2": [(1, 1e-6), (1, 1e-10)],
}


@cache
def encoding(name: str) -> qsp.BlockEncoding:
    return qsp.BlockEncoding.from_operator(OPERATORS[name], layout="grouped")


def ours(name: str, time: float, tol: float) -> qsp.Transformed:
    return qsp.evolve(encoding(name), time, tol=tol)


def exact_cx(result: qsp.Transformed) -> int:
    return qsp.transpile_exact(result.circuit).count_ops()["cx"]


def cz(circuit: QuantumCircuit) -> int:
    return circuit.count_ops()["cz"]


def measured_error(name: str, time: float, result: qsp.Transformed) -> float:
    """The spectral norm on the smallest systems; on the others, the error on one random state."""
    if result.circuit.num_qubits <= 12:
        return qsp.verify(result, exact(name, time)).error
    state = np.random.default_rng(0).normal(size=result.shape[1])
    miss = result.apply(state).state - exact(name, time) @ state
    return float(np.linalg.norm(miss) / np.linalg.norm(state))


def table() -> None:
    columns = "Suzuki", "Splitting", "Ours", "Ratio", "CZ on FakeFez: formula", "ours"
    heading("CX for exp(-iHt)", "H", "t, tol", *columns, "Our error")
    backend = FakeFez()
    for name, cases in ROWS.items():
        for time, tol in cases:
            formulas = [formula(name, time, tol) for formula in (tuned_suzuki, best_splitting)]
            result, best = ours(name, time, tol), min(formulas, key=cx)
            theirs = min(
                cz(transpile(formula, backend, optimization_level=3, seed_transpiler=1))
                for formula in formulas
                if cx(formula) <= 1.5 * cx(best)
            )
            routed = cz(qsp.transpile_exact(result.circuit, backend))
            counts = *map(cx, formulas), exact_cx(result), theirs, routed
            cells = [f"{count:,}" for count in counts]
            cells.insert(3, f"{counts[2] / cx(best):.2f}")
            row([name, f"{time}, {tol:.0e}", *cells, f"{measured_error(name, time, result):.0e}"])


def picture() -> None:
    figure = Figure(figsize=(8, 3), layout="constrained")
    tols = [float(f"1e-{digits}") for digits in range(2, 11)]
    names = "Ising(4)", "Heisenberg(6)", "H2"
    for ax, name in zip(figure.subplots(1, 3, sharey=True), names, strict=True):
        for formula, style, label in (
            (tuned_suzuki, "s:", "Qiskit's Suzuki, tuned"),
            (best_splitting, "^-", "Optimised splitting"),
        ):
            theirs = [cx(formula(name, 1, tol)) for tol in tols]
            ax.loglog(tols, theirs, style, color="0.5", markersize=4, label=label)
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
