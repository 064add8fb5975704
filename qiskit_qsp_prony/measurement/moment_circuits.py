"""The circuits that measure Chebyshev moments, and the statistics of their shots."""

from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BaseSamplerV2
from qiskit.providers import BackendV2

from .._limits import MAX_TRANSPILED_GATES
from ..encoding.preparation import Preparation
from ..gates.counting import count_gates
from ..hardware.calibration import Calibration, gates_by_place
from ..synthesis.qubitization import Qubitization
from .primitives import ready_to_run, sample, with_measurements


class SampledMoments(NamedTuple):
    """The moments, their standard errors, bounds on their biases, and any correlations."""

    values: np.ndarray
    standard_errors: np.ndarray
    biases: np.ndarray
    correlations: np.ndarray | None = None


def sampled_moments(
    gates: Qubitization,
    preparation: Preparation,
    count: int,
    sampler: BaseSamplerV2,
    shots: int,
    backend: BackendV2 | None,
) -> SampledMoments:
    """Run a circuit for each moment, and two echoes that measure the noise, in one job."""
    size = count_gates(preparation.then(_walked(gates, 2))).total()
    if size * count**2 / 8 > MAX_TRANSPILED_GATES:
        raise ValueError(
            f"These circuits take about {size * count**2 / 8:,.0f} gates, past the limit of "
            f"{MAX_TRANSPILED_GATES:,}. Lower count, or leave the sampler out for exact moments."
        )
    half = max(1, count // 4)
    circuits = [_moment_circuit(gates, preparation, order) for order in range(1, count)]
    circuits += [_echo(gates, preparation, steps) for steps in (0, half)]
    circuits = [ready_to_run(circuit, backend) for circuit in circuits]
    outcomes = [(bits["sign"], kept) for bits, kept in sample(sampler, circuits, shots)]
    # Each shot gives +1 if its bits are all zero, and otherwise -1.
    signs = np.array([~bits.any(axis=1) for bits, _ in outcomes[:-2]])
    kept = np.array([kept for _, kept in outcomes[:-2]])
    zeros, totals = (signs & kept).sum(axis=1), kept.sum(axis=1)
    values, chance = 2 * zeros / totals - 1, (zeros + 1) / (totals + 2)
    # The chance of no error falls geometrically with the steps. A controlled one counts as two.
    start, end = (max(bits[kept].all(axis=1).mean(), 1e-9) for bits, kept in outcomes[-2:])
    orders = np.arange(1, count)
    intact = start * min(1, end / start) ** ((orders // 2 + 2 * (orders % 2)) / (2 * half))
    if backend is not None:  # Each circuit may be placed on other qubits than the echoes are.
        rated = [
            Calibration(backend.target).log_fidelity(gates_by_place(c)) or 0 for c in circuits[:-2]
        ]
        intact = np.minimum(intact, np.exp(rated).clip(1e-9))
    return SampledMoments(
        np.r_[1, values],
        np.r_[0, 2 * np.sqrt(chance * (1 - chance) / totals)],
        np.r_[0, (1 - intact) * (1 + np.minimum(1, np.abs(values) / intact))],
        _correlations(signs, kept),
    )


def _correlations(signs: np.ndarray, kept: np.ndarray) -> np.ndarray | None:
    """The moments' correlations, if a seeded simulator gave each circuit the same random stream."""
    means = (signs & kept).sum(axis=1, keepdims=True) / kept.sum(axis=1, keepdims=True)
    pulls = (signs - means).astype(np.float32) * kept
    pulls /= np.maximum(np.linalg.norm(pulls, axis=1, keepdims=True), 1e-30)
    found = np.pad(pulls @ pulls.T, (1, 0)).astype(float)
    np.fill_diagonal(found, 0)
    # Independent shots have correlations of about one over the root of their number.
    between = found[np.triu_indices(len(found), 1)]
    if np.square(between).sum() * signs.shape[1] <= 2 * len(between) + 30:
        return None
    return np.asarray(found + np.eye(len(found)))


def _walked(gates: Qubitization, steps: int, **more: int) -> QuantumCircuit:
    """Some steps of the walk, but for the last sign."""
    circuit = gates.start("moment", **more)
    for step in range(steps):
        if step:
            gates.reflect(circuit)
        gates.query(circuit, step)
    return circuit


def _moment_circuit(gates: Qubitization, preparation: Preparation, order: int) -> QuantumCircuit:
    steps, is_odd = divmod(order, 2)
    circuit = _walked(gates, steps, control=1 if is_odd or not gates.oracle.flags else 0)
    sign = (
        list(gates.oracle.flags) if not is_odd and gates.oracle.flags else [circuit.num_qubits - 1]
    )
    if is_odd:
        if steps:
            gates.reflect(circuit)
        circuit.h(sign)
        gates.query(circuit, steps, sign[0])
        circuit.h(sign)
    whole = preparation.then(circuit)
    return with_measurements(whole, sign=sign, prepared=preparation.flags_after(circuit.num_qubits))


def _echo(gates: Qubitization, preparation: Preparation, steps: int) -> QuantumCircuit:
    """Some steps and their inverse, after which every qubit reads 1 unless an error occurred."""
    circuit = preparation.then(_walked(gates, steps))
    inverse = circuit.inverse()
    circuit.barrier()
    circuit.compose(inverse, inplace=True)
    circuit.x(circuit.qubits)  # Devices misread ones more often than zeros.
    return with_measurements(circuit, sign=circuit.qubits)
