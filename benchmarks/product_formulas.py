"""The workloads for product formulas, how a formula is judged, and Qiskit's own formula, tuned.

Each formula takes the fewest steps whose measured spectral-norm error meets the tolerance.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter, synth_pauli_network_rustiq
from qiskit_aer import AerSimulator
from scipy import linalg

import qiskit_qsp_prony as qsp
from tests.problems import heisenberg, hubbard, ising, molecule
from tests.reference import BASIS

OPERATORS = {
    "Ising(4)": ising(4),
    "Ising(8)": ising(8),
    "Heisenberg(6)": heisenberg(6),
    "Hubbard 2x2": hubbard(),
    "H2": molecule("h2")[1:],  # Its identity term is a global phase.
}


def cx(circuit: QuantumCircuit) -> int:
    return circuit.count_ops().get("cx", 0)


@cache
def exact(name: str, time: float) -> np.ndarray:
    return linalg.expm(-1j * time * OPERATORS[name].to_matrix())


def fewest_steps(name: str, time: float, tol: float, step: Callable, most: int) -> int | None:
    """``step(dt)`` is the matrix of one step."""

    def meets(count: int) -> bool:
        whole = np.linalg.matrix_power(step(time / count), count)
        return linalg.norm(whole - exact(name, time), 2) <= tol

    enough = 1
    while not meets(enough):
        if (enough := 2 * enough) > 2 * most:
            return None
    return bisect_left(range(enough), True, lo=enough // 2 + 1, key=meets)


def cheapest(name: str, time: float, tol: float, circuits: list[QuantumCircuit]) -> QuantumCircuit:
    """Optimise each circuit, and take the cheapest whose gates still meet ``tol``."""
    optimise = partial(transpile, basis_gates=BASIS, seed_transpiler=1, routing_method="none")
    built = [optimise(c, optimization_level=level) for c in circuits for level in (3, 1)]
    # Level 3 may round angles, and level 1 cancels less.
    built += [qsp.transpile_exact(c, optimization_level=3) for c in built[1::2] if cx(c) < 2500]
    simulator, wanted = AerSimulator(max_parallel_threads=1), exact(name, time)
    for circuit in sorted(built, key=cx):
        for save, answer in (("save_statevector", wanted[:, 0]), ("save_unitary", wanted)):
            getattr(run := circuit.copy(), save)(label="out")
            method = save.removeprefix("save_")
            found = np.asarray(simulator.run(run, method=method).result().data()["out"])
            phase = np.sign(np.vdot(found, answer))  # Rustiq drops it, and it costs no gate.
            if linalg.norm(phase * found - answer, 2) > 1.01 * tol:
                break
        else:
            return circuit
    raise RuntimeError(f"No circuit for {name} meets {tol}.")


def networks(width: int, rotations: list) -> list[QuantumCircuit]:
    """Pauli rotations by Qiskit's ladders of CX, running either way, and by Rustiq."""
    circuits = [QuantumCircuit(width), QuantumCircuit(width)]
    for circuit, way in zip(circuits, (1, -1), strict=True):
        for label, qubits, angle in rotations:
            gate = PauliEvolutionGate(SparsePauliOp(label[::-way]), angle / 2)
            circuit.compose(gate.definition, qubits[::way], inplace=True)
    if len(rotations) > 1500:  # Rustiq's time grows quadratically.
        return circuits
    return [*circuits, synth_pauli_network_rustiq(width, rotations, preserve_order=True)]


def layers(operator: SparsePauliOp) -> list[SparsePauliOp]:
    """Even bonds, odd bonds and fields for a chain; diagonal terms and the others otherwise."""
    qubits = [np.flatnonzero(pauli.x | pauli.z) for pauli in operator.paulis]
    if all(np.ptp(own) <= 1 for own in qubits):
        keys = np.array([own[0] % 2 if len(own) == 2 else 2 for own in qubits])
    else:
        keys = operator.paulis.x.any(axis=1)
    return [operator[keys == key] for key in np.unique(keys)]


def suzuki_rotations(operator: SparsePauliOp, order: int, keep: bool, time: float, reps: int = 1):
    formula = SuzukiTrotter(order, reps, preserve_order=keep)
    return formula.expand(PauliEvolutionGate(operator, time))


def suzuki_step(operator: SparsePauliOp, order: int, keep: bool, time: float) -> np.ndarray:
    step = np.eye(2**operator.num_qubits, dtype=complex)
    for label, qubits, angle in suzuki_rotations(operator, order, keep, time):
        pauli = _pauli(label, tuple(qubits), operator.num_qubits)
        step = np.cos(angle / 2) * step - 1j * np.sin(angle / 2) * (pauli @ step)
    return step


@cache
def _pauli(label: str, qubits: tuple[int, ...], width: int):
    return SparsePauliOp.from_sparse_list([(label, qubits, 1)], width).to_matrix(sparse=True)


@cache
def tuned_suzuki(name: str, time: float, tol: float) -> QuantumCircuit:
    """Over orders 2 to 6, each order of the layers, ``preserve_order`` and Rustiq."""
    operator, found, least = OPERATORS[name], [], 10**4
    arrangements = [(SparsePauliOp.sum(list(p)), True) for p in permutations(layers(operator))]
    for order in (6, 4, 2):
        stages = 5 ** (order // 2 - 1)
        for ordered, keep in [*arrangements, (operator, True), (operator, False)]:
            step = partial(suzuki_step, ordered, order, keep)
            if reps := fewest_steps(name, time, tol, step, 1 + least // stages):
                found.append((reps * stages, (ordered, order, keep, time, reps)))
                least = min(least, reps * stages)
    circuits = []
    for stages, (ordered, order, keep, _, reps) in found:
        if stages <= 1.3 * least:
            formula = SuzukiTrotter(order, reps, preserve_order=keep)
            circuits.append(circuit := QuantumCircuit(operator.num_qubits))
            circuit.append(PauliEvolutionGate(ordered, time, synthesis=formula), circuit.qubits)
            # The transpiler merges the rotations on a bond better if it is given them as gates.
            circuits.append(formula.synthesize(PauliEvolutionGate(ordered, time)))
            rotations = suzuki_rotations(ordered, order, keep, time, reps)
            circuits += networks(operator.num_qubits, rotations) if len(rotations) <= 1500 else []
    return cheapest(name, time, tol, circuits)
