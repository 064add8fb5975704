"""Gate counts, the time and memory to build a circuit, and a wide one on a device."""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from numpy.polynomial import Chebyshev
from qiskit_ibm_runtime.fake_provider import FakeFez

import qiskit_qsp_prony as qsp
from tests.problems import (
    heisenberg,
    hermitian,
    ising,
    laplacian_2d,
    lattice,
    molecule,
    random_polynomial,
    with_spectrum,
)
from tests.reference import cx_count

from .measure import heading, peak_megabytes, row, seconds


def gate_counts() -> None:
    phases = qsp.find_phases(0.3 * Chebyshev.basis(1) + 0.5 * Chebyshev.basis(31))
    chains = {"Ising(4)": ising(4), "Ising(8)": ising(8), "Heisenberg(6)": heisenberg(6)}
    encodings = {
        f"{name}, {layout}": qsp.BlockEncoding.from_operator(chain, layout=layout)
        for name, chain in chains.items()
        for layout in ("grouped", "unary", "binary")
    } | {f"Dense({n})": qsp.BlockEncoding.from_matrix(hermitian(2**n)) for n in (1, 2, 3)}
    heading("CX (qubits), by transpile / transpile_exact", "A", "0.3 T1 + 0.5 T31", "evolve")
    for name, encoding in encodings.items():
        circuits = qsp.qet_circuit(encoding, phases), qsp.evolve(encoding, 1, tol=1e-6).circuit
        cells = [
            f"{cx_count(c):,} / {qsp.transpile_exact(c).count_ops()['cx']:,} ({c.num_qubits})"
            for c in circuits
        ]
        row([name, *cells])


def searches() -> None:
    heading(
        "The grouped layout's search",
        "H",
        "Terms",
        "Seconds",
        "Ancillas",
        "CX, unary / grouped",
        "alpha, unary / grouped",
    )
    for name, operator in {
        "Heisenberg(6)": heisenberg(6),
        "LiH, less its identity": molecule("lih")[1:],
        "10x10 Heisenberg": lattice(10),
        "40x40 Heisenberg": lattice(40),
    }.items():
        start = time.perf_counter()
        grouped = qsp.BlockEncoding.from_operator(operator, layout="grouped")
        elapsed = time.perf_counter() - start
        both = qsp.BlockEncoding.from_operator(operator, layout="unary"), grouped
        # Two queries, between which the frame needs no undoing.
        pairs = [
            qsp.BlockEncoding(qsp.qet_circuit(e, qsp.PhaseFactors([0, np.pi / 2, 0])), 1)
            for e in both
        ]
        gates = " / ".join(
            f"{qsp.estimate_resources(pair).two_qubit_gates // 2:,}" for pair in pairs
        )
        ancillas = grouped.circuit.num_qubits - operator.num_qubits
        row(
            [
                name,
                f"{len(operator):,}",
                f"{elapsed:.1f}",
                f"{ancillas:,}",
                gates,
                " / ".join(f"{e.alpha:.4g}" for e in both),
            ]
        )


def build(degree: int) -> tuple[float, float, float]:
    """Time, added memory and peak memory of ``qet``, phases included. It runs in a new process."""
    encoding = qsp.BlockEncoding.from_operator(ising(8), layout="unary")
    poly = Chebyshev(random_polynomial(degree, 1).coef, [-encoding.alpha, encoding.alpha])
    qsp.qet(encoding, np.cos)
    before = peak_megabytes()
    elapsed = seconds(partial(qsp.qet, encoding, poly), 3)
    return elapsed, peak_megabytes() - before, peak_megabytes()


def growth() -> None:
    heading("qet on Ising(8)", "Degree", "Seconds", "µs a query", "Added MB", "Peak MB")
    for degree in (5_000, 10_000, 25_000, 50_000):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            elapsed, added, peak = pool.submit(build, degree).result()
        each = 1e6 * elapsed / degree
        row([f"{degree:,}", f"{elapsed:.2f}", f"{each:.0f}", f"{added:.0f}", f"{peak:.0f}"])


def poisson(qubits: int) -> list[str]:
    """It runs in a new process, for its memory."""
    start = time.perf_counter()
    result = qsp.invert(laplacian_2d(qubits), tol=1e-6)
    cost, elapsed = qsp.estimate_resources(result), time.perf_counter() - start
    counts = (
        f"{n:,}" for n in (2**qubits, cost.num_qubits, cost.num_queries, cost.two_qubit_gates)
    )
    return [
        *counts,
        f"{result.alpha / result.scale:.2f}",
        f"{elapsed:.1f}",
        f"{peak_megabytes():.0f}",
    ]


def grids() -> None:
    columns = "Side", "Qubits", "Queries", "CX", "alpha / norm", "Seconds", "Peak MB"
    heading("The inverse of the 2D Laplacian, to 1e-6", *columns)
    for qubits in (5, 10, 13):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            row(pool.submit(poisson, qubits).result())


def wide() -> None:
    columns = "Layout", "Qubits", "CX before routing", "CZ", "Depth", "CZ depth", "Seconds"
    heading("Ising(50) at degree 20 on FakeFez", *columns)
    backend, phases = FakeFez(), qsp.find_phases(random_polynomial(20, 0.9))
    for layout in ("grouped", "unary", "binary"):
        start = time.perf_counter()
        circuit = qsp.qet_circuit(qsp.BlockEncoding.from_operator(ising(50), layout=layout), phases)
        built = qsp.transpile_exact(circuit, backend)
        elapsed = time.perf_counter() - start
        counts = (
            circuit.num_qubits,
            qsp.estimate_resources(qsp.BlockEncoding(circuit, 50)).two_qubit_gates,
            built.count_ops()["cz"],
            built.depth(),
            built.depth(lambda instruction: len(instruction.qubits) == 2),
        )
        row([layout, *(f"{count:,}" for count in counts), f"{elapsed:.1f}"])


def ranges() -> None:
    heading("Where the spectrum is, to 1e-8", "Problem", "Queries", "alpha / norm", "Seconds")
    cases = {
        f"{name}, definite, κ = {kappa:,}": partial(
            call, with_spectrum(np.geomspace(1, 1 / kappa, 4)), tol=1e-8
        )
        for name, call in (("inverse", qsp.invert), ("square root", partial(qsp.qet, f=np.sqrt)))
        for kappa in (100, 10**4, 10**6)
    }
    for gap in (1e-2, 1e-3, 1e-4):
        domain = [(-1, -gap), (gap, 1)]
        cases[f"sign, gap {gap:g}"] = partial(
            qsp.qet, np.diag([-1, 1]), np.sign, domain=domain, tol=1e-8
        )
    for name, work in cases.items():
        result = work()
        row(
            [
                name,
                f"{result.num_queries:,}",
                f"{result.alpha / result.scale:.2f}",
                f"{seconds(work):.2f}",
            ]
        )


if __name__ == "__main__":
    gate_counts()
    searches()
    ranges()
    grids()
    growth()
    wide()
