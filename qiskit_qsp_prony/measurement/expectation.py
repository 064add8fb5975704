"""Expectation values in the post-selected state, through an ``EstimatorV2``."""

from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister
from qiskit.primitives import BaseEstimatorV2
from qiskit.providers import BackendV2
from qiskit.quantum_info import SparsePauliOp

from .._checks import EPS
from .._limits import MAX_ESTIMATOR_FLAGS
from ..encoding.block_encoding import BlockEncoding, check_encoding, unwrap
from ..encoding.states import State, after_state, may_reach_padding
from ..hardware.transpiling import transpile_exact
from ..matrices.arrays import HERMITIAN_ROUNDING, PauliSum
from ..matrices.paulis import as_pauli_sum

# An exact estimator sums Pauli terms of order 1, so it cannot resolve a smaller probability.
_SMALLEST_PROBABILITY = 1e-12
# Estimators drop the terms whose weights are below 1e-8.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class Expectation:
    """What :func:`expectation_value` returns.

    Attributes:
        value: The observable's mean in the normalised state.
        standard_error: What the estimator's own standard errors imply for ``value``.
        success_probability: The estimated chance that the flags all read zero.
    """

    value: float
    standard_error: float
    success_probability: float


def expectation_value(
    encoding: BlockEncoding,
    observable: PauliSum | str,
    estimator: BaseEstimatorV2,
    state: State | None = None,
    *,
    backend: BackendV2 | None = None,
    precision: float | None = None,
) -> Expectation:
    """Estimate ``observable`` in the state ``M|state>``, normalised, for the encoded matrix ``M``.

    The value is ``<O Π> / <Π>``, where ``Π`` projects on the flags being zero.

    Args:
        encoding: The encoding of ``M``.
        observable: A Hermitian Pauli sum on the system.
        estimator: Any ``EstimatorV2``.
        state: A vector, a ``Statevector``, or a circuit that prepares it. All zeros by default.
        backend: The device behind ``estimator``, for which the circuit is transpiled.
        precision: Passed on to the estimator.

    Raises:
        ValueError: The success probability cannot be told from zero.
    """
    check_encoding(encoding)
    size, flags = encoding.num_system_qubits, list(encoding.flag_qubits)
    constant, observable, unit = _normalised(observable, size)
    if len(flags) > MAX_ESTIMATOR_FLAGS:
        raise ValueError(
            f"The projector on {len(flags)} flags is past the limit of {MAX_ESTIMATOR_FLAGS}. "
            'Sample measured_circuit(), or build from an oracle with fewer: layout="unary" has one.'
        )
    circuit, _ = after_state(unwrap(encoding, to_run=True), encoding.circuit, state)
    if may_reach_padding(state, encoding.shape[1]):
        flags.append(_flag_padding(circuit, size, encoding.shape[0]))
    projector = SparsePauliOp("I" * circuit.num_qubits)
    for flag in flags:
        projector = projector.compose(SparsePauliOp(["I", "Z"], [0.5, 0.5]), [flag])
    operators = [projector.compose(observable, list(range(size))), projector]
    weights = np.abs(operators[0].coeffs)
    lift = max(1.0, _LEAST_WEIGHT / weights[weights >= EPS * weights.max()].min())
    operators[0] *= lift
    circuit = transpile_exact(circuit, backend)
    pub = (circuit, [operator.apply_layout(circuit.layout) for operator in operators])
    data = estimator.run([pub], precision=precision).result()[0].data
    (weighted, probability), (weighted_error, probability_error) = data.evs, data.stds
    if not probability > max(2 * probability_error, _SMALLEST_PROBABILITY):
        raise ValueError(
            f"Nothing survives post-selection: the success probability, {probability:.1e} ± "
            f"{probability_error:.1e}, cannot be told from zero. Ask for a finer precision, or "
            "choose a state on which the matrix is larger."
        )
    value, unit = weighted / probability, unit / lift
    error = np.hypot(weighted_error, value * probability_error) / probability
    return Expectation(float(constant + unit * value), float(unit * error), float(probability))


def _flag_padding(circuit: QuantumCircuit, size: int, rows: int) -> int:
    """Add a qubit that is 1 where the system reads ``rows`` or more, and return its index."""
    circuit.add_register(QuantumRegister(1, "padding"))
    last = rows - 1
    for bit in range(size):
        if not last >> bit & 1:  # Above it are the numbers that first differ in this bit.
            circuit.mcx(list(range(bit, size)), -1, ctrl_state=last >> bit | 1)
    return int(circuit.num_qubits) - 1


def _normalised(observable: PauliSum | str, num_system: int) -> tuple[float, SparsePauliOp, float]:
    """The identity's weight, which needs no estimate; the rest, scaled to 1; and its unit."""
    if not isinstance(observable, PauliSum | str):
        raise TypeError(
            f"observable must be a SparsePauliOp, not {type(observable).__name__}. For a matrix "
            "use SparsePauliOp.from_operator."
        )
    observable = as_pauli_sum(observable)
    if observable.num_qubits != num_system:
        raise ValueError(
            f"The observable has {observable.num_qubits} qubits, but the system has {num_system}."
        )
    observable = observable.simplify(atol=0)
    unit = float(np.abs(observable.coeffs).max())
    if not np.abs(observable.coeffs.imag).max() <= HERMITIAN_ROUNDING * unit:
        raise ValueError("The observable is not Hermitian. Give it finite, real weights.")
    acts = (observable.paulis.x | observable.paulis.z).any(axis=1)
    weights = observable.coeffs.real
    constant, unit = float(weights[~acts].sum()), float(np.abs(weights[acts]).max(initial=0))
    if unit == 0:
        return constant, SparsePauliOp("I" * num_system), 0.0
    return constant, SparsePauliOp(observable.paulis[acts], weights[acts] / unit), unit
